import { emptyCells, type PeriodCells } from '../experiment/cells.js';
import { clockOf } from '../experiment/clock.js';
import { DAY } from '../experiment/durations.js';
import type { Experiment } from '../experiment/experiment.js';
import { outcomeName } from '../experiment/outcome.js';
import { createRandom, lognormal, type Random } from './random.js';

export interface Market {
  readonly seed: number;
  /** Default: `periods.first`. */
  readonly from?: number;
  /** The number of periods from `from` on. May be Infinity. */
  readonly periods: number;
  /** The number of periods before `from`. Default 0. */
  readonly history?: number;
  /** Orders in an average zone and period. Default 20. */
  readonly orders?: number;
  /** The standard deviation of an order's value, over its mean. Default 0.5; 5 is a heavy tail. */
  readonly variation?: number;
}

/** For experiments whose periods have no length. */
const PERIODS_PER_DAY = 24;
const MEAN_REVENUE = 20;
const MEAN_WAIT = 5;

/**
 * An untreated marketplace whose zones are the experiment's units. Orders arrive at a rate that is
 * the product of the zone's size, a daily and a weekly cycle, and lasting shocks to the whole city
 * and to the zone. Each order has a value for every outcome. One that only `mean` metrics read is
 * like a wait, which grows with demand; one that a `reading` metric reads is measured once a period;
 * any other is like revenue.
 */
export function* marketplace(experiment: Experiment, market: Market): Generator<PeriodCells, void> {
  const { first, length } = experiment.periods;
  const { from = first, history = 0, orders = 20, variation = 0.5 } = market;
  const random = createRandom(market.seed, `marketplace/${experiment.id}`);
  const periodsPerDay = length === null ? PERIODS_PER_DAY : DAY / length;
  const clock = clockOf(experiment.periods);
  const kinds = experiment.outcomes.map((outcome) => simulatedKindOf(experiment, outcome));
  const cityShock = shocks(random, 0.1, 0.8);
  const zones = experiment.units.map(() => ({
    size: orders * lognormal(random, 0.6),
    price: lognormal(random, 0.15),
    peak: 0.75 + 0.05 * random.normal(),
    shock: shocks(random, 0.08, 0.7),
  }));

  for (let period = from - history; period < from + market.periods; period++) {
    random.seek(period);
    const cells = emptyCells(experiment, period);
    const day = ((clock?.wallNumberOf(period) ?? period) - first) / periodsPerDay;
    const city = cityShock() * (1 + 0.1 * Math.sin((2 * Math.PI * day) / 7));
    zones.forEach(({ size, price, peak, shock }, unit) => {
      const demand = city * shock() * (1 + 0.6 * Math.cos(2 * Math.PI * (day - peak)));
      const placed = random.poisson(size * demand);
      kinds.forEach((kind, outcome) => {
        const count = kind === 'reading' ? 1 : placed;
        if (count === 0) return;
        const mean = kind === 'revenue' ? MEAN_REVENUE * price : MEAN_WAIT * (0.7 + 0.3 * demand);
        const cell = outcome * zones.length + unit;
        cells.counts[cell] = count;
        // One draw with the mean and variance of the whole sum, so that the cost ignores volume.
        cells.sums[cell] = count * mean * lognormal(random, variation / Math.sqrt(count));
      });
    });
    yield cells;
  }
}

export function simulatedKindOf(
  { metrics }: Experiment,
  outcome: string,
): 'revenue' | 'wait' | 'reading' {
  const readers = metrics.filter(
    (metric) => metric.kind !== 'ratio' && outcomeName(metric) === outcome,
  );
  if (readers.some(({ kind }) => kind === 'reading')) return 'reading';
  return readers.every(({ kind }) => kind === 'mean') ? 'wait' : 'revenue';
}

/** Successive factors whose logs are a stationary first-order autoregression. */
function shocks(random: Random, deviation: number, persistence: number): () => number {
  const innovation = deviation * Math.sqrt(1 - persistence ** 2);
  let level = deviation * random.normal();
  return () => Math.exp((level = persistence * level + innovation * random.normal()));
}
