import normalQuantile from '@stdlib/stats-base-dists-normal-quantile';
import tQuantile from '@stdlib/stats-base-dists-t-quantile';
import type { Experiment } from '../../experiment/experiment.js';
import { memo } from '../../experiment/memo.js';
import { unseenVariance } from '../overlap/unseen.js';
import type { Estimate, Interval } from '../report.js';
import { varianceOf } from '../variance/covariance.js';
import { shortfallOf } from '../variance/spread.js';
import { addScaled } from '../vector.js';
import type { Statistic } from './effect.js';
import { independentObservations, unseenIn, type Tally } from './tally.js';

/** How an experiment's intervals are made. */
export interface IntervalRule {
  /** The error rate of one result. */
  readonly alpha: number;
  /** 1 / sqrt(1 - slack) */
  readonly widening: number;
  /** Whether small samples are guarded against, which the paper's estimators do not do. */
  readonly guarded: boolean;
}

const FEWEST_DEGREES_OF_FREEDOM = 2;
const FEWEST_FOR_RATIO = 4;
const FEWEST_DENOMINATORS = 3;
const tQuantiles = new Map<string, number>();

export function intervalRuleOf({ analysis, metrics, contrasts }: Experiment): IntervalRule {
  const results = analysis.correction === 'bonferroni' ? metrics.length * contrasts.length : 1;
  return {
    alpha: (1 - analysis.confidence) / results,
    widening: 1 / Math.sqrt(1 - analysis.slack),
    guarded: analysis.variance === 'auto',
  };
}

export function around(centre: number, halfWidth: number): Interval | null {
  const [lower, upper] = [centre - halfWidth, centre + halfWidth];
  return lower < upper && Number.isFinite(upper - lower) ? [lower, upper] : null;
}

/** The variance that the terms so far show, without the allowance for unseen volume. */
export function seenVariance({ gradient }: Statistic, tally: Tally, rule: IntervalRule): number {
  if (!rule.guarded) return varianceOf(tally.covariance, gradient);
  const slopes = isRatio(tally) ? forFittedRatios(gradient, tally) : gradient;
  const { matrix, centring = [] } = tally.covariance;
  const centred = { ...tally.covariance, matrix: addScaled(matrix, centring, 1) };
  return shortfallOf(tally.spread) * varianceOf(centred, slopes);
}

/**
 * A side's ratio is fitted to its own n observations, which then lie too close to it. The error over
 * the standard error that they give has the variance n / (n - 3).
 */
function forFittedRatios(gradient: readonly number[], tally: Tally): number[] {
  const factors = independentObservations(tally).map((observations) => {
    const n = Math.max(FEWEST_FOR_RATIO, observations);
    return Math.sqrt(n / (n - 3));
  });
  return gradient.map((slope, channel) => slope * factors[Math.floor(channel / 2)]);
}

function isRatio({ means }: Tally): boolean {
  return means.length > 2;
}

/** Whether nearly all of a side's exposed cells lack a denominator, and leave it next to none. */
function restsOnAlmostNothing({ exposed, observed, weight, squaredWeight }: Tally): boolean {
  const fewest = (FEWEST_DENOMINATORS * squaredWeight) / weight;
  return observed.some((cells, side) => cells < Math.min(fewest, exposed[side] / 2));
}

/** A statistic with its variance and its interval for one look. */
export function estimateOf(
  statistic: Statistic | null,
  tally: Tally,
  rule: IntervalRule,
): Estimate {
  if (!statistic) return { estimate: null, variance: null, interval: null, note: 'no-estimate' };
  if (rule.guarded && restsOnAlmostNothing(tally)) {
    return { estimate: null, variance: null, interval: null, note: 'too-few-observations' };
  }
  const estimate = statistic.value;
  const seen = seenVariance(statistic, tally, rule);
  const variance = rule.guarded
    ? seen + unseenVariance(tally.sizes, unseenIn(tally), statistic.gradient)
    : seen;
  if (!around(estimate, Math.sqrt(seen)) || !Number.isFinite(variance)) {
    return { estimate, variance: null, interval: null, note: 'variance-not-positive' };
  }
  const quantile = rule.guarded
    ? guardedQuantile(tally, rule)
    : normalQuantile(1 - rule.alpha / 2, 0, 1);
  if (quantile === null)
    return { estimate, variance, interval: null, note: 'too-few-observations' };
  return {
    estimate,
    variance,
    interval: around(estimate, quantile * rule.widening * Math.sqrt(variance)),
  };
}

/** Student's t, on twice the harmonic mean of the two sides' independent observations, less one. */
function guardedQuantile(tally: Tally, { alpha }: IntervalRule): number | null {
  const [treated, control] = independentObservations(tally);
  if (isRatio(tally) && Math.min(treated, control) < FEWEST_FOR_RATIO - 1e-9) return null;
  const freedom = Math.floor(4 / (1 / treated + 1 / control) - 1 + 1e-9);
  if (!(freedom >= FEWEST_DEGREES_OF_FREEDOM)) return null;
  // Rounding down to two digits keeps the cache small, and errs on the wide side.
  const rounded = freedom - (freedom % 10 ** Math.max(0, Math.floor(Math.log10(freedom)) - 1));
  return memo(tQuantiles, `${alpha} ${rounded}`, () => tQuantile(1 - alpha / 2, rounded), 10_000);
}
