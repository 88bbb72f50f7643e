/**
 * The sums that a least-squares fit on `size` features needs, packed: the lower triangle of X'X row
 * by row, then X'y.
 */
export function packedLength(size: number): number {
  return (size * (size + 3)) / 2;
}

/** Adds one observation, whose features begin at `features[from]`. */
export function addObservation(
  sums: Float64Array,
  features: Float64Array,
  from: number,
  size: number,
  target: number,
  weight: number,
): void {
  const products = packedLength(size) - size;
  for (let row = 0, to = 0; row < size; row++) {
    const feature = weight * features[from + row];
    for (let column = 0; column <= row; column++) sums[to++] += feature * features[from + column];
    sums[products + row] += feature * target;
  }
}

function diagonalAt(row: number): number {
  return (row * (row + 3)) / 2;
}

/**
 * Solves (X'X + penalties) b = X'y by Cholesky, in place: b ends up where X'y was. A feature that
 * adds nothing gets 0. This runs for every unit in every period, so it allocates nothing, which no
 * matrix library allows.
 */
export function solveInPlace(sums: Float64Array, penalties: ArrayLike<number>): void {
  const size = penalties.length;
  const b = packedLength(size) - size;
  for (let row = 0, rowAt = 0; row < size; rowAt += ++row) {
    const whole = sums[rowAt + row] + penalties[row];
    let [pivot, target] = [whole, sums[b + row]];
    for (let column = 0, columnAt = 0; column < row; columnAt += ++column) {
      let entry = sums[rowAt + column];
      for (let k = 0; k < column; k++) entry -= sums[rowAt + k] * sums[columnAt + k];
      entry *= sums[columnAt + column];
      sums[rowAt + column] = entry;
      pivot -= entry * entry;
      target -= entry * sums[b + column];
    }
    // The diagonal holds its reciprocal.
    sums[rowAt + row] = pivot > 1e-12 * whole && whole > 0 ? 1 / Math.sqrt(pivot) : 0;
    sums[b + row] = target * sums[rowAt + row];
  }
  for (let row = size - 1; row >= 0; row--) {
    const rowAt = diagonalAt(row) - row;
    sums[b + row] *= sums[rowAt + row];
    for (let k = 0; k < row; k++) sums[b + k] -= sums[rowAt + k] * sums[b + row];
  }
}
