/** The temporal exposure contrast of Han, Bojinov and Basse, *Population Interference in Panel Experiments*. */
import type { Estimate } from '../report.js';
import { effectOf } from './effect.js';
import { around, estimateOf, type IntervalRule } from './intervals.js';
import { addPeriod, EMPTY_TALLY, type PeriodTally } from './tally.js';

/**
 * The TEC of the window's last period. Under the default variance, a period with too few exposed
 * units to judge its own noise borrows the window's mean variance, unless its own is larger.
 */
export function tecOf(window: readonly PeriodTally[], rule: IntervalRule): Estimate {
  const { own } = window[window.length - 1];
  const difference = effectOf(own)?.difference ?? null;
  const alone = estimateOf(difference, own, rule);
  if (alone.interval || alone.estimate === null || !rule.guarded) return alone;

  const weight = 1 / Math.sqrt(window.length);
  const pool = window.reduce(
    (sum, period) => addPeriod(sum, { ...period, earlier: new Map() }, () => weight),
    EMPTY_TALLY,
  );
  // The gradient is the period's own, and so must be the levels that it scales.
  const sizes = { ...pool.sizes, levels: own.sizes.levels };
  const { estimate, variance, interval } = estimateOf(difference, { ...pool, sizes }, rule);
  if (estimate === null || variance === null || interval === null) return alone;
  const larger = Math.max(variance, alone.variance ?? 0);
  const halfWidth = (interval[1] - estimate) * Math.sqrt(larger / variance);
  return {
    estimate,
    variance: larger,
    interval: around(estimate, halfWidth),
    note: 'pooled-variance',
  };
}
