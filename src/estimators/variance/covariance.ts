/** C[t,u]: the estimated covariance between two periods' channel means. */
import type { Level } from '../../experiment/dependence.js';
import type { Linkage } from '../../experiment/linkage.js';
import type { Model } from '../../experiment/model.js';
import type { ExposureProbabilities } from '../../experiment/probabilities.js';
import { drawOf, isInLongDraw } from '../../experiment/schedule.js';
import { nodeTotals, type NodeTotals, type Terms, type SummedTerms } from '../terms/terms.js';
import { quadraticForm } from '../vector.js';
import { loggedPairForm } from './logged-pair-form.js';
import { pairForm } from './pair-form.js';

export interface Covariance {
  /** Channels by channels, row by row. */
  readonly matrix: readonly number[];
  /** Ordered pairs of observations that depend on each other. */
  readonly dependentPairs: number;
  /** For the additive estimator: the matrix with the products of coins that are partners. */
  readonly withPartners?: readonly number[];
  /** Within a long draw: what is added to the matrix to take out the mean effect. */
  readonly centring?: readonly number[];
}

/** The partners' products are noisy, so they are held between none and the most that they can be. */
export function varianceOf(
  { matrix, withPartners }: Covariance,
  gradient: readonly number[],
): number {
  const alone = quadraticForm(matrix, gradient);
  if (!withPartners) return alone;
  const [least, most] = alone < 0 ? [2 * alone, alone] : [alone, 2 * alone];
  return Math.max(least, Math.min(most, quadraticForm(withPartners, gradient)));
}

export function sumTerms(
  model: Model,
  terms: Terms,
  linkage: Linkage = model.linkage(terms.period),
): SummedTerms {
  const bounded = model.experiment.analysis.variance !== 'auto';
  const levels = bounded ? linkage.levels : linkage.levels.slice(0, model.strongLevel + 1);
  const dropped = terms.dropped.unknownAssignment + terms.dropped.missingReading;
  return {
    period: terms.period,
    channels: 2 * terms.adjusted.residuals.length,
    whole: dropped === 0 && model.roster.isFixed,
    linkage: linkage.key,
    byLevel: levels.map((level) => nodeTotals(terms, level, model.needsPairs)),
    terms: model.neighboursChange || (bounded && terms.logged) ? terms : null,
  };
}

/** For two different periods this is C[t,u] + C[u,t], which is what every variance needs. */
export function covarianceOf(
  model: Model,
  probabilities: ExposureProbabilities,
  first: SummedTerms,
  second: SummedTerms,
): Covariance {
  const linkage = model.linkage(first.period, second.period);
  const linked = (summed: SummedTerms): SummedTerms =>
    summed.terms && summed.linkage !== linkage.key
      ? sumTerms(model, summed.terms, linkage)
      : summed;
  const a = linked(first);
  const b = first === second ? a : linked(second);
  const { channels } = a;
  const strong = model.strongLevel;
  const products = dependentProducts(
    linkage.levels[strong],
    a.byLevel[strong],
    b.byLevel[strong],
    channels,
  );
  const byPairs = (): number[] =>
    a.terms?.logged && b.terms
      ? loggedPairForm(model, a.terms, b.terms)
      : pairForm(model, probabilities, a, b);
  const matrix = model.needsPairs ? byPairs() : products.matrix;
  const bothWays = (entries: readonly number[]): readonly number[] =>
    a === b
      ? entries
      : entries.map(
          (entry, at) => entry + entries[(at % channels) * channels + Math.floor(at / channels)],
        );
  const centring = centringOf(model, linkage.levels[strong], a, b, matrix);
  return {
    matrix: bothWays(matrix),
    dependentPairs: (a === b ? 1 : 2) * products.dependentPairs,
    ...(centring && { centring: bothWays(centring) }),
  };
}

/**
 * The mean of `auto` exceeds the variance by the nodes' squared effects. Over many draws that fades,
 * but with one it caps the estimate at sqrt(K) standard errors for K nodes. Neyman's variance takes
 * the terms about their mean, which leaves only the effects' spread: (C - total total' / K) K / (K - 1).
 */
function centringOf(
  model: Model,
  { representatives: { length: nodes }, links }: Level,
  a: SummedTerms,
  b: SummedTerms,
  matrix: readonly number[],
): number[] | null {
  const { experiment, strongLevel } = model;
  const areApart = links.targets.length === nodes && nodes > 2;
  if (experiment.analysis.variance !== 'auto' || !areApart) return null;
  const draw = drawOf(experiment, Math.min(a.period, b.period) - experiment.carryover);
  const last = Math.max(a.period, b.period);
  if (draw !== drawOf(experiment, last) || !isInLongDraw(experiment, last)) return null;
  const { channels } = a;
  const [first, second] = [a, b].map(({ byLevel }) => {
    const { weighted, active } = byLevel[strongLevel];
    const totals = new Array<number>(channels).fill(0);
    for (const node of active) {
      for (let k = 0; k < channels; k++) totals[k] += weighted[node * channels + k];
    }
    return totals;
  });
  return matrix.map(
    (entry, at) => (entry - first[Math.floor(at / channels)] * second[at % channels]) / (nodes - 1),
  );
}

/**
 * The sum of Z_i Z_j over dependent pairs of cells. Its mean is the covariance plus the sum of
 * their effects' products, so it needs no joint probabilities.
 */
function dependentProducts(
  { links }: Level,
  a: NodeTotals,
  b: NodeTotals,
  channels: number,
): Covariance {
  const matrix = new Array<number>(channels * channels).fill(0);
  const linked = new Float64Array(channels);
  let dependentPairs = 0;
  for (const node of a.active) {
    linked.fill(0);
    let linkedObserved = 0;
    for (let link = links.offsets[node]; link < links.offsets[node + 1]; link++) {
      const other = links.targets[link];
      if (b.exposed[2 * other] + b.exposed[2 * other + 1] === 0) continue;
      linkedObserved += b.observed[other];
      for (let k = 0; k < channels; k++) linked[k] += b.weighted[other * channels + k];
    }
    dependentPairs += a.observed[node] * linkedObserved;
    for (let row = 0; row < channels; row++) {
      const term = a.weighted[node * channels + row];
      for (let k = 0; k < channels; k++) matrix[row * channels + k] += term * linked[k];
    }
  }
  return { matrix, dependentPairs };
}
