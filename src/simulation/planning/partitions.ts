/** The ways to share coins among units that a search compares. */
import { newVolumes, withOutcomes } from '../../estimators/overlap/volumes.js';
import { outcomesOf } from '../../estimators/terms/outcomes.js';
import { largestCount, undirectedGraph } from '../../experiment/adjacency.js';
import type { PeriodCells } from '../../experiment/cells.js';
import type { Experiment } from '../../experiment/experiment.js';
import { numbered } from '../../experiment/memo.js';
import { compactClusters, connectedParts } from './clusters.js';
import { asHistory } from './history.js';

export interface Clustering {
  /** `own` is the user's clusters, and `parts` the network's connected parts. */
  readonly kind: 'units' | 'market' | 'own' | 'groups' | 'parts' | 'compact';
  /** By unit: the number of its cluster, in order of first appearance. */
  readonly clusterOf: Int32Array;
}

const SMALLEST_LIMIT = 3;
/** A little over a half, so that the largest clusters can be two with a natural border. */
const LARGEST_SHARE = 0.6;
const MOST_LIMITS = 5;

/** All are distinct. `labels` gives each unit's cluster, if the user has any. */
export function partitionsOf(
  experiment: Experiment,
  history: readonly PeriodCells[],
  labels: readonly (string | undefined)[],
): Clustering[] {
  const { units, interference } = experiment;
  const found: Clustering[] = [
    { kind: 'units', clusterOf: Int32Array.from(units.keys()) },
    { kind: 'market', clusterOf: new Int32Array(units.length) },
  ];
  if (labels.every((label) => label !== undefined)) {
    found.push({ kind: 'own', clusterOf: numbered(labels) });
  }
  if (interference.type === 'group') {
    found.push({ kind: 'groups', clusterOf: numbered(units.map((unit, at) => unit.group ?? at)) });
  }
  if (interference.type === 'network') {
    const graph = undirectedGraph(units.length, interference.edges);
    const parts = connectedParts(graph);
    const volumes = volumesOf(experiment, history);
    found.push({ kind: 'parts', clusterOf: parts });
    for (const limit of limitsFor(largestCount(parts))) {
      found.push({ kind: 'compact', clusterOf: compactClusters(graph, volumes, limit) });
    }
  }
  const keys = found.map(({ clusterOf }) => clusterOf.join());
  return found.filter((_, at) => keys.indexOf(keys[at]) === at);
}

/** Sizes of clusters in even ratios, each at least about double the last. */
function limitsFor(connectedUnits: number): number[] {
  const largest = Math.ceil(LARGEST_SHARE * connectedUnits);
  if (largest <= SMALLEST_LIMIT) return [largest];
  const range = largest / SMALLEST_LIMIT;
  const steps = Math.min(MOST_LIMITS - 1, Math.ceil(Math.log2(range)));
  return Array.from({ length: steps + 1 }, (_, step) =>
    Math.round(SMALLEST_LIMIT * range ** (step / steps)),
  );
}

/** Of the first metric, within the first contrast's segment. An idle unit keeps a trace. */
function volumesOf(experiment: Experiment, history: readonly PeriodCells[]): Float64Array {
  const everyone = asHistory(experiment);
  const [{ segment }] = experiment.contrasts;
  const { means } = history.reduce(
    (sum, cells) => withOutcomes(sum, outcomesOf(everyone, experiment.metrics[0], cells)),
    newVolumes(experiment.units.length),
  );
  const largest = means.reduce((most, mean) => Math.max(most, mean), 0) || 1;
  return means.map((mean, unit) => (segment?.[unit] === 0 ? 0 : mean / largest) + 1e-6);
}
