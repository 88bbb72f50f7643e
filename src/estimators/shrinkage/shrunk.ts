/** The convex combination of recent TECs of Han, Bojinov and Basse, with its intervals. */
import type { Shrinkage } from '../../experiment/experiment.js';
import { effectOf } from '../inference/effect.js';
import { around, estimateOf, type IntervalRule } from '../inference/intervals.js';
import { addPeriod, EMPTY_TALLY, type PeriodTally } from '../inference/tally.js';
import type { Estimate, ShrunkEstimate } from '../report.js';
import { agesOf, type Weighted } from './weighting.js';

/** The weighted estimate of the current period's effect, whose own estimate is `tec`. */
export function shrunkEstimate(
  window: readonly PeriodTally[],
  { weights, epsilon }: Weighted,
  tec: Estimate,
  settings: Shrinkage,
  rule: IntervalRule,
): ShrunkEstimate {
  const weightOf = (period: number): number =>
    weights[window.findIndex((each) => each.period === period)] ?? 0;
  const tally = window.reduce(
    (sum, period, at) => (weights[at] > 0 ? addPeriod(sum, period, weightOf) : sum),
    EMPTY_TALLY,
  );
  const gaussian = estimateOf(effectOf(tally)?.difference ?? null, tally, rule);
  const biasBound = agesOf(window).reduce(
    (sum, age, at) => sum + 2 * epsilon * age * weights[at],
    0,
  );
  const shrunk = { ...gaussian, weights, epsilon, biasBound };
  if (settings.interval === 'gaussian' || !gaussian.interval || gaussian.variance === null)
    return shrunk;
  // Taking the estimated bias off the shrunk estimate leaves the period's own.
  if (tec.estimate === null) return { ...shrunk, interval: null, note: 'no-estimate' };
  return { ...shrunk, interval: around(tec.estimate, Math.sqrt(gaussian.variance / rule.alpha)) };
}
