/** Lists of numbers, packed: list `row` is `targets[offsets[row]]` up to `offsets[row + 1]`. */
export interface Adjacency {
  readonly offsets: Int32Array;
  readonly targets: Int32Array;
}

export function rowOf({ offsets, targets }: Adjacency, row: number): Int32Array {
  return targets.subarray(offsets[row], offsets[row + 1]);
}

/** Packs the entries that `visit` emits, which must be the same on both of its calls. */
export function packRows(
  rows: number,
  visit: (emit: (row: number, target: number) => void) => void,
): Adjacency {
  const offsets = new Int32Array(rows + 1);
  visit((row) => offsets[row + 1]++);
  for (let row = 0; row < rows; row++) offsets[row + 1] += offsets[row];
  const targets = new Int32Array(offsets[rows]);
  const next = offsets.slice();
  visit((row, target) => (targets[next[row]++] = target));
  return { offsets, targets };
}

/** Each unit's neighbours in ascending order, without repeats and without itself. */
export function undirectedGraph(units: number, edges: Int32Array): Adjacency {
  const raw = packRows(units, (emit) => {
    for (let end = 0; end < edges.length; end++) emit(edges[end], edges[end ^ 1]);
  });
  // Transposing a symmetric graph sorts its rows.
  return packRows(units, (emit) => {
    const lastEmitted = new Int32Array(units).fill(-1);
    for (let unit = 0; unit < units; unit++) {
      for (let link = raw.offsets[unit]; link < raw.offsets[unit + 1]; link++) {
        const neighbour = raw.targets[link];
        if (neighbour !== unit && lastEmitted[neighbour] !== unit) emit(neighbour, unit);
        lastEmitted[neighbour] = unit;
      }
    }
  });
}

export function countOf(numbers: Int32Array): number {
  return numbers.reduce((count, number) => Math.max(count, number + 1), 0);
}

/** How often the commonest of the numbers occurs. */
export function largestCount(numbers: Int32Array): number {
  const counts = new Int32Array(countOf(numbers));
  return numbers.reduce((most, number) => Math.max(most, ++counts[number]), 0);
}
