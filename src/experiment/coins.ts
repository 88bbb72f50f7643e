/** Which coins each unit's outcome may depend on, at a cost that is linear in the edges. */
import { countOf, packRows, rowOf, type Adjacency } from './adjacency.js';
import { readsChances } from './chances.js';
import type { Design } from './designs/design.js';
import type { DesignSettings } from './experiment.js';
import type { Neighbourhoods } from './neighbourhoods.js';

export interface CoinMap {
  readonly count: number;
  /** By unit. */
  readonly of: Int32Array;
}

export interface CoinReach extends CoinMap {
  /** By reach: the coins of its units, each once. */
  readonly byReach: Adjacency;
  /** By coin: the reaches that have it. */
  readonly reaches: Adjacency;
  /** Null where too few coins' partners could be listed to speak for the rest. */
  readonly partners: Partners | null;
}

/** Two coins are partners if some unit depends on both. */
export interface Partners {
  /** All the coins, or an even sample. */
  readonly coins: Int32Array;
  /** By place in `coins`. */
  readonly links: Adjacency;
}

/** As much of a design's settings as says what its coins are, before and after defaults are filled in. */
interface Kind extends Pick<DesignSettings, 'type'> {
  readonly high?: unknown;
  readonly low?: unknown;
  readonly byArm?: unknown;
  readonly by?: string;
  readonly eligibility?: boolean;
}

const MOST_PARTNERS = 2_000_000;
/** A sum over a sample's partners is steady with this many sampled coins for each partner of one. */
const FEWEST_COINS_PER_PARTNER = 50;
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/**
 * Whether one coin settles each unit's arm, and all coins are independent. Under logged chances or
 * eligibility, that holds within a period, but an arm may change the next one's chances.
 */
export function hasIndependentCoins(design: Kind, carryover: number): boolean {
  if (readsChances(design)) return carryover === 0;
  return design.type === 'bernoulli' || (design.type !== 'blocks' && sharesCoins(design));
}

/** Whether a cluster's units always have one arm. */
export function sharesCoins(design: Kind): boolean {
  const isAllOrNone = design.high === 1 && design.low === 0 && !design.byArm;
  return design.type === 'cluster' || design.by === 'cluster' || isAllOrNone;
}

/** Whether every unit must name its cluster. */
export function usesClusters(design: Kind): boolean {
  return design.type === 'two-stage' || sharesCoins(design);
}

/** The units whose arms are always equal have one coin. */
export function coinsOf(settings: DesignSettings, { blockOf }: Design): CoinMap {
  const of = sharesCoins(settings) ? blockOf : Int32Array.from(blockOf.keys());
  return { count: countOf(of), of };
}

export function coinReachOf(coins: CoinMap, { reaches: members }: Neighbourhoods): CoinReach {
  const count = members.offsets.length - 1;
  const byReach = packRows(count, (emit) => {
    const lastReach = new Int32Array(coins.count).fill(-1);
    for (let reach = 0; reach < count; reach++) {
      for (let link = members.offsets[reach]; link < members.offsets[reach + 1]; link++) {
        const coin = coins.of[members.targets[link]];
        if (lastReach[coin] !== reach) emit(reach, coin);
        lastReach[coin] = reach;
      }
    }
  });
  const reaches = packRows(coins.count, (emit) => {
    for (let reach = 0; reach < count; reach++) {
      for (let link = byReach.offsets[reach]; link < byReach.offsets[reach + 1]; link++)
        emit(byReach.targets[link], reach);
    }
  });
  return { ...coins, byReach, reaches, partners: partnersOf(byReach, reaches) };
}

/** An even share of the numbers below `count`, that no regular pattern can line up with. */
export function evenShare(count: number, share: number): Int32Array {
  return new Int32Array(count).map((_, at) => at).filter((at) => (at * GOLDEN_RATIO) % 1 < share);
}

function partnersOf(byReach: Adjacency, reaches: Adjacency): Partners | null {
  const count = reaches.offsets.length - 1;
  let pairs = 0;
  for (let reach = 0; reach < byReach.offsets.length - 1; reach++) {
    const size = byReach.offsets[reach + 1] - byReach.offsets[reach];
    pairs += size * (size - 1);
  }
  const coins = evenShare(count, MOST_PARTNERS / pairs);
  if (coins.length < Math.min(count, (FEWEST_COINS_PER_PARTNER * pairs) / count)) return null;
  const links = packRows(coins.length, (emit) => {
    const lastPartner = new Int32Array(count).fill(-1);
    coins.forEach((coin, row) => {
      lastPartner[coin] = row;
      for (const reach of rowOf(reaches, coin)) {
        for (const other of rowOf(byReach, reach)) {
          if (lastPartner[other] !== row) emit(row, other);
          lastPartner[other] = row;
        }
      }
    });
  });
  return { coins, links };
}
