/**
 * Keeps a lone extreme value from the forecast, which would otherwise echo it for days. Only what
 * is learned is screened, so no estimate loses the value, and none is biased.
 *
 * A unit's *swing* is the farthest that its values have lately been from its level. A value is a
 * lone extreme if it is several swings away, and few other units moved as far. It still widens the
 * swing many times, so a new level or a daily spike is soon believed.
 */
import { meanOf } from '../vector.js';
import type { Series } from './series.js';

/** The first periods have no past to be judged by, so they are judged by each other. */
export const OPENING = 3;

const DECAY = 0.995;
/** A move that this share of the units make is no lone one. */
const CROWD = 0.1;
/** A refused value raises the swing to at most this many times its limit. */
const WIDENING = 4;
/** In swings: beyond this, no shock that units share is to be expected. */
const FARTHEST_SHOCK = 100;
/** In spreads of the others' levels: how far from them a unit's first value is believed at once. */
const FARTHEST_NEWCOMER = 100;

type Levels = Pick<Series, 'depth' | 'level' | 'readings'>;

export interface Screened {
  readonly extreme: readonly number[];
  /** By unit; NaN until it has moved from a level. */
  readonly swings: Float64Array;
}

/** Judges the values that `series` is about to learn. */
export function screenExtremes(
  series: Levels,
  before: Float64Array,
  values: Float64Array,
): Screened {
  const { depth, level, readings } = series;
  const moves = new Float64Array(values.length);
  for (let unit = 0; unit < moves.length; unit++)
    moves[unit] = readings[unit] > 0 ? Math.abs(values[unit] - level[unit]) : NaN;
  const limits = limitsOf(before, toleranceAfter(depth));
  const extreme = depth < OPENING ? [] : loneBeyond(moves, limits);

  for (const unit of extreme)
    moves[unit] = Math.min(moves[unit], WIDENING * limits[unit] || Infinity);
  const swings = before.slice();
  for (let unit = 0; unit < swings.length; unit++) {
    if (moves[unit] >= 0) swings[unit] = Math.max(moves[unit], DECAY * swings[unit] || 0);
  }
  if (depth < OPENING) return { extreme, swings };
  // A swing marks a newcomer as doubted once, and its next value is believed.
  const doubted = farNewcomers(series, before, values);
  for (const unit of doubted) swings[unit] = 0;
  return { extreme: extreme.concat(doubted), swings };
}

/** The opening's rows with each lone extreme put at its unit's median; null if they have none. */
export function screenOpening(rows: readonly Float64Array[]): Float64Array[] | null {
  const [a, b, c] = rows;
  const [medians, far, near] = [a.slice(), a.slice(), a.slice()];
  for (let unit = 0; unit < a.length; unit++) {
    const [low, high] = [Math.min(a[unit], b[unit]), Math.max(a[unit], b[unit])];
    medians[unit] = Math.max(low, Math.min(high, c[unit]));
    const below = medians[unit] - Math.min(low, c[unit]);
    const above = Math.max(high, c[unit]) - medians[unit];
    far[unit] = Math.max(below, above);
    near[unit] = Math.min(below, above);
  }
  const extreme = loneBeyond(far, limitsOf(near, toleranceAfter(OPENING)));
  if (extreme.length === 0) return null;
  return rows.map((row) => {
    const screened = row.slice();
    for (const unit of extreme) {
      if (Math.abs(row[unit] - medians[unit]) === far[unit]) screened[unit] = medians[unit];
    }
    return screened;
  });
}

/**
 * The errors that may bear witness to a common shock, with NaN for the others. Each is judged by
 * itself and the past alone, as the fit for a unit must not depend on that unit's own error.
 */
export function credibleErrors(
  { depth }: Levels,
  swings: Float64Array,
  errors: Float64Array,
): Float64Array {
  if (depth < OPENING) return errors;
  const limits = limitsOf(swings, FARTHEST_SHOCK);
  const credible = errors.slice();
  for (let unit = 0; unit < errors.length; unit++) {
    if (limits[unit] > 0 && Math.abs(errors[unit]) > limits[unit]) credible[unit] = NaN;
  }
  return credible;
}

/** In swings. The swing of a few periods may be small by chance. */
function toleranceAfter(periods: number): number {
  return 3 + 70 / (periods - 1) ** 2;
}

/** A quiet unit gets the mean swing: a move that is small beside the others' spoils nothing. */
function limitsOf(swings: Float64Array, tolerance: number): Float64Array {
  const usual = meanOf(swings);
  const limits = new Float64Array(swings.length);
  for (let unit = 0; unit < limits.length; unit++)
    limits[unit] = tolerance * (swings[unit] > usual ? swings[unit] : usual);
  return limits;
}

/** The units whose move passes their limit, and is several times as far past it as the crowd's. */
function loneBeyond(moves: Float64Array, limits: Float64Array): number[] {
  const beyond: number[] = [];
  let seen = 0;
  for (let unit = 0; unit < moves.length; unit++) {
    if (moves[unit] >= 0) seen++;
    if (moves[unit] > limits[unit]) beyond.push(unit);
  }
  const excessOf = (unit: number): number => moves[unit] / limits[unit];
  const crowd = Float64Array.from(beyond, excessOf)
    .sort()
    .at(-1 - Math.ceil(CROWD * seen));
  return crowd === undefined ? beyond : beyond.filter((unit) => excessOf(unit) > WIDENING * crowd);
}

function farNewcomers(
  { level, readings }: Levels,
  swings: Float64Array,
  values: Float64Array,
): number[] {
  if (!readings.includes(0)) return [];
  const centre = meanOf(level);
  let spread = 0;
  for (const each of level) spread = Math.max(spread, Math.abs(each - centre) || 0);
  const limit = FARTHEST_NEWCOMER * (spread + meanOf(swings));
  const far: number[] = [];
  for (let unit = 0; unit < values.length; unit++) {
    const isFirst = readings[unit] === 0 && Number.isNaN(swings[unit]);
    if (isFirst && Math.abs(values[unit] - centre) > limit) far.push(unit);
  }
  return far;
}
