/** The Horvitz-Thompson estimator of Han, Bojinov and Basse, and the interface that it shares with the additive one. */
import type { Model } from '../../experiment/model.js';
import type { ExposureProbabilities } from '../../experiment/probabilities.js';
import { runOf } from '../../experiment/schedule.js';
import { covarianceOf, sumTerms, type Covariance } from '../variance/covariance.js';
import { spreadOf, type Spread } from '../variance/spread.js';
import { meansOf, type Terms, type SummedTerms } from './terms.js';

/** How a period's terms become means and covariances. It is immutable: each period gives the next one. */
export interface Summation {
  add(terms: Terms): PeriodSums & { readonly next: Summation };
}

export interface PeriodSums {
  /** By channel. */
  readonly means: readonly number[];
  readonly covariance: Covariance;
  readonly spread: Spread;
  /** By earlier period that shares a draw. */
  readonly earlier: ReadonlyMap<number, Covariance>;
}

/** The paper's estimator, which reads only the units that have one of the two exposures. */
export function exactSummation(
  model: Model,
  probabilities: ExposureProbabilities,
  before: readonly SummedTerms[] = [],
): Summation {
  return {
    add(terms) {
      const summed = sumTerms(model, terms);
      const open = sharingADraw(model, before, terms.period);
      const covarianceWith = (other: SummedTerms): Covariance =>
        covarianceOf(model, probabilities, summed, other);
      return {
        means: meansOf(terms),
        covariance: covarianceWith(summed),
        spread: spreadOf(terms),
        earlier: new Map(open.map((other) => [other.period, covarianceWith(other)])),
        next: exactSummation(model, probabilities, [...open, summed]),
      };
    },
  };
}

/** Those of the earlier periods that share a draw, or a block of draws, with `period`. No later one shares any with the rest. */
export function sharingADraw<Earlier extends { readonly period: number }>(
  { experiment }: Model,
  earlier: readonly Earlier[],
  period: number,
): Earlier[] {
  const oldestRun = runOf(experiment, period - experiment.carryover);
  return earlier.filter((each) => each.period >= oldestRun);
}
