/**
 * Sums the terms of coins, for the estimator of Cortez-Rodriguez, Eichhorn and Yu.
 * With no effect they are uncorrelated, and the variance is the sum of their squares. An effect
 * puts each coin into its partners' terms, which can double it at most.
 */
import type { Partners } from '../../experiment/coins.js';
import type { Model } from '../../experiment/model.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import { sharingADraw, type Summation } from '../terms/summation.js';
import { isObserved, type CoinTerms, type Terms } from '../terms/terms.js';
import type { Covariance } from '../variance/covariance.js';
import { addSpread, NO_SPREAD, spreadOver } from '../variance/spread.js';
import { addScaled, plusScaled } from '../vector.js';

/** All that is kept of a period. Its arrays hold I R / (p N), at `coin * channels + channel`. */
interface SummedCoins {
  readonly period: number;
  readonly channels: number;
  readonly draws: readonly { draw: number; share: number; weighted: Float64Array }[];
  /** Over the draws. */
  readonly weighted: Float64Array;
  /** For the sampled coins alone: those sums, and the sums of their partners'. */
  readonly sampled: Float64Array;
  readonly ofPartners: Float64Array;
  /** By coin: the observations among its own units. */
  readonly observed: Int32Array;
}

export function additiveSummation(model: Model, before: readonly SummedCoins[] = []): Summation {
  return {
    add(terms) {
      const draws = terms.additive?.draws ?? [];
      const summed = sumCoins(model, terms, draws);
      const open = sharingADraw(model, before, terms.period);
      return {
        means: meansOf(terms, draws),
        covariance: covarianceOf(model, summed, summed),
        spread: draws.reduce(
          (sum, draw) => addSpread(sum, spreadOver(draw, terms.population), 1),
          NO_SPREAD,
        ),
        earlier: new Map(open.map((other) => [other.period, covarianceOf(model, summed, other)])),
        next: additiveSummation(model, [...open, summed]),
      };
    },
  };
}

/** By channel: the mean outcome, moved by (I / p - 1) R / N for each coin. */
function meansOf({ states, adjusted, population }: Terms, draws: readonly CoinTerms[]): number[] {
  const components = adjusted.outcomes.length;
  const means = new Array<number>(2 * components);
  adjusted.outcomes.forEach((outcomes, component) => {
    let total = 0;
    for (let unit = 0; unit < states.length; unit++) {
      if (states[unit] <= NEITHER_SIDE) total += outcomes[unit];
    }
    let [treated, control] = [total, total];
    for (const { weights, sides, residuals } of draws) {
      const [values, weighted] = [residuals[component], [0, 0]];
      let all = 0;
      for (let coin = 0; coin < sides.length; coin++) {
        const side = sides[coin];
        if (side <= NEITHER_SIDE) all += values[coin];
        if (side < NEITHER_SIDE) weighted[side] += values[coin] * weights[side][coin];
      }
      treated += weighted[0] - all;
      control += weighted[1] - all;
    }
    [means[component], means[components + component]] = [treated, control];
  });
  return means.map((total) => total / population);
}

function sumCoins({ coinReach }: Model, terms: Terms, given: readonly CoinTerms[]): SummedCoins {
  const { states, population } = terms;
  const components = terms.adjusted.outcomes.length;
  const channels = 2 * components;
  const draws = given.map(({ draw, share, weights, sides, residuals }) => {
    const weighted = new Float64Array(sides.length * channels);
    residuals.forEach((values, component) => {
      for (let coin = 0; coin < sides.length; coin++) {
        const side = sides[coin];
        if (side >= NEITHER_SIDE) continue;
        weighted[coin * channels + side * components + component] =
          (values[coin] * weights[side][coin]) / population;
      }
    });
    return { draw, share, weighted };
  });
  const weighted = draws
    .map((draw): Float64Array => draw.weighted)
    .reduce((a, b) => plusScaled(a, 1, b));
  const observed = new Int32Array(coinReach.count);
  for (let unit = 0; unit < states.length; unit++) {
    if (states[unit] < NEITHER_SIDE && isObserved(terms, unit)) observed[coinReach.of[unit]]++;
  }
  const partnered = sumPartners(coinReach.partners, weighted, channels);
  return { period: terms.period, channels, draws, weighted, observed, ...partnered };
}

function sumPartners(
  partners: Partners | null,
  weighted: Float64Array,
  channels: number,
): Pick<SummedCoins, 'sampled' | 'ofPartners'> {
  const size = (partners?.coins.length ?? 0) * channels;
  const [sampled, ofPartners] = [new Float64Array(size), new Float64Array(size)];
  partners?.coins.forEach((coin, row) => {
    const { offsets, targets } = partners.links;
    for (let k = 0; k < channels; k++) {
      let sum = 0;
      for (let link = offsets[row]; link < offsets[row + 1]; link++)
        sum += weighted[targets[link] * channels + k];
      sampled[row * channels + k] = weighted[coin * channels + k];
      ofPartners[row * channels + k] = sum;
    }
  });
  return { sampled, ofPartners };
}

/** For two different periods this is C[t,u] + C[u,t]. */
function covarianceOf(model: Model, a: SummedCoins, b: SummedCoins): Covariance {
  const { channels } = a;
  const ways = a === b ? 1 : 2;
  let matrix: number[] = [];
  let shares = 0;
  for (const { draw, share, weighted } of a.draws) {
    const same = b.draws.find((each) => each.draw === draw);
    if (!same) continue;
    matrix = addScaled(matrix, products(weighted, same.weighted, channels), ways);
    shares += share * same.share;
  }
  let pairs = 0;
  for (let coin = 0; coin < a.observed.length; coin++) pairs += a.observed[coin] * b.observed[coin];
  const covariance = { matrix, dependentPairs: ways * shares * pairs };

  const { carryover, analysis } = model.experiment;
  const { partners, count } = model.coinReach;
  const standsAlone = carryover === 0 && partners?.links.targets.length === 0;
  if (standsAlone || analysis.variance === 'lower') return covariance;
  if (!partners || analysis.variance === 'upper') {
    return { ...covariance, withPartners: addScaled([], matrix, 2) };
  }
  const sameCoin =
    carryover === 0 ? matrix : addScaled([], products(a.weighted, b.weighted, channels), ways);
  const scale = (ways * count) / partners.coins.length;
  const withPartners = addScaled(sameCoin, products(a.sampled, b.ofPartners, channels), scale);
  return { ...covariance, withPartners };
}

/** The symmetric part of the sum of the rows' outer products. */
function products(a: Float64Array, b: Float64Array, channels: number): number[] {
  const matrix = new Array<number>(channels * channels).fill(0);
  for (let row = 0; row < channels; row++) {
    for (let column = 0; column < channels; column++) {
      let sum = 0;
      for (let at = 0; at < a.length; at += channels) sum += a[at + row] * b[at + column];
      matrix[row * channels + column] += sum / 2;
      matrix[column * channels + row] += sum / 2;
    }
  }
  return matrix;
}
