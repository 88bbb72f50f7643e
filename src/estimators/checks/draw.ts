import { CONTROL, TREATED } from '../../experiment/cells.js';
import type { Experiment } from '../../experiment/experiment.js';
import { rampValue } from '../../experiment/schedule.js';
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

export function isKnown(arm: number): boolean {
  return arm === CONTROL || arm === TREATED;
}

export function isOpen(chance: number): boolean {
  return chance > 0 && chance < 1;
}

export function blocksOf({ design, units }: Experiment): Blocks {
  if (design.type === 'bernoulli' || design.type === 'complete') {
    return { count: units.length, of: Int32Array.from(units.keys()) };
  }
  const indexes = new Map<string | number, number>();
  const of = Int32Array.from(units, ({ cluster }, unit) => {
    const index = indexes.get(cluster ?? unit) ?? indexes.size;
    indexes.set(cluster ?? unit, index);
    return index;
  });
  return { count: indexes.size, of };
}

export function readDraw(
  { design }: Experiment,
  blocks: Blocks,
  drawn: number,
  arms: Uint8Array,
): Draw {
  if (design.type === 'complete') {
    return { arms, rate: design.treated / arms.length, chances: urnChances(arms, design.treated) };
  }
  const probability = rampValue(design.probability, drawn);
  if (design.type === 'bernoulli') {
    return { arms, rate: probability, chances: new Array<number>(arms.length).fill(probability) };
  }
  const { high, low } = design.type === 'two-stage' ? design : { high: 1, low: 0 };
  return {
    arms,
    rate: low + probability * (high - low),
    chances: clusterChances(arms, blocks, probability, high, low),
  };
}

function urnChances(arms: Uint8Array, treated: number): number[] {
  const chances = new Array<number>(arms.length).fill(0);
  let [places, units] = [treated, arms.length];
  for (let unit = 0; unit < arms.length; unit++) {
    if (!isKnown(arms[unit])) continue;
    chances[unit] = Math.max(0, Math.min(1, places / units--));
    if (arms[unit] === TREATED) places--;
  }
  return chances;
}

/** Bayes' rule, unit by unit, for whether each cluster is high. */
function clusterChances(
  arms: Uint8Array,
  blocks: Blocks,
  prior: number,
  high: number,
  low: number,
): number[] {
  const chances = new Array<number>(arms.length).fill(0);
  const beliefs = new Array<number>(blocks.count).fill(prior);
  for (let unit = 0; unit < arms.length; unit++) {
    if (!isKnown(arms[unit])) continue;
    const belief = beliefs[blocks.of[unit]];
    chances[unit] = low + belief * (high - low);
    const ifHigh = belief * (arms[unit] === TREATED ? high : 1 - high);
    const ifLow = (1 - belief) * (arms[unit] === TREATED ? low : 1 - low);
    if (ifHigh + ifLow > 0) beliefs[blocks.of[unit]] = ifHigh / (ifHigh + ifLow);
  }
  return chances;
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
