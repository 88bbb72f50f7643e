/**
 * The paper's simulations, with the product's estimators in textbook mode. Each cell is ours, with
 * the paper's in brackets. Unless `runs` is given, a table has at least the paper's number of runs,
 * but for those on the college network.
 */
import type { Interval } from '../../src/estimators/report.js';
import { printTable } from './markdown.js';
import {
  collegeWorld,
  effectsOf,
  exactError,
  mean,
  observe,
  stableWorld,
  stratifiedWorld,
  textbook,
  times,
  type World,
} from './paper-worlds.js';

const NETWORKS = [1, 2, 3];
const fixed = (value: number) => value.toFixed(2);
const percent = (share: number) => `${(100 * share).toFixed(1)}%`;
const beside = (ours: string, paper: number | string) =>
  `${ours} (${typeof paper === 'number' ? fixed(paper) : paper})`;
const rmse = (values: number[], truth: number) =>
  Math.sqrt(mean(values.map((value) => (value - truth) ** 2)));
const moment = (values: number[], order: number) => {
  const centre = mean(values);
  return mean(values.map((value) => ((value - centre) / rmse(values, centre)) ** order));
};
/** A run without an interval counts as a miss. */
const coverage = (intervals: (Interval | null)[], truth: number) =>
  percent(
    mean(intervals.map((each) => Number(each !== null && each[0] <= truth && truth <= each[1]))),
  );

function lastPeriods(world: World, runs: number, variance: string, shrinkage: object) {
  const experiment = textbook(world, variance, shrinkage);
  return times(runs, (seed) => observe(experiment, world, seed).periods.at(-1));
}

/** The last period's estimates in each run: the TEC, then one shrinkage estimate for each window. */
function estimatesBy(world: World, runs: number, windows: number[]): number[][] {
  const byWindow = windows.map((window) => lastPeriods(world, runs, 'upper', { window }));
  return [
    byWindow[0].map(({ estimate }) => estimate),
    ...byWindow.map((all) => all.map(({ shrunk }) => shrunk.estimate)),
  ];
}

function errorsBy(world: World, runs: number, windows: number[]): number[] {
  const truth = effectsOf(world).at(-1);
  return estimatesBy(world, runs, windows).map((estimates) => rmse(estimates, truth));
}

function twoStage(runs = 1000): void {
  const world = stratifiedWorld();
  const truth = mean(effectsOf(world));
  const [upper, lower] = ['upper', 'lower'].map((variance) => {
    const experiment = textbook(world, variance);
    return times(runs, (seed) => observe(experiment, world, seed).average);
  });
  const estimates = upper.map(({ estimate }) => estimate);
  const error = rmse(estimates, truth);
  const row = (name: string, intervals: Interval[]) => [
    name,
    coverage(intervals, truth),
    mean(intervals.map(([low, high]) => high - low)).toFixed(3),
  ];
  printTable(
    `ATEC under the two-stage design, ${runs} runs (paper: 95.4%)`,
    ['Variance', 'Coverage', 'Mean length'],
    [
      row(
        '`upper`',
        upper.map(({ interval }) => interval),
      ),
      row(
        '`lower`',
        lower.map(({ interval }) => interval),
      ),
      row(
        'That of the runs',
        estimates.map((each) => [each - 1.96 * error, each + 1.96 * error]),
      ),
    ],
  );
  console.log(
    `\nTruth ${truth.toFixed(3)}, mean ${mean(estimates).toFixed(3)}, skewness ${fixed(moment(estimates, 3))}, kurtosis ${fixed(moment(estimates, 4))}.`,
  );
}

function errorBySize(runs = 200): void {
  const sizes = [50, 100, 250, 500, 750, 1000];
  const paper = {
    TEC: [64.68, 28.98, 5.8, 1.84, 0.95, 0.7],
    '2 steps': [14.17, 9.18, 3.72, 1.42, 0.68, 0.52],
    '5 steps': [4.39, 4.58, 3.01, 1.17, 0.58, 0.45],
  };
  const worlds = sizes.map((size) => stableWorld(size, 1));
  const errors = worlds.map((world) => errorsBy(world, runs, [2, 5]));
  printTable(
    `RMSE in period 20 by number of units, ${runs} runs`,
    ['Estimate', ...sizes],
    [
      ...Object.entries(paper).map(([name, theirs], row) => [
        name,
        ...errors.map((ours, at) => beside(fixed(ours[row]), theirs[at])),
      ]),
      ['TEC, exact', ...worlds.map((world) => fixed(exactError(world)))],
      [
        'TEC, exact, with no edges',
        ...sizes.map((size) => fixed(exactError(stableWorld(size, 1, 0)))),
      ],
    ],
  );
}

function intervals(runs = 1000, epsilon?: number): void {
  const kinds = [
    {
      interval: 'gaussian',
      variance: 'lower',
      covers: [92.9, 98.4, 95.9],
      lengths: [27.38, 26.62, 27.02],
    },
    {
      interval: 'gaussian',
      variance: 'upper',
      covers: [97.2, 99.8, 100],
      lengths: [34.04, 32.34, 33.33],
    },
    {
      interval: 'chebyshev',
      variance: 'lower',
      covers: [91.4, 94.1, 96.4],
      lengths: [62.47, 60.75, 61.66],
    },
    {
      interval: 'chebyshev',
      variance: 'upper',
      covers: [94.6, 95.6, 97.7],
      lengths: [77.67, 73.79, 76.04],
    },
  ];
  const [coverages, lengths] = [[], []];
  for (const { interval, variance, ...paper } of kinds) {
    const found = NETWORKS.map((network) => {
      const world = stableWorld(100, network);
      const all = lastPeriods(world, runs, variance, { window: 2, interval, epsilon }).map(
        ({ shrunk }) => shrunk.interval,
      );
      const given = all.filter((each) => each !== null);
      return {
        covers: coverage(all, effectsOf(world).at(-1)),
        length: mean(given.map(([low, high]) => high - low)),
        missing: 1 - given.length / runs,
      };
    });
    const name = `\`${interval}\`, \`${variance}\``;
    coverages.push([
      name,
      ...found.map(({ covers }, at) => beside(covers, `${paper.covers[at]}%`)),
      percent(mean(found.map(({ missing }) => missing))),
    ]);
    lengths.push([
      name,
      ...found.map(({ length }, at) => beside(fixed(length), paper.lengths[at])),
    ]);
  }
  const header = ['Interval', ...NETWORKS.map((network) => `Network ${network}`)];
  printTable(
    `Coverage of the 2-step interval, 100 units, epsilon ${epsilon ?? 'estimated'}, ${runs} runs`,
    [...header, 'No interval'],
    coverages,
  );
  printTable('Its mean length', header, lengths);
}

/** Tells how much of the gap to the paper's intervals comes from the estimate of epsilon. */
function knownEpsilon(runs?: number): void {
  intervals(runs, 3);
}

/** The same with an epsilon twice the truth, which puts more weight on the current period. */
function doubledEpsilon(runs = 300): void {
  intervals(runs, 6);
}

function errorByEpsilon(runs = 500): void {
  const factors = [1, 1.5, 2, 2.5, 3];
  const paper = { 2: [8.93, 8.81, 8.69, 8.55, 8.42], 5: [5.12, 6.2, 7.11, 7.91, 8.64] };
  const world = stableWorld(50, 1);
  const truth = effectsOf(world).at(-1);
  const plain = lastPeriods(world, runs, 'upper', { window: 2 });
  const rows = [2, 5].map((window) => [
    `${window} steps`,
    ...factors.map((factor, at) => {
      const estimates = plain.map(({ shrunk }, seed) => {
        const experiment = textbook(world, 'upper', { window, epsilon: factor * shrunk.epsilon });
        return observe(experiment, world, seed).periods.at(-1).shrunk.estimate;
      });
      return beside(fixed(rmse(estimates, truth)), paper[window][at]);
    }),
  ]);
  const tec = beside(
    fixed(
      rmse(
        plain.map(({ estimate }) => estimate),
        truth,
      ),
    ),
    33.27,
  );
  printTable(
    `RMSE by multiple of the estimated epsilon, 50 units, ${runs} runs`,
    ['Estimate', ...factors],
    [['TEC', ...factors.map(() => tec)], ...rows],
  );
  console.log(
    `\nThe mean estimate of epsilon is ${fixed(mean(plain.map(({ shrunk }) => shrunk.epsilon)))}; the truth is 3.`,
  );
}

function errorByWindow(runs = 200): void {
  const windows = [2, 3, 5, 10, 20];
  printTable(
    `RMSE by number of steps, 50 units, ${runs} runs`,
    ['Network', 1, ...windows],
    NETWORKS.map((network) => [
      network,
      ...errorsBy(stableWorld(50, network), runs, windows).map(fixed),
    ]),
  );
}

function collegeErrors(data: string, runs = 100): void {
  const world = collegeWorld(data, 0.3, 1, 20);
  const truth = effectsOf(world).at(-1);
  const paper = [
    ['TEC', 50.48, 0.26, 2548.5],
    ['2 steps', 3.57, 2.75, 5.19],
    ['5 steps', 3.31, 2.8, 3.09],
  ] as const;
  printTable(
    `Swarthmore: period 20, true effect ${fixed(truth)}, ${runs} runs`,
    ['Estimate', 'RMSE', 'Size of bias', 'Variance', 'Mean'],
    estimatesBy(world, runs, [2, 5]).map((estimates, row) => {
      const [name, ...theirs] = paper[row];
      const centre = mean(estimates);
      const ours = [rmse(estimates, truth), Math.abs(centre - truth), rmse(estimates, centre) ** 2];
      return [name, ...ours.map((value, at) => beside(fixed(value), theirs[at])), fixed(centre)];
    }),
  );
}

function collegeCoverage(data: string, runs = 100): void {
  const rows = [20, 100].map((periods) => {
    const world = collegeWorld(data, 0.35, 3, periods);
    const experiment = textbook(world);
    const averages = times(runs, (seed) => observe(experiment, world, seed).average);
    const estimates = averages.map(({ estimate }) => estimate).sort((a, b) => a - b);
    const truth = mean(effectsOf(world));
    const covers = coverage(
      averages.map(({ interval }) => interval),
      truth,
    );
    return [
      periods,
      beside(covers, 'about 80%'),
      ...[truth, estimates[runs >> 1], moment(estimates, 3)].map(fixed),
    ];
  });
  printTable(
    `Swarthmore: the ATEC, ${runs} runs`,
    ['Periods', 'Coverage', 'Truth', 'Median estimate', 'Skewness'],
    rows,
  );
}

export async function run({
  data,
  runs,
  only = '',
}: {
  data?: string;
  runs?: number;
  only?: string;
}): Promise<void> {
  const simulated = {
    twoStage,
    errorBySize,
    intervals,
    knownEpsilon,
    doubledEpsilon,
    errorByEpsilon,
    errorByWindow,
  };
  for (const [name, study] of Object.entries(simulated)) if (name.includes(only)) study(runs);
  if (data === undefined) return console.log('\nThe Swarthmore tables need --data.');
  for (const [name, study] of Object.entries({ collegeErrors, collegeCoverage })) {
    if (name.includes(only)) study(data, runs);
  }
}
