/** Cuts a network into connected clusters, with little volume along their borders. */
import { type Adjacency, rowOf } from '../../experiment/adjacency.js';
import { numbered } from '../../experiment/memo.js';

/** Later rounds and passes change little, and a fixed number keeps the cost near linear. */
const MOST_ROUNDS = 30;
const MOST_PASSES = 4;
/** The links that are followed to show that a cluster holds together without one unit. */
const LONGEST_DETOUR = 500;

/** Sets of units, each named by one of them. */
class Sets {
  readonly sizes: Int32Array;
  private readonly parents: Int32Array;

  constructor(units: number) {
    this.sizes = new Int32Array(units).fill(1);
    this.parents = this.sizes.map((_, unit) => unit);
  }

  find(unit: number): number {
    const { parents } = this;
    let at = unit;
    while (parents[at] !== at) at = parents[at] = parents[parents[at]];
    return at;
  }

  join(a: number, b: number): void {
    const [small, large] = [this.find(a), this.find(b)].sort(
      (x, y) => this.sizes[x] - this.sizes[y],
    );
    if (small === large) return;
    this.parents[small] = large;
    this.sizes[large] += this.sizes[small];
  }

  labels(): Int32Array {
    return this.parents.map((_, unit) => this.find(unit));
  }
}

/** By unit: the number of the network's connected part that it lies in. */
export function connectedParts(graph: Adjacency): Int32Array {
  const sets = new Sets(graph.offsets.length - 1);
  eachEdge(graph, (a, b) => sets.join(a, b));
  return numbered(Array.from(sets.labels()));
}

/**
 * By unit: the number of its cluster, which has at most `limit` units. A cut edge costs the volumes
 * of its two ends, as both then depend on a further coin. Volumes must be positive.
 */
export function compactClusters(
  graph: Adjacency,
  volumes: Float64Array,
  limit: number,
): Int32Array {
  const sets = new Sets(volumes.length);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    if (!mergeNeighbours(graph, volumes, limit, sets)) break;
  }
  const labels = sets.labels();
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    if (!moveBorders(graph, volumes, limit, labels, sets.sizes)) break;
  }
  return numbered(Array.from(labels));
}

function eachEdge(graph: Adjacency, visit: (a: number, b: number) => void): void {
  for (let a = 0; a < graph.offsets.length - 1; a++) {
    for (const b of rowOf(graph, a)) if (a < b) visit(a, b);
  }
}

/** One round of merges, the closest pairs first. False if no pair fits within the limit. */
function mergeNeighbours(
  graph: Adjacency,
  volumes: Float64Array,
  limit: number,
  sets: Sets,
): boolean {
  const { sizes } = sets;
  const borders = new Map<number, { a: number; b: number; closeness: number }>();
  eachEdge(graph, (from, to) => {
    const ends = [sets.find(from), sets.find(to)];
    const [a, b] = [Math.min(...ends), Math.max(...ends)];
    if (a === b || sizes[a] + sizes[b] > limit) return;
    const border = borders.get(a * sizes.length + b) ?? { a, b, closeness: 0 };
    // By pair of members, or large clusters would draw in all others, and sprawl.
    border.closeness += (volumes[from] + volumes[to]) / (sizes[a] * sizes[b]);
    borders.set(a * sizes.length + b, border);
  });
  const closest = [...borders.values()].sort((x, y) => y.closeness - x.closeness);
  const choices = new Int32Array(sizes.length);
  for (const { a, b } of closest) for (const end of [a, b]) choices[end]++;
  const merged = new Uint8Array(sizes.length);
  for (const { a, b } of closest) {
    // A hub takes all its leaves at once, as they have no other choice.
    const isFree = (!merged[a] || choices[b] === 1) && (!merged[b] || choices[a] === 1);
    if (!isFree || sizes[sets.find(a)] + sizes[sets.find(b)] > limit) continue;
    sets.join(a, b);
    merged[a] = merged[b] = 1;
  }
  return closest.length > 0;
}

/** Moves each unit to the cluster with room that it borders most. False if none moves. */
function moveBorders(
  graph: Adjacency,
  volumes: Float64Array,
  limit: number,
  labels: Int32Array,
  sizes: Int32Array,
): boolean {
  let moved = false;
  for (let unit = 0; unit < labels.length; unit++) {
    const home = labels[unit];
    const ties = new Map<number, number>();
    for (const other of rowOf(graph, unit)) {
      ties.set(labels[other], (ties.get(labels[other]) ?? 0) + volumes[unit] + volumes[other]);
    }
    let [best, strongest] = [home, ties.get(home) ?? 0];
    for (const [cluster, tie] of ties) {
      if (tie > strongest && sizes[cluster] < limit) [best, strongest] = [cluster, tie];
    }
    if (best === home || !holdsTogetherWithout(graph, labels, unit)) continue;
    labels[unit] = best;
    sizes[home]--;
    sizes[best]++;
    moved = true;
  }
  return moved;
}

/** Whether the unit's neighbours in its cluster reach each other by a short way around it. */
function holdsTogetherWithout(graph: Adjacency, labels: Int32Array, unit: number): boolean {
  const isInside = (other: number): boolean => other !== unit && labels[other] === labels[unit];
  const unreached = new Set(rowOf(graph, unit).filter(isInside));
  const reached = new Set([...unreached].slice(0, 1));
  let steps = 0;
  for (const member of reached) {
    unreached.delete(member);
    if (unreached.size === 0) break;
    const neighbours = rowOf(graph, member).subarray(0, LONGEST_DETOUR - steps);
    steps += neighbours.length;
    for (const other of neighbours) if (isInside(other)) reached.add(other);
  }
  return unreached.size === 0;
}
