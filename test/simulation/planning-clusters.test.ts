import { describe, expect, it } from 'vitest';
import { largestCount, undirectedGraph } from '../../src/experiment/adjacency.js';
import { compactClusters, connectedParts } from '../../src/simulation/planning/clusters.js';
import { createRandom } from '../../src/simulation/random.js';

const graphOf = (units: number, edges: number[][]) =>
  undirectedGraph(units, Int32Array.from(edges.flat()));
const alike = (units: number) => new Float64Array(units).fill(1);
const range = (count: number) => [...Array(count).keys()];

describe('compact clusters', () => {
  it('are connected and within the limit, on any network', () => {
    const { integer, uniform } = createRandom(1);
    for (let network = 0; network < 300; network++) {
      const [units, limit] = [2 + integer(40), 1 + integer(15)];
      const edges = range(integer(3 * units)).map(() => [integer(units), integer(units)]);
      const volumes = alike(units).map(() => 0.01 + uniform() ** 4);
      const clusterOf = compactClusters(graphOf(units, edges), volumes, limit);
      const inside = edges.filter(([a, b]) => clusterOf[a] === clusterOf[b]);
      expect(connectedParts(graphOf(units, inside))).toEqual(clusterOf);
      expect(largestCount(clusterOf)).toBeLessThanOrEqual(limit);
    }
  });

  it('cut a ring where it is quiet', () => {
    const ring = graphOf(
      4,
      range(4).map((unit) => [unit, (unit + 1) % 4]),
    );
    expect([...compactClusters(ring, Float64Array.of(9, 9, 1, 1), 2)]).toEqual([0, 0, 1, 1]);
    expect([...compactClusters(ring, Float64Array.of(1, 9, 9, 1), 2)]).toEqual([0, 1, 1, 0]);
  });

  it('cut few more edges of a large grid than squares do', () => {
    const side = 60;
    const edges = range(side * side).flatMap((unit) => [
      ...(unit % side > 0 ? [[unit - 1, unit]] : []),
      ...(unit >= side ? [[unit - side, unit]] : []),
    ]);
    const { uniform } = createRandom(1);
    const volumes = alike(side * side).map(() => 1 + uniform());
    const clusterOf = compactClusters(graphOf(side * side, edges), volumes, 36);
    const bySquares = 2 * side * (side / 6 - 1);
    const cut = edges.filter(([a, b]) => clusterOf[a] !== clusterOf[b]);
    expect(cut.length).toBeLessThan(1.6 * bySquares);
  });

  it('fill the cluster of a hub', () => {
    const star = graphOf(
      1000,
      range(1000).map((leaf) => [0, leaf]),
    );
    expect(largestCount(compactClusters(star, alike(1000), 600))).toBe(600);
  });
});
