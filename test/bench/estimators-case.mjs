// One case of the estimators' benchmark, in a process of its own so that its memory is its own.
import { readFileSync } from 'node:fs';
import { performance } from 'node:perf_hooks';
import { parseConfig } from '../../dist/config/parse.js';
import { Estimator } from '../../dist/estimators/estimator.js';
import { emptyCells } from '../../dist/experiment/cells.js';
import { createAssigner } from '../../dist/simulation/assignment.js';
import { createRandom } from '../../dist/simulation/random.js';

const { world, size, textbook, additive, edgesFile } = JSON.parse(process.argv[2]);
const PERIODS = 40;
const ids = Array.from({ length: size }, (_, unit) => String(unit));
const random = createRandom(1);
const anyUnit = () => ids[Math.floor(random.uniform() * size)];
const inOneCluster = () => ids.map((id) => ({ id, cluster: 'all', group: 'all' }));

const worlds = {
  network: () => ({
    units: ids,
    interference: {
      type: 'network',
      edges: Array.from({ length: 3 * size }, () => [anyUnit(), anyUnit()]),
    },
  }),
  cluster: () => ({
    units: inOneCluster(),
    interference: { type: 'group' },
    design: { type: 'cluster', probability: 0.5 },
  }),
  swarthmore: () => {
    const edges = readFileSync(edgesFile, 'utf8')
      .trim()
      .split(/\r?\n/)
      .slice(1)
      .map((line) => line.split(','));
    return {
      units: [...new Set(edges.flat())],
      interference: { type: 'network', edges },
      contrasts: [
        {
          id: 'mostly',
          treated: { own: 1, share: { gt: 0.5 } },
          control: { own: 0, share: { lt: 0.5 } },
        },
      ],
    };
  },
};
const settingsOf = () => ({
  id: 'bench',
  design: { type: 'bernoulli', probability: 0.5 },
  metrics: [{ id: 'y' }],
  analysis: textbook
    ? { adjustment: 'none', variance: 'upper', shrinkage: { weights: 'plug-in' } }
    : {},
  ...(additive && { contrasts: [{ id: 'total', assume: 'additive' }] }),
  ...worlds[world](),
});

function timed(work) {
  const start = performance.now();
  return [work(), performance.now() - start];
}

function parsed(settings) {
  return timed(() => parseConfig({ experiments: [settings] }).experiments[0]);
}

// The harness keeps no object for each unit or edge, as the collector's time for those would count.
const [experiment, parsing] = parsed(settingsOf());
const [estimator, building] = timed(() => new Estimator(experiment));
const times = [];
const assign = createAssigner(experiment, createRandom(1, 'arms'));
const levels = Float64Array.from(experiment.units, () => 100 + 600 * random.uniform());
for (let period = -3; period < PERIODS; period++) {
  const cells = emptyCells(experiment, period);
  if (period >= 0) cells.arms.set(assign(period));
  const demand = 1 + 0.6 * Math.sin((2 * Math.PI * period) / 24) + 0.1 * random.normal();
  levels.forEach((level, unit) => (cells.sums[unit] = level * demand * (0.5 + random.uniform())));
  cells.counts.fill(20);
  const [, time] = timed(() => estimator.advance(cells));
  if (cells.period >= 0) times.push(time);
}
const { variance } = estimator.summary().results[0].average;
if (!(variance > 0)) throw new Error(`The variance is ${variance}.`);

// Joint probabilities are computed on first use, so what early periods take beyond the usual is set-up.
const period = times.slice(-11).toSorted((a, b) => a - b)[5];
const setUp = parsing + building + times.reduce((sum, time) => sum + Math.max(0, time - period), 0);
console.log(JSON.stringify({ setUp, period, megabytes: process.resourceUsage().maxRSS / 1024 }));
