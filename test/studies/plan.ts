/** Is the effect that `plan` calls detectable detected in 80% of runs? */
import { marketplace } from '../../src/simulation/marketplace.js';
import { cityExperiment } from '../support/city.js';
import { printTable } from './markdown.js';
import { readNyc } from './nyc.js';
import { calibrate } from './plan-calibration.js';

const PERIODS = 336;
const common = {
  periods: { length: '1h', start: '2025-01-01T00:00:00Z', count: PERIODS },
  metrics: [{ id: 'revenue' }],
};
const none = { type: 'none' };
const coin = { type: 'bernoulli', probability: 0.5 };

function simulated(name: string, zones: number, settings: object, market: object = {}) {
  const experiment = cityExperiment(zones, { ...common, ...settings });
  return {
    name,
    experiment,
    history: [...marketplace(experiment, { seed: 1, periods: PERIODS, ...market })],
  };
}

export async function run({ data, runs = 400 }: { data?: string; runs?: number }): Promise<void> {
  const scenarios = [
    simulated('40 zones with spillover', 40, {}),
    simulated('40 zones, 10% treated', 40, {
      interference: none,
      design: { ...coin, probability: 0.1 },
    }),
    simulated('10 clusters, carryover 1, hold 4', 40, {
      interference: { type: 'group' },
      design: { type: 'cluster', probability: 0.5, hold: 4 },
      carryover: 1,
    }),
    simulated('One market', 1, {}, { orders: 200 }),
    simulated('Wait per order', 40, {
      interference: none,
      metrics: [{ id: 'wait', kind: 'mean', goal: 'decrease' }],
    }),
    simulated('Heavy-tailed revenue', 40, { interference: none }, { orders: 2, variation: 5 }),
  ];
  if (data !== undefined) {
    const { units, baseline } = readNyc(data);
    const experiment = cityExperiment(1, { ...common, units, interference: none });
    scenarios.push({ name: 'NYC taxi trips', experiment, history: baseline });
  }
  const rows = [];
  for (const { name, experiment, history } of scenarios) {
    const { detectable, power, medianPeriods } = await calibrate(experiment, history, { runs });
    const percents = [detectable.relative, power].map((share) => `${(100 * share).toFixed(1)}%`);
    rows.push([name, ...percents, detectable.medianPeriods, medianPeriods]);
  }
  printTable(
    `The plan against ${runs} fresh runs with its effect planted`,
    ['Scenario', 'Detectable effect', 'Detected', 'Median wait, planned', 'Median wait, found'],
    rows,
  );
}
