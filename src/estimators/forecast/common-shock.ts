/**
 * Rain or a holiday moves all units at once, and no forecast sees it coming. A unit's share of such
 * a shock is fitted on the same period's errors of the units that are independent of it. Their
 * errors say nothing of its exposure, so taking the fit off keeps the estimate unbiased.
 */
import { linkedSums, type Level } from '../../experiment/dependence.js';
import { addObservation, packedLength, solveInPlace } from './ridge.js';

/** How well past fits matched the errors: decaying sums of fit * error and of fit^2. */
export type ShockRecord = readonly [products: number, squares: number];

const DECAY = 0.99;

/**
 * By unit, the part of its error that the others predict.
 * @param restraint Draws the fit toward 0, as would that many units with no error.
 */
export function commonShock(
  dependence: Level,
  errors: Float64Array,
  loadings: readonly Float64Array[],
  scales: Float64Array,
  restraint: number,
): Float64Array {
  const units = errors.length;
  const shocks = new Float64Array(units);
  const nodes = dependence.representatives.length;
  if (dependence.links.targets.length === nodes ** 2) return shocks;

  const size = loadings.length;
  const width = packedLength(size);
  const features = new Float64Array(size);
  const byUnit = new Float64Array(units * width);
  const overall = new Float64Array(width);
  const penalties = new Float64Array(size);
  for (let unit = 0; unit < units; unit++) {
    const weight = 1 / scales[unit] ** 2;
    for (let k = 0; k < size; k++) {
      features[k] = loadings[k][unit];
      penalties[k] += (restraint * weight * features[k] ** 2) / units;
    }
    if (Number.isNaN(errors[unit])) continue;
    addObservation(byUnit, unit * width, features, 0, size, errors[unit], weight);
    for (let at = 0; at < width; at++) overall[at] += byUnit[unit * width + at];
  }

  const dependent = linkedSums(dependence, byUnit, width);
  const fit = new Float64Array(width);
  const coefficients = new Float64Array(nodes * size);
  for (let node = 0; node < nodes; node++) {
    for (let at = 0; at < width; at++) fit[at] = overall[at] - dependent[node * width + at];
    solveInPlace(fit, penalties);
    for (let k = 0; k < size; k++) coefficients[node * size + k] = fit[width - size + k];
  }
  for (let unit = 0; unit < units; unit++) {
    const from = dependence.nodeOf[unit] * size;
    for (let k = 0; k < size; k++) shocks[unit] += coefficients[from + k] * loadings[k][unit];
    if (!Number.isFinite(shocks[unit])) shocks[unit] = 0;
  }
  return shocks;
}

/** The share of the fit to take off: near 0 where units have no shocks in common. */
export function trustIn([products, squares]: ShockRecord): number {
  return squares > 0 && squares < Infinity ? Math.min(1, Math.max(0, products / squares)) : 1;
}

export function recorded(
  record: ShockRecord,
  shocks: Float64Array,
  errors: Float64Array,
): ShockRecord {
  let [products, squares] = [DECAY * record[0], DECAY * record[1]];
  for (let unit = 0; unit < shocks.length; unit++) {
    if (Number.isNaN(errors[unit])) continue;
    products += shocks[unit] * errors[unit];
    squares += shocks[unit] ** 2;
  }
  return [products, squares];
}
