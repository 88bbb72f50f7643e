/**
 * Weights that do not look at the current period. A period's own variance is small just when few
 * units were exposed and its estimate is near 0, so weights from it pull real effects toward 0.
 */
import type { Shrinkage } from '../../experiment/experiment.js';
import { memo } from '../../experiment/memo.js';
import type { PeriodTally } from '../inference/tally.js';
import { quadraticForm } from '../vector.js';
import { agesOf, overWindow, type Weighted, type Weighting } from './weighting.js';
import { optimalWeights } from './weights.js';

/** Decaying sums by lag, 0 for the variance, over the pairs of periods that share a draw. */
interface Pool {
  readonly covariances: readonly number[];
  readonly pairs: readonly number[];
}

const POOL_DECAY = 0.99;
/** A trend counts as drift only beyond this many of its standard errors. */
const DRIFT_THRESHOLD = 2;
const LARGEST_CORRELATION = 0.9;

/** Problems are rounded, in units of the standard error, so that most periods repeat one. */
const solved = new Map<string, number[]>();

export function pooledWeighting(
  settings: Shrinkage,
  pool: Pool = { covariances: [], pairs: [] },
): Weighting {
  return {
    weigh: (window, gradient) => ({
      ...weighByPool(window, gradient, pool, settings),
      next: pooledWeighting(settings, addToPool(pool, window, gradient)),
    }),
  };
}

function weighByPool(
  window: readonly PeriodTally[],
  gradient: readonly number[],
  pool: Pool,
  settings: Shrinkage,
): Weighted {
  const variance = pool.covariances[0] / pool.pairs[0];
  const ages = agesOf(window);
  if (!(variance > 0 && variance < Infinity)) {
    return { weights: ages.map((age) => Number(age === 0)), epsilon: settings.epsilon ?? 0 };
  }
  const error = Math.sqrt(variance);
  const correlation = overWindow(window, (later, earlier) => {
    if (later === earlier) return 1;
    if (!later.earlier.has(earlier.period)) return 0;
    const lag = later.period - earlier.period;
    const pooled = pool.covariances[lag] / pool.pairs[lag] / variance;
    return pooled > 0 ? Math.min(LARGEST_CORRELATION, Math.round(10 * pooled) / 10) : 0;
  });
  const effects = window.map(({ own }) =>
    own.means.reduce((sum, mean, channel) => sum + (mean * gradient[channel]) / error, 0),
  );
  const drift =
    settings.epsilon === null
      ? Number(driftOf(effects, ages, correlation, settings.window).toPrecision(2))
      : (2 * settings.epsilon) / error;
  const maxBias = settings.maxBias === null ? null : settings.maxBias / error;
  const key = `${drift} ${maxBias} ${ages.join()} ${pool.pairs.length > 1 ? correlation.join() : ''}`;
  const solve = (): number[] =>
    optimalWeights({ covariance: correlation, biases: ages.map((age) => drift * age), maxBias });
  return {
    weights: memo(solved, key, solve, 2000),
    epsilon: settings.epsilon ?? (drift * error) / 2,
  };
}

/**
 * The effect's change per period, 2 epsilon, in standard errors: the trend of the earlier periods
 * beyond its noise. It is never below the drift at which the weights fall to 0 just past the window,
 * so that a change that has not been seen yet still shows soon.
 */
function driftOf(
  effects: readonly number[],
  ages: readonly number[],
  correlation: readonly (readonly number[])[],
  window: number,
): number {
  const least = window > 1 ? 6 / (window * (window ** 2 - 1)) : 0;
  const earlier = ages.slice(0, -1);
  if (earlier.length < 3) return Math.sqrt(least);
  const meanAge = earlier.reduce((sum, age) => sum + age, 0) / earlier.length;
  const centred = earlier.map((age) => age - meanAge);
  let [squares, trend, noise] = [0, 0, 0];
  centred.forEach((age, a) => {
    squares += age ** 2;
    trend += age * effects[a];
    centred.forEach((other, b) => (noise += age * correlation[a][b] * other));
  });
  const excess = (trend ** 2 - DRIFT_THRESHOLD ** 2 * Math.max(noise, squares)) / squares ** 2;
  return Math.sqrt(least + (excess > 0 ? excess : 0));
}

function addToPool(pool: Pool, window: readonly PeriodTally[], gradient: readonly number[]): Pool {
  const { period, own, earlier } = window[window.length - 1];
  const covariances = pool.covariances.map((sum) => POOL_DECAY * sum);
  const pairs = pool.pairs.map((sum) => POOL_DECAY * sum);
  const add = (lag: number, covariance: number): void => {
    covariances[lag] = (covariances[lag] ?? 0) + covariance;
    pairs[lag] = (pairs[lag] ?? 0) + 1;
  };
  add(0, quadraticForm(own.covariance.matrix, gradient));
  for (const other of window) {
    const bothWays = earlier.get(other.period);
    if (bothWays) add(period - other.period, quadraticForm(bothWays.matrix, gradient) / 2);
  }
  return { covariances, pairs };
}
