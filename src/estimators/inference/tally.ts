import {
  addSizes,
  NO_SIZES,
  unseenBySide,
  type Clumps,
  type Sizes,
  type Unseen,
} from '../overlap/unseen.js';
import type { Covariance } from '../variance/covariance.js';
import { addSpread, NO_SPREAD, type Spread } from '../variance/spread.js';
import { addScaled } from '../vector.js';

/**
 * A weighted sum of periods. The TEC is a tally of one period, the ATEC of all of them,
 * and the shrunk estimate of the last few.
 */
export interface Tally {
  readonly weight: number;
  readonly squaredWeight: number;
  /** By channel. */
  readonly means: readonly number[];
  readonly covariance: Covariance;
  /** Exposed cells, by side. */
  readonly exposed: readonly number[];
  /** Those of them that are observations: for a ratio, the cells with a denominator. */
  readonly observed: readonly number[];
  /** The part of the covariance's dependent pairs that lie within one period. */
  readonly pairsWithinPeriods: number;
  readonly spread: Spread;
  readonly sizes: Sizes;
}

export const EMPTY_TALLY: Tally = {
  weight: 0,
  squaredWeight: 0,
  means: [],
  covariance: { matrix: [], dependentPairs: 0 },
  exposed: [],
  observed: [],
  pairsWithinPeriods: 0,
  spread: NO_SPREAD,
  sizes: NO_SIZES,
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
    observed: addScaled(sum.observed, own.observed, weight),
    pairsWithinPeriods: sum.pairsWithinPeriods + weight ** 2 * own.pairsWithinPeriods,
    squaredWeight: sum.squaredWeight + weight ** 2,
    spread: addSpread(sum.spread, own.spread, weight),
    sizes: addSizes(sum.sizes, own.sizes, weight),
  };
}

/** The mean number of observations that each depends on, itself included, and the same of periods. */
export function clumpsOf(tally: Tally): Clumps {
  const {
    observed,
    covariance: { dependentPairs },
    pairsWithinPeriods,
  } = tally;
  return {
    cells: dependentPairs / (observed[0] + observed[1]) || 1,
    periods: ((dependentPairs / pairsWithinPeriods) * tally.squaredWeight) / tally.weight || 1,
  };
}

/** By side, about how many independent observations there are. */
export function independentObservations(tally: Tally): number[] {
  return tally.observed.map((cells) => cells / clumpsOf(tally).cells);
}

/** By side. */
export function unseenIn(tally: Tally): Unseen[] {
  return unseenBySide(tally.sizes, tally.weight, clumpsOf(tally));
}

function addCovariance(sum: Covariance, next: Covariance, factor: number): Covariance {
  return {
    matrix: addScaled(sum.matrix, next.matrix, factor),
    dependentPairs: sum.dependentPairs + factor * next.dependentPairs,
    ...((sum.centring ?? next.centring) && {
      centring: addScaled(sum.centring ?? [], next.centring ?? [], factor),
    }),
    ...(next.withPartners && {
      withPartners: addScaled(sum.withPartners ?? [], next.withPartners, factor),
    }),
  };
}
