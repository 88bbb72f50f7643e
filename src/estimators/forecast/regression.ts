import type { Features } from './features.js';
import { addObservation, packedLength, solveInPlace } from './ridge.js';

/** An online ridge regression, pooled over units, on the first `size` features. */
export interface Regression {
  readonly sums: Float64Array;
  readonly targetSquares: number;
  readonly weight: number;
  readonly observations: number;
  readonly coefficients: Float64Array;
}

const DECAY = 0.995;
/** In mean squared targets: a prior standard deviation of 1/2 on each coefficient. */
const PENALTY = 4;

/** Adds one period. A NaN target is a missing unit. */
export function fitted(
  before: Regression | undefined,
  size: number,
  features: Features,
  targets: Float64Array,
): Regression {
  const sums = new Float64Array(packedLength(size));
  if (before) for (let at = 0; at < sums.length; at++) sums[at] = DECAY * before.sums[at];
  let targetSquares = DECAY * (before?.targetSquares ?? 0);
  let added = 0;
  for (let unit = 0; unit < targets.length; unit++) {
    if (Number.isNaN(targets[unit])) continue;
    addObservation(sums, features.values, unit * features.size, size, targets[unit], 1);
    targetSquares += targets[unit] ** 2;
    added++;
  }
  const weight = DECAY * (before?.weight ?? 0) + added;
  const solution = sums.slice();
  solveInPlace(solution, new Array<number>(size).fill((PENALTY * targetSquares) / weight));
  const observations = (before?.observations ?? 0) + added;
  return { sums, targetSquares, weight, observations, coefficients: solution.subarray(-size) };
}

/** Whether it has seen enough to take over from a smaller model. */
export function isTrained(regression: Regression | undefined): boolean {
  return regression !== undefined && regression.observations >= 4 * regression.coefficients.length;
}

export function predicted(
  regression: Regression | undefined,
  features: Features,
  base: Float64Array,
): Float64Array {
  const values = base.slice();
  if (!regression) return values;
  const { coefficients } = regression;
  for (let unit = 0; unit < values.length; unit++) {
    let change = 0;
    for (let k = 0; k < coefficients.length; k++)
      change += coefficients[k] * features.values[unit * features.size + k];
    if (Number.isFinite(change)) values[unit] += change;
  }
  return values;
}
