/** How often the decision is wrong with a primary metric and ten guardrails, and what that costs. */
import { parseConfig } from '../../src/config/parse.js';
import { isHarm } from '../../src/estimators/decision/finding.js';
import { Estimator } from '../../src/estimators/estimator.js';
import { emptyCells } from '../../src/experiment/cells.js';
import { citySettings } from '../../src/simulation/city.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { printTable } from './markdown.js';
import { mean } from './trial.js';

const [ZONES, PERIODS, ORDERS] = [12, 96, 40];
const GUARDRAILS = Array.from({ length: 10 }, (_, at) => `g${at}`);
const percent = (shares) => `${(100 * mean(shares)).toFixed(1)}%`;
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const coins = (keys = {}) => ({ type: 'bernoulli', probability: 0.5, ...keys });
const onGuardrails = (effect) => Object.fromEntries(GUARDRAILS.map((id) => [id, effect]));

/** Each outcome has a marketplace of its own, as independent metrics are the worst case. */
function apart(experiment, market) {
  const histories = experiment.metrics.map((metric, at) => {
    const alone = {
      ...experiment,
      id: metric.id,
      metrics: [metric],
      outcomes: [experiment.outcomes[at]],
    };
    return [...marketplace(alone, market)];
  });
  return histories[0].map(({ period }) => {
    const cells = emptyCells(experiment, period);
    histories.forEach((history, at) => {
      cells.sums.set(history[period].sums, at * ZONES);
      cells.counts.set(history[period].counts, at * ZONES);
    });
    return cells;
  });
}

/** The summary after each period. */
function* looksAt(world, seed: number) {
  const { keys = {}, guardrail = {}, effects = {}, market = {} } = world;
  const settings = citySettings(ZONES, {
    periods: { length: '1h', count: PERIODS },
    interference: { type: 'none' },
    metrics: [{ id: 'y' }, ...GUARDRAILS.map((id) => ({ id, ...guardrail }))],
    ...keys,
  });
  const [experiment] = parseConfig({ experiments: [settings] }).experiments;
  const baseline = apart(experiment, { seed, periods: PERIODS, orders: ORDERS, ...market });
  const estimator = new Estimator(experiment);
  for (const { cells } of plantEffects(experiment, baseline, { seed, effects })) {
    estimator.advance(cells);
    yield estimator.summary();
  }
}

const showsHarm = ({ verdict, recentHarm }) => verdict === 'harm' || recentHarm !== null;
const threeArms = {
  arms: { control: ['flat'], small: ['small'], large: ['large'] },
  design: coins({ probability: { small: 0.33, large: 0.33 } }),
};

/** In none of these is any metric harmed beyond its margin, or the primary one helped. */
const HARMLESS = {
  'No effect': {},
  'Run for four times the plan': { keys: { periods: { length: '1h', count: PERIODS / 4 } } },
  'Each guardrail harmed by just its `margin: 10%`': {
    guardrail: { margin: '10%' },
    effects: onGuardrails({ direct: -0.1 }),
  },
  'The same, for means': {
    guardrail: { kind: 'mean', margin: '10%' },
    effects: onGuardrails({ direct: -0.1 }),
  },
  'Carryover 1, hold 4': { keys: { carryover: 1, design: coins({ hold: 4 }) } },
  'Heavy tail': { market: { orders: 2, variation: 20 } },
  'Two treatments': { keys: threeArms },
};

function errors(world, runs: number) {
  const trials = Array.from({ length: runs }, (_, run) => {
    const ever = { harm: false, stop: false, ship: false };
    for (const { decision, results } of looksAt(world, run + 1)) {
      ever.harm ||= results.some(showsHarm);
      ever.stop ||= decision === 'stop';
      ever.ship ||= decision === 'ship';
    }
    return ever;
  });
  return ['harm', 'stop', 'ship'].map((key) => percent(trials.map((trial) => trial[key])));
}

/** A guardrail's finding does not depend on the others' outcomes, so one run tries all the sizes. */
function power(runs: number) {
  const sizes = [0.03, 0.04, 0.05, 0.07, 0.1];
  const sizeOf = (at) => sizes[at % sizes.length];
  const effects = Object.fromEntries(GUARDRAILS.map((id, at) => [id, { direct: -sizeOf(at) }]));
  const trials = Array.from({ length: runs }, (_, run) => {
    const waits = GUARDRAILS.map((_, at) => ({ size: sizeOf(at), own: Infinity, stop: Infinity }));
    for (const { results, lastPeriod } of looksAt({ effects }, run + 1)) {
      waits.forEach((wait, at) => {
        const result = results[at + 1];
        if (showsHarm(result)) wait.own = Math.min(wait.own, lastPeriod + 1);
        if (isHarm(result.finding)) wait.stop = Math.min(wait.stop, lastPeriod + 1);
      });
    }
    return waits;
  }).flat();
  return sizes.map((size) => [
    `${Math.round(100 * size)}%`,
    ...['own', 'stop'].flatMap((key) => {
      const waits = trials.filter((trial) => trial.size === size).map((trial) => trial[key]);
      return [percent(waits.map(Number.isFinite)), median(waits) < Infinity ? median(waits) : '-'];
    }),
  ]);
}

export async function run({ runs = 400, only = '' }): Promise<void> {
  const isWanted = (name) => new RegExp(only, 'i').test(name);
  const rows = Object.entries(HARMLESS)
    .filter(([name]) => isWanted(`False decisions: ${name}`))
    .map(([name, world]) => {
      const count = name === 'No effect' ? runs : Math.ceil(runs / 2);
      return [name, count, ...errors(world, count)];
    });
  const header = ['World', 'Runs', 'Some `harm` or recent harm', 'False `stop`', 'False `ship`'];
  if (rows.length > 0) printTable('False decisions', header, rows);
  if (!isWanted('Power')) return;
  const waits = ['Own `harm` or recent harm', 'Median wait', '`stop`', 'Median wait'];
  printTable('Power', ['Harm', ...waits], power(runs));
}
