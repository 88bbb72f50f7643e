/**
 * Rain or a holiday moves all units at once, and no forecast sees it coming. A unit's share of such
 * a shock is fitted on the same period's errors of the units that are independent of it. Their
 * errors say nothing of its exposure, so taking the fit off keeps the estimate unbiased.
 */
import type { Adjacency } from '../../experiment/adjacency.js';
import { addObservation, packedLength, solveInPlace } from './ridge.js';

/** How well past fits matched the errors: decaying sums of fit * error and of fit^2. */
export type ShockRecord = readonly [products: number, squares: number];

const DECAY = 0.99;
/** The few coefficients are fitted on at most this many units. More would cut the variance by under 1%. */
const MOST_WITNESSES = 1000;

/** Who must not be told by whom. A unit is a witness in one node, and its fit is that of one reader. */
export interface Dependence {
  readonly nodeOf: Int32Array;
  readonly readerOf: Int32Array;
  readonly readers: number;
  /** By node: the readers that must not use it. */
  readonly links: Adjacency;
}

export interface ShockFit {
  readonly loadings: readonly Float64Array[];
  /** By reader. Row 0 is the fit on all witnesses. */
  readonly rowOf: Int32Array;
  /** At `row * loadings.length + loading`. */
  readonly coefficients: Float64Array;
}

/**
 * Null where every unit depends on every other.
 * @param restraint Draws the fit toward 0, as would that many units with no error.
 */
export function fitShock(
  { nodeOf, readers, links: { offsets, targets } }: Dependence,
  errors: Float64Array,
  loadings: readonly Float64Array[],
  scales: Float64Array,
  restraint: number,
): ShockFit | null {
  if (targets.length === (offsets.length - 1) * readers) return null;
  const size = loadings.length;
  const width = packedLength(size);
  const { overall, byNode, penalties } = witnessSums(nodeOf, errors, loadings, scales, restraint);

  // A reader's row of `dependent` sums the witnesses that it must not use.
  const rowOf = new Int32Array(readers);
  let rows = 1;
  for (const node of byNode.keys()) {
    for (let link = offsets[node]; link < offsets[node + 1]; link++)
      rowOf[targets[link]] ||= rows++;
  }
  const dependent = new Float64Array(rows * width);
  for (const [node, sums] of byNode) {
    for (let link = offsets[node]; link < offsets[node + 1]; link++) {
      const to = rowOf[targets[link]] * width;
      for (let at = 0; at < width; at++) dependent[to + at] += sums[at];
    }
  }

  const fit = new Float64Array(width);
  const coefficients = new Float64Array(rows * size);
  for (let row = 0; row < rows; row++) {
    for (let at = 0; at < width; at++) fit[at] = overall[at] - dependent[row * width + at];
    solveInPlace(fit, penalties);
    for (let k = 0; k < size; k++) coefficients[row * size + k] = fit[width - size + k];
  }
  for (let at = 0; at < coefficients.length; at++) {
    if (!Number.isFinite(coefficients[at])) coefficients[at] = 0;
  }
  return { loadings, rowOf, coefficients };
}

/** By unit, the part of its error that the others predict. Without `readerOf`, it is among them. */
export function shocksOf(
  { loadings, rowOf, coefficients }: ShockFit,
  readerOf: Int32Array | null,
): Float64Array {
  const size = loadings.length;
  const shocks = new Float64Array(loadings[0].length);
  for (let unit = 0; unit < shocks.length; unit++) {
    const from = readerOf ? rowOf[readerOf[unit]] * size : 0;
    for (let k = 0; k < size; k++) shocks[unit] += coefficients[from + k] * loadings[k][unit];
    if (!Number.isFinite(shocks[unit])) shocks[unit] = 0;
  }
  return shocks;
}

/** The regression's sums over evenly spaced units that have a scale, in all and by node. */
export function witnessSums(
  nodeOf: Int32Array,
  errors: Float64Array,
  loadings: readonly Float64Array[],
  scales: Float64Array,
  restraint: number,
): { overall: Float64Array; byNode: Map<number, Float64Array>; penalties: Float64Array } {
  const size = loadings.length;
  const width = packedLength(size);
  const stride = Math.ceil(errors.length / MOST_WITNESSES);
  let witnesses = 0;
  for (let unit = 0; unit < errors.length; unit += stride)
    if (!Number.isNaN(scales[unit])) witnesses++;
  const memory = new Float64Array(witnesses * width);
  const byNode = new Map<number, Float64Array>();
  const [features, penalties] = [new Float64Array(size), new Float64Array(size)];
  for (let unit = 0; unit < errors.length; unit += stride) {
    if (Number.isNaN(scales[unit])) continue;
    const weight = 1 / scales[unit] ** 2;
    for (let k = 0; k < size; k++) {
      features[k] = loadings[k][unit];
      penalties[k] += (restraint * weight * features[k] ** 2) / witnesses;
    }
    if (Number.isNaN(errors[unit])) continue;
    const sums =
      byNode.get(nodeOf[unit]) ?? new Float64Array(memory.buffer, 8 * byNode.size * width, width);
    byNode.set(nodeOf[unit], sums);
    addObservation(sums, features, 0, size, errors[unit], weight);
  }
  const overall = new Float64Array(width);
  for (const sums of byNode.values()) for (let at = 0; at < width; at++) overall[at] += sums[at];
  return { overall, byNode, penalties };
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
