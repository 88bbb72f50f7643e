import type { Covariance } from './covariance.js';
import { addSpread, NO_SPREAD, type Spread } from './spread.js';

/**
 * A weighted sum of periods. The TEC is a tally of one period, the ATEC of all with equal weights,
 * and the shrunk estimate of the last few.
 */
export interface Tally {
  readonly weight: number;
  /** By channel. */
  readonly means: readonly number[];
  readonly covariance: Covariance;
  /** Exposed cells, by side. */
  readonly exposed: readonly number[];
  readonly spread: Spread;
}

export const EMPTY_TALLY: Tally = {
  weight: 0,
  means: [],
  covariance: { matrix: [], dependentPairs: 0 },
  exposed: [],
  spread: NO_SPREAD,
};

/** One period, with its covariances with earlier periods, by period. */
export interface PeriodTally {
  readonly period: number;
  readonly own: Tally;
  readonly earlier: ReadonlyMap<number, Covariance>;
}

/** `weightOf` gives the weights of the new period and of the earlier ones that are in the sum. */
export function addPeriod(
  sum: Tally,
  next: PeriodTally,
  weightOf: (period: number) => number,
): Tally {
  const { own } = next;
  const weight = weightOf(next.period);
  let covariance = addCovariance(sum.covariance, own.covariance, weight ** 2);
  for (const [period, cross] of next.earlier) {
    covariance = addCovariance(covariance, cross, weight * weightOf(period));
  }
  return {
    weight: sum.weight + weight,
    means: addScaled(sum.means, own.means, weight),
    covariance,
    exposed: addScaled(sum.exposed, own.exposed, weight),
    spread: addSpread(sum.spread, own.spread, weight),
  };
}

/**
 * By side, about how many independent observations there are: the exposed cells, divided by the
 * mean number of exposed cells that each depends on.
 */
export function independentObservations({ exposed, covariance }: Tally): number[] {
  const total = exposed[0] + exposed[1];
  return exposed.map((cells) => (total > 0 ? (cells * total) / covariance.dependentPairs : 0));
}

function addCovariance(sum: Covariance, next: Covariance, factor: number): Covariance {
  return {
    matrix: addScaled(sum.matrix, next.matrix, factor),
    dependentPairs: sum.dependentPairs + factor * next.dependentPairs,
  };
}

function addScaled(sum: readonly number[], next: readonly number[], factor: number): number[] {
  return next.map((value, at) => (sum[at] ?? 0) + factor * value);
}
