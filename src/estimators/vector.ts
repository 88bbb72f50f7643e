// Plain loops: a typed array's own map and reduce are several times slower.

/** a + factor * b */
export function plusScaled(a: Float64Array, factor: number, b: Float64Array): Float64Array {
  const sum = new Float64Array(a.length);
  for (let at = 0; at < sum.length; at++) sum[at] = a[at] + factor * b[at];
  return sum;
}

/** The same for short lists, of which the shorter ends in zeros. */
export function addScaled(a: readonly number[], b: readonly number[], factor: number): number[] {
  // An array that grows keeps spare room, and estimators hold thousands of these.
  const sum = (a.length < b.length ? b : a).slice();
  for (let at = 0; at < b.length; at++) sum[at] = (at < a.length ? a[at] : 0) + factor * b[at];
  return sum;
}

export function minus(a: Float64Array, b: Float64Array): Float64Array {
  return plusScaled(a, -1, b);
}

/** The sum of the values that are not NaN. */
export function totalOf(values: Float64Array): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) if (!Number.isNaN(values[at])) total += values[at];
  return total;
}

/** The mean of the values that are not NaN, exact where they are equal; NaN if there are none. */
export function meanOf(values: Float64Array): number {
  let [first, excess, count] = [NaN, 0, 0];
  for (let at = 0; at < values.length; at++) {
    if (Number.isNaN(values[at])) continue;
    if (count++ === 0) first = values[at];
    excess += values[at] - first;
  }
  return first + excess / count;
}

/** g'Cg, or 0 where it is no more than the rounding error of its own sum. */
export function quadraticForm(matrix: readonly number[], gradient: readonly number[]): number {
  let [sum, magnitude] = [0, 0];
  for (let row = 0; row < gradient.length; row++) {
    for (let column = 0; column < gradient.length; column++) {
      const product = gradient[row] * matrix[row * gradient.length + column] * gradient[column];
      sum += product;
      magnitude += Math.abs(product);
    }
  }
  return Math.abs(sum) > 1e-13 * magnitude ? sum : 0;
}
