/** How far an average effect stays clear of the harm that its metric tolerates. */
import type { MetricGoal } from '../../experiment/experiment.js';
import type { Estimate, Interval } from '../report.js';
import { addScaled } from '../vector.js';
import { effectOf } from './effect.js';
import { estimateOf, type IntervalRule } from './intervals.js';
import type { Tally } from './tally.js';

/** Makes an interval of an estimate: that for one look, or a sequence. */
export type Bounding = (estimate: Estimate) => Interval | null;

export interface GainBounds {
  /** The effect, signed so that above 0 is better. */
  readonly gain: Interval;
  /** The gain plus the margin. Below 0 is harm, and above 0 is within the margin. */
  readonly headroom: Interval;
}

interface Averaged {
  readonly metric: MetricGoal;
  readonly rule: IntervalRule;
  readonly total: Tally;
  readonly average: Estimate;
}

/** For a margin in the metric's units. */
export function boundsFrom(
  [lower, upper]: Interval,
  { goal, margin }: Pick<MetricGoal, 'goal' | 'margin'>,
): GainBounds {
  const gain: Interval = goal === 'increase' ? [lower, upper] : [-upper, -lower];
  return { gain, headroom: [gain[0] + margin, gain[1] + margin] };
}

/**
 * A share of the baseline is itself an estimate, so gain + share * baseline is bounded as one
 * statistic, as in Fieller's test of a ratio. The baseline's size is the larger of it and its
 * negative, so harm has to be shown under both signs.
 */
export function boundsOf(
  { metric, rule, total, average }: Averaged,
  bound: Bounding,
): GainBounds | null {
  const interval = bound(average);
  if (interval === null) return null;
  const fixed = boundsFrom(interval, metric);
  const { goal, marginShare } = metric;
  const effect = marginShare ? effectOf(total) : null;
  if (!marginShare || !effect) return fixed;

  const { difference, baseline } = effect;
  const better = goal === 'increase' ? 1 : -1;
  const slopes = difference.gradient.map((slope) => better * slope);
  const [plus, minus] = [marginShare, -marginShare].map((share): Interval => {
    const value = better * difference.value + share * baseline.value;
    const gradient = addScaled(slopes, baseline.gradient, share);
    // A share of 100% cancels the control side, which may leave nothing that varies.
    return bound(estimateOf({ value, gradient }, total, rule)) ?? [-Infinity, Infinity];
  });
  return { ...fixed, headroom: [Math.max(plus[0], minus[0]), Math.max(plus[1], minus[1])] };
}
