/** Does the design that `plan --search` picks on two weeks beat coins on two other weeks? */
import { largestCount } from '../../src/experiment/adjacency.js';
import { withProposal } from '../../src/simulation/planning/proposals.js';
import { searchDesigns } from '../../src/simulation/planning/search.js';
import { cityExperiment } from '../support/city.js';
import { printTable } from './markdown.js';
import { readNyc } from './nyc.js';
import { mean, overTrials, widthOf } from './trial.js';

const planting = { effects: { trips: { direct: 0.05, spillover: -0.1 } } };

export async function run({ data, runs = 500 }: { data?: string; runs?: number }): Promise<void> {
  if (data === undefined) return console.log('\nThis study needs the NYC data: add --data FOLDER.');
  const [past, future] = [readNyc(data, 'first'), readNyc(data, 'last')];
  const coins = cityExperiment(1, {
    units: past.units.map(({ id }) => id),
    periods: { length: '1h', start: '2025-01-01T00:00:00Z', count: future.baseline.length },
    interference: { type: 'network', edges: past.edges },
    metrics: [{ id: 'trips' }],
  });
  const search = await searchDesigns(coins, past.baseline, { power: 0.8, seed: 1 });
  const { best } = search;
  const clusterOf = best.partition?.clusterOf ?? Int32Array.from(coins.units.keys());
  const name = `${best.design.type}: ${new Set(clusterOf).size} clusters of up to ${largestCount(clusterOf)}`;

  const measured = [coins, withProposal(coins, best, search.judged)].map((experiment) =>
    overTrials({ experiment, baseline: () => future.baseline, planting }, runs, (trial) => ({
      ...trial.result.average,
      truth: trial.truth,
      covered: trial.covered,
      harm: trial.result.verdict === 'harm',
    })),
  );
  const widths = measured.map((trials) =>
    mean(trials.flatMap(({ interval }) => (interval ? widthOf(interval) : []))),
  );
  const rows = measured.map((trials, at) => [
    ['Coins', `Picked (${name})`][at],
    ...['truth', 'estimate'].map((key) => mean(trials.map((trial) => trial[key])).toFixed(2)),
    widths[at].toFixed(2),
    (widths[at] / widths[0]).toFixed(3),
    ...[({ covered }) => covered, ({ interval }) => !interval, ({ harm }) => harm].map(
      (holds) => `${(100 * mean(trials.map(holds))).toFixed(1)}%`,
    ),
  ]);
  printTable(
    `The picked design on the month's last two weeks, in ${runs} runs`,
    [
      'Design',
      'Truth',
      'Mean estimate',
      'Mean width',
      'Over coins',
      'Covers',
      'Withheld',
      'Ends in `harm`',
    ],
    rows,
  );
}
