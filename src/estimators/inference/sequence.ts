/**
 * The design-based confidence sequence of Ham, Bojinov, Lindon and Tingley. With V = T^2 variance:
 *
 *     half-width = sqrt((V + rho) ln((V + rho) / (rho alpha^2))) / T
 */
import { ASSUMED_PERIODS } from '../overlap/overlap.js';
import type { Estimate, Interval } from '../report.js';
import { around, type IntervalRule } from './intervals.js';
import { independentObservations, type Tally } from './tally.js';

/** The sequence is asymptotic, so it waits for this many independent observations on each side. */
const FEWEST_OBSERVATIONS = 8;
const FEWEST_BY_VOLUME = 6;
/** Being tightest too late costs far more than being tightest too early. */
const TIGHTEST_AT_SHARE_OF_PLAN = 0.25;

/** Observations of small units say little of the large ones, so `evenness` discounts them. */
export function mayBeginSequence(tally: Tally, evenness: number): boolean {
  const observations = Math.min(...independentObservations(tally));
  return observations >= FEWEST_OBSERVATIONS && observations * evenness >= FEWEST_BY_VOLUME;
}

/** `rho`. It must be fixed once, and then kept. */
export function tuneSequence(
  variance: number,
  tally: Tally,
  plannedPeriods: number | null,
  { alpha }: IntervalRule,
): number {
  const periods = tally.weight;
  const tightestAt = Math.max(
    periods,
    TIGHTEST_AT_SHARE_OF_PLAN * (plannedPeriods ?? ASSUMED_PERIODS),
  );
  return (variance * periods * tightestAt) / tightestRatio(alpha);
}

export function sequenceOf(
  { estimate, variance, interval }: Estimate,
  periods: number,
  rho: number | null,
  { alpha, widening }: IntervalRule,
): Interval | null {
  if (estimate === null || variance === null || interval === null || rho === null) return null;
  const spread = periods ** 2 * variance + rho;
  const halfWidth = Math.sqrt(spread * Math.log(spread / (rho * alpha ** 2))) / periods;
  return around(estimate, widening * halfWidth);
}

/** The V / rho at which the sequence is tightest solves x = ln((1 + x) / alpha^2): 8.2 at 95%. */
function tightestRatio(alpha: number): number {
  let ratio = 1;
  for (let step = 0; step < 30; step++) ratio = Math.log((1 + ratio) / alpha ** 2);
  return ratio;
}
