import { parseConfig } from '../../src/config/parse.js';
import { citySettings } from '../../src/simulation/city.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { createRandom, lognormal } from '../../src/simulation/random.js';
import { mean } from './trial.js';

/** One week of hours; a market alone gets two. */
const PERIODS = 168;

const coins = (keys = {}) => ({ type: 'bernoulli', probability: 0.5, ...keys });
const alone = { interference: { type: 'none' } };
const direct = { direct: 0.05 };
const spilling = { direct: 0.05, spillover: -0.1 };
const lasting = { direct: 0.05, carryover: 0.03 };
const twoStage = { type: 'two-stage', probability: 0.5, high: 0.8, low: 0.2 };

/** Each is [configuration keys, planted effect, market]. The default interference is the network. */
export const DESIGNS = {
  Bernoulli: [alone, direct],
  'Bernoulli, no effect': [alone, {}],
  'Ramp from 10% to 50%': [
    {
      ...alone,
      design: coins({
        probability: [
          { from: 0, value: 0.1 },
          { from: 48, value: 0.5 },
        ],
      }),
    },
    direct,
  ],
  'Blocks of 2': [{ ...alone, design: { type: 'blocks', size: 2 } }, direct],
  'Matched pairs': [{ ...alone, design: { type: 'stratified', treated: 1 } }, direct],
  'Spillover, Bernoulli': [{}, spilling],
  'Spillover, cluster': [{ design: { type: 'cluster', probability: 0.5 } }, spilling],
  'Spillover, complete': [{ design: { type: 'complete', treated: 20 } }, spilling],
  'Spillover in groups, two-stage': [
    { design: twoStage, interference: { type: 'group' } },
    spilling,
  ],
  'Carryover 2': [{ ...alone, carryover: 2 }, lasting],
  'Both, Bernoulli held 2': [
    { carryover: 1, design: coins({ hold: 2 }) },
    { ...spilling, carryover: 0.03 },
  ],
  'Both, cluster held 3': [
    { carryover: 1, design: { type: 'cluster', probability: 0.5, hold: 3 } },
    { ...spilling, carryover: 0.03 },
  ],
};

export const MARKETS = {
  'One market': [alone, direct, { zones: 1, orders: 800 }],
  'One market, carryover 2': [{ ...alone, carryover: 2 }, lasting, { zones: 1, orders: 800 }],
  'Mean metric': [
    { ...alone, metrics: [{ id: 'y', kind: 'mean' }] },
    direct,
    { volume: { direct: 0.1 } },
  ],
  'Mean metric, spillover': [{ metrics: [{ id: 'y', kind: 'mean' }] }, spilling],
  'Rare outcome (1 cell in 200)': [alone, { direct: 0.3 }, { orders: 0.005 }],
  'Rare outcome, 10% treated': [
    { ...alone, design: coins({ probability: 0.1 }) },
    { direct: 0.3 },
    { orders: 0.005 },
  ],
  'Heavy tail': [alone, direct, { orders: 2, variation: 20 }],
};

const shared = { periods: { length: '1h' }, metrics: [{ id: 'y' }] };

/** Each unit with the next in the list, which for the NYC data is in order of size. */
const paired = (units) =>
  units.length === 1 ? units : units.map((unit, at) => ({ ...unit, stratum: `p${at >> 1}` }));

/** A fresh simulated city for each seed. */
export function inCity(
  [keys, effect, { zones = 40, volume = undefined, ...market } = {}],
  planting = {},
) {
  const city = citySettings(zones, { ...shared, ...keys });
  const [experiment] = parseConfig({
    experiments: [{ ...city, units: paired(city.units) }],
  }).experiments;
  return {
    experiment,
    baseline: (seed, periods = zones === 1 ? 2 * PERIODS : PERIODS) =>
      marketplace(experiment, { seed, periods, ...market }),
    planting: { effects: { y: effect }, volume, ...planting },
  };
}

/** The recorded trips under fresh assignments; for a market's scenario, outcomes derived from them. */
export function inNyc(nyc, [keys, effect, market = {}], planting = {}) {
  const { units, edges, baseline } = market.zones === 1 ? asOneMarket(nyc) : nyc;
  const settings = {
    id: 'nyc',
    units: paired(units),
    design: coins(),
    interference: { type: 'network', edges },
  };
  const [experiment] = parseConfig({
    experiments: [{ ...settings, ...shared, ...keys }],
  }).experiments;
  const derived = experiment.metrics[0].kind === 'mean' || market.orders < 20;
  return {
    experiment,
    baseline: (seed) =>
      derived ? asOrders(baseline, market, createRandom(seed, 'orders')) : baseline,
    planting: { effects: { y: effect }, volume: market.volume, ...planting },
  };
}

/** Trips become orders of random value, thinned to the market's mean number per cell if it has one. */
function asOrders(baseline, { orders = undefined, variation = 0.5 }, random) {
  const meanTrips = mean(baseline.map(({ sums }) => mean(sums)));
  return baseline.map((cells) => {
    const counts = cells.sums.map((trips) =>
      orders ? random.poisson((trips * orders) / meanTrips) : trips,
    );
    const sums = counts.map(
      (count) => count && count * lognormal(random, variation / Math.sqrt(count)),
    );
    return { ...cells, sums, counts };
  });
}

/** All zones' trips as one market. */
function asOneMarket({ baseline }) {
  const total = (values) => Float64Array.of(values.reduce((sum, value) => sum + value));
  return {
    units: ['city'],
    edges: [],
    baseline: baseline.map(({ period, sums, counts }) => ({
      period,
      arms: new Uint8Array(1),
      sums: total(sums),
      counts: total(counts),
    })),
  };
}
