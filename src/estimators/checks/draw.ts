import { countOf } from '../../experiment/adjacency.js';
import { isKnown, TREATED } from '../../experiment/cells.js';
import type { Design } from '../../experiment/designs/design.js';
import { Coins } from './evidence.js';

/** The units that share a coin form a block: a cluster, or else one unit. */
export interface Blocks {
  readonly count: number;
  /** By unit. */
  readonly of: Int32Array;
}

/** The known arms of one draw, beside what the design expects of them. */
export interface Draw {
  readonly arms: Uint8Array;
  /** Any one unit's chance of treatment. */
  readonly rate: number;
  /**
   * By unit with a known arm: its chance of treatment, given the known arms before it. This turns
   * every design into a row of coins. A chance of 0 or 1 means that the arm was already settled.
   */
  readonly chances: readonly number[];
}

export function isOpen(chance: number): boolean {
  return chance > 0 && chance < 1;
}

export function blocksOf({ blockOf, coupling }: Design): Blocks {
  const shareCoins = coupling === 'equal' || coupling === 'shared-rate';
  const of = shareCoins ? blockOf : Int32Array.from(blockOf.keys());
  return { count: countOf(of), of };
}

export function readDraw(design: Design, drawn: number, arms: Uint8Array): Draw {
  const draw = design.startDraw(design.parameterAt(drawn));
  const rate = draw.chance(0);
  const chances = new Array<number>(arms.length).fill(rate);
  for (let unit = 0; unit < arms.length; unit++) {
    if (!isKnown(arms[unit])) continue;
    chances[unit] = draw.chance(unit);
    draw.record(unit, arms[unit] === TREATED);
  }
  return { arms, rate, chances };
}

/**
 * One coin for each block: the treated share of its chosen units. Blocks weigh alike, or by their
 * number of chosen units. The units of a complete design are not independent, but draws without
 * replacement vary less than coins do (Hoeffding), so the test stays valid.
 */
export function blockCoins(
  { arms, rate }: Draw,
  blocks: Blocks,
  weights: 'equal' | 'by-size',
  isChosen: (unit: number) => boolean = () => true,
): Coins {
  const sizes = new Array<number>(blocks.count).fill(0);
  const treated = new Array<number>(blocks.count).fill(0);
  let largest = 0;
  for (let unit = 0; unit < arms.length; unit++) {
    if (!isKnown(arms[unit]) || !isChosen(unit)) continue;
    largest = Math.max(largest, ++sizes[blocks.of[unit]]);
    if (arms[unit] === TREATED) treated[blocks.of[unit]]++;
  }
  const coins = new Coins();
  for (let block = 0; block < blocks.count; block++) {
    const size = sizes[block];
    if (size > 0) coins.add(treated[block] / size, rate, weights === 'equal' ? 1 : size / largest);
  }
  return coins;
}
