import { countOf } from '../../experiment/adjacency.js';
import { armCountOf, armIndexOf, bitOf } from '../../experiment/arms.js';
import { isKnown, type PeriodCells } from '../../experiment/cells.js';
import { tossedIn } from '../../experiment/chances.js';
import type { CoinMap } from '../../experiment/coins.js';
import type { Design } from '../../experiment/designs/design.js';
import type { Experiment } from '../../experiment/experiment.js';
import type { Model } from '../../experiment/model.js';
import { drawOf } from '../../experiment/schedule.js';
import { Coins } from './evidence.js';

/** The known arms of one draw, beside what the design expects of them. */
export interface Draw {
  readonly arms: Uint8Array;
  /** A unit's chance of an arm, before any arm is known. */
  readonly baseRateOf: (unit: number, arm: number) => number;
  /** The same, given the earlier draws of its run. */
  readonly rateOf: (unit: number, arm: number) => number;
  /**
   * By arm, then by unit with a known arm: its chance, given the known arms before it. This turns
   * every design into a row of coins. A chance of 0 or 1 means that it was already settled.
   */
  readonly chances: readonly Float64Array[];
}

type Drawing = Pick<Model, 'experiment' | 'design'>;

/** The arms whose rates are tested, each against all the others. Of two, one speaks for both. */
export function testedArms(experiment: Experiment): number[] {
  const arms = Array.from({ length: armCountOf(experiment) }, (_, arm) => arm);
  return arms.length === 2 ? [1] : arms;
}

/** That of the arm which a unit got. */
export function ownChance({ arms, chances }: Draw, unit: number): number {
  return chances[armIndexOf(arms[unit])][unit];
}

export function isUnsettled(chance: number): boolean {
  return chance > 0 && chance < 1;
}

/** The units that share a coin form a block: a cluster, or else one unit. */
export function blocksOf({ blockOf, coupling }: Design): CoinMap {
  const shareCoins = coupling === 'equal' || coupling === 'shared-rate';
  const of = shareCoins ? blockOf : Int32Array.from(blockOf.keys());
  return { count: countOf(of), of };
}

/** `earlier` has the arms of the draws before it in its run. */
export function readDraw(
  { experiment, design }: Drawing,
  drawn: number,
  arms: Uint8Array,
  earlier: readonly Uint8Array[] = [],
): Draw {
  const parameter = design.parameterAt(drawn);
  const draw = design.startDraw(parameter, earlier);
  const blind = design.startDraw(parameter);
  const untouched = earlier.length > 0 ? design.startDraw(parameter, earlier) : blind;
  const chances = Array.from(
    { length: armCountOf(experiment) },
    () => new Float64Array(arms.length),
  );
  for (let unit = 0; unit < arms.length; unit++) {
    if (!isKnown(arms[unit])) continue;
    for (let arm = 0; arm < chances.length; arm++) chances[arm][unit] = draw.chance(unit, arm);
    draw.record(unit, armIndexOf(arms[unit]));
  }
  return {
    arms,
    baseRateOf: (unit, arm) => blind.chance(unit, arm),
    rateOf: (unit, arm) => untouched.chance(unit, arm),
    chances,
  };
}

/** The draw that a period shows, by the chances that came with it if there are any. */
export function drawIn(
  drawing: Drawing,
  cells: PeriodCells,
  earlier: readonly Uint8Array[] = [],
): Draw {
  const { experiment } = drawing;
  const tossed = tossedIn(experiment, cells);
  if (!tossed)
    return readDraw(drawing, drawOf(experiment, cells.period), cells.arms.slice(), earlier);
  const rateOf = (unit: number, arm: number): number => tossed.chances[arm][unit];
  return { ...tossed, baseRateOf: rateOf, rateOf };
}

/**
 * One coin for each block: the share of its chosen units that are in `arm`. Blocks weigh alike, or by their
 * number of chosen units. The units of a complete design are not independent, but draws without
 * replacement vary less than coins do (Hoeffding), so the test stays valid.
 */
export function blockCoins(
  draw: Draw,
  arm: number,
  blocks: CoinMap,
  weights: 'equal' | 'by-size',
  isChosen: (unit: number) => boolean = () => true,
): Coins {
  const { arms } = draw;
  const [sizes, heads, members] = [0, 1, 2].map(() => new Int32Array(blocks.count));
  let largest = 0;
  for (let unit = 0; unit < arms.length; unit++) {
    if (!isKnown(arms[unit]) || !isChosen(unit)) continue;
    largest = Math.max(largest, ++sizes[blocks.of[unit]]);
    members[blocks.of[unit]] = unit;
    if (arms[unit] === bitOf(arm)) heads[blocks.of[unit]]++;
  }
  const coins = new Coins();
  for (let block = 0; block < blocks.count; block++) {
    const size = sizes[block];
    if (size === 0) continue;
    const rate = draw.rateOf(members[block], arm);
    coins.add(heads[block] / size, rate, weights === 'equal' ? 1 : size / largest);
  }
  return coins;
}
