/** What one period says of harm beyond the margin, in a form that any period can give. */
import type { MetricGoal } from '../../experiment/experiment.js';
import type { PeriodTally } from '../inference/tally.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import type { Terms } from '../terms/terms.js';
import { varianceOf } from '../variance/covariance.js';
import { shortfallOf } from '../variance/spread.js';

export interface PeriodHarm {
  readonly period: number;
  /** Its mean is at most 0 unless the period's harm exceeds the margin. */
  readonly excess: number;
  /** At least that which is to be expected, whichever exposures occurred. */
  readonly variance: number;
  /** The factor by which it was raised for that. */
  readonly shortfall: number;
  /** By earlier period that shares a draw: the covariance, counted both ways. */
  readonly covariances: ReadonlyMap<number, number>;
  /** The period's weight in the average. */
  readonly weight: number;
}

export interface HarmSetting extends Pick<MetricGoal, 'goal' | 'margin' | 'marginShare'> {
  /** For a ratio of totals: the level at which it is made linear. */
  readonly ratio: number;
  readonly plannedPeriods: number;
  /** Whether the variance rests on joint probabilities, and so is no sum of the terms' squares. */
  readonly isFromPairs: boolean;
}

/** A ratio's numerator and denominator of late. */
export type RecentTotals = readonly [numerator: number, denominator: number];

/** Earlier periods count in the recent ratio as much as this many events. */
const EVENTS_REMEMBERED = 20;

export function harmOf(
  { period, own, earlier }: PeriodTally,
  weight: number,
  { goal, margin, marginShare = 0, ratio, plannedPeriods, isFromPairs }: HarmSetting,
): PeriodHarm {
  const worse = goal === 'increase' ? -1 : 1;
  const isRatio = own.means.length > 2;
  // At a margin that is a share, the treated level is this many times the period's own baseline.
  const tolerated = 1 + worse * marginShare * Math.sign(isRatio ? ratio : own.means[1]);
  // `ratio` is of both arms, so it lies about midway between their levels.
  const level = (ratio * 2 * tolerated) / (1 + tolerated);
  // A ratio needs both sides' denominators, which one period may lack. This needs neither.
  const gradient = isRatio
    ? [worse, -worse * level - margin / 2, -worse * tolerated, worse * level - margin / 2]
    : [worse, -worse * tolerated];
  const harm = own.means.reduce((sum, mean, channel) => sum + mean * gradient[channel], 0);
  const estimated = Math.max(0, varianceOf(own.covariance, gradient));
  // An estimate that is small by chance must not leave a large harm without a penalty.
  const floored = isFromPairs
    ? estimated + harm ** 2 / (own.exposed[0] + own.exposed[1] || 1)
    : Math.max(estimated, own.spread.observed);
  const exposures = own.spread.exposures.map((expected) => expected * plannedPeriods);
  const shortfall = shortfallOf({ ...own.spread, exposures });
  return {
    period,
    excess: isRatio ? harm : harm - margin,
    variance: shortfall * floored,
    shortfall,
    covariances: new Map(
      Array.from(earlier, ([other, covariance]) => [other, varianceOf(covariance, gradient)]),
    ),
    weight,
  };
}

/**
 * A treatment that moves the denominator would pass for one that moves the ratio, were the ratio
 * made linear at a stale level. So a period with many events all but sets the level alone.
 */
export function withTotals(before: RecentTotals, terms: Terms): RecentTotals {
  const { states, events } = terms;
  const { outcomes } = terms.adjusted;
  if (outcomes.length === 1) return before;
  const [numerator, denominator] = outcomes.map((values, component) => {
    let total = (before[component] * EVENTS_REMEMBERED) / (EVENTS_REMEMBERED + events);
    let own = 0;
    for (let unit = 0; unit < states.length; unit++) {
      if (states[unit] <= NEITHER_SIDE) own += values[unit];
    }
    total += own / (EVENTS_REMEMBERED + events);
    return total;
  });
  return Number.isFinite(numerator + denominator) ? [numerator, denominator] : before;
}
