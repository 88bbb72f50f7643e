import { countOf, packRows, rowOf, undirectedGraph, type Adjacency } from './adjacency.js';
import type { Experiment } from './experiment.js';
import { numbered } from './memo.js';

/** Who can affect whom. */
export interface Neighbourhoods {
  readonly degrees: Int32Array;
  /** Units with the same number here have the same reach. */
  readonly reachOf: Int32Array;
  /** The units whose arms a unit's exposure can read: itself and its neighbours, ascending. */
  readonly reaches: Adjacency;
  /** Whether reaches are disjoint, as groups are. */
  readonly disjoint: boolean;
}

export function neighbourhoodsOf({ units, interference }: Experiment): Neighbourhoods {
  const disjoint = interference.type !== 'network';
  const reachOf = numbered(
    units.map((unit, index) => (interference.type === 'group' ? (unit.group ?? index) : index)),
  );
  const graph = disjoint ? null : undirectedGraph(units.length, interference.edges);
  const reaches = packRows(countOf(reachOf), (emit) => {
    for (let unit = 0; unit < units.length; unit++) {
      emit(reachOf[unit], unit);
      if (graph) for (const neighbour of rowOf(graph, unit)) emit(neighbour, unit);
    }
  });
  return withDegrees(reachOf, reaches, disjoint);
}

/** The neighbourhoods among the units that are present. Each other unit stands alone. */
export function neighbourhoodsAmong(
  whole: Neighbourhoods,
  present: Uint8Array | null,
): Neighbourhoods {
  if (!present) return whole;
  const { disjoint } = whole;
  const { offsets, targets } = whole.reaches;
  const reachOf = disjoint
    ? numbered(Array.from(whole.reachOf, (reach, unit) => (present[unit] ? reach : -1 - unit)))
    : whole.reachOf;
  const reaches = packRows(countOf(reachOf), (emit) => {
    for (let unit = 0; unit < present.length; unit++) {
      if (disjoint || !present[unit]) {
        emit(reachOf[unit], unit);
        continue;
      }
      for (let link = offsets[unit]; link < offsets[unit + 1]; link++) {
        if (present[targets[link]]) emit(unit, targets[link]);
      }
    }
  });
  return withDegrees(reachOf, reaches, disjoint);
}

function withDegrees(reachOf: Int32Array, reaches: Adjacency, disjoint: boolean): Neighbourhoods {
  const degrees = reachOf.map((reach) => reaches.offsets[reach + 1] - reaches.offsets[reach] - 1);
  return { degrees, reachOf, reaches, disjoint };
}

/** For each unit, the sum of `flags` over its neighbours. A group is summed once. */
export function countNeighbours(
  { reachOf, reaches }: Neighbourhoods,
  flags: Uint8Array,
): Int32Array {
  const { offsets, targets } = reaches;
  const counts = new Int32Array(reachOf.length);
  if (targets.length === offsets.length - 1 || !flags.includes(1)) return counts;
  const totals = new Int32Array(offsets.length - 1);
  for (let reach = 0; reach < totals.length; reach++) {
    for (let link = offsets[reach]; link < offsets[reach + 1]; link++) {
      totals[reach] += flags[targets[link]];
    }
  }
  for (let unit = 0; unit < counts.length; unit++)
    counts[unit] = totals[reachOf[unit]] - flags[unit];
  return counts;
}
