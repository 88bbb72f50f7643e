/** Worlds that are built, or were found, to mislead. */
import type { readNyc } from './nyc.js';
import { randomWorld } from './random-world.js';
import { dailyCycle, type World } from './world.js';

const units = Array.from({ length: 20 }, (_, at) => (at === 0 ? 'downtown' : `z${at}`));
const coins = (probability: number, hold = 1) => ({ type: 'bernoulli', probability, hold });
const counted = [{ id: 'y', kind: 'count' }];

/** 19 zones of size 100 in a ring gain 10%. The hub loses 36% times its neighbours' treated share. */
export function hubWorld(neighbours: number, size = 1000, periods = 336): World {
  const ring = units.slice(1);
  const edges = [
    ...ring.map((zone, at) => [zone, ring[(at + 1) % ring.length]]),
    ...ring.slice(0, neighbours).map((zone) => [units[0], zone]),
  ];
  return {
    keys: { units, design: coins(0.5), interference: { type: 'network', edges }, metrics: counted },
    periods,
    rate: (unit, period) => (unit === 0 ? size : 100) * dailyCycle(period),
    lift: (unit) => (unit === 0 ? -0.36 : 0.1),
    dose: (own, theirs, unit) => (unit === 0 ? theirs : own),
  };
}

/** 19 zones of size 50 gain 20%, and one of 2,500 loses 20%. A tenth are treated, for six periods. */
export function giantWorld(periods = 336): World {
  return {
    keys: { units, design: coins(0.1, 6), metrics: counted },
    periods,
    rate: (unit, period) => (unit === 0 ? 2500 : 50) * dailyCycle(period),
    lift: (unit) => (unit === 0 ? -0.2 : 0.2),
  };
}

/** No effect, on the mean of 10 events a day over 20 zones, of which a tenth are treated. */
export function sparseMeanWorld(periods = 336): World {
  return {
    keys: { units, design: coins(0.1), metrics: [{ id: 'y', kind: 'mean' }] },
    periods,
    rate: (_, period) => (10 / 24 / units.length) * dailyCycle(period),
    variation: 0.5,
    lift: () => 0,
  };
}

/** A harm so slight that the sequence stays near 0 for much of the run. */
export function slightHarmWorld(periods = 336): World {
  return {
    keys: { units, design: coins(0.5), metrics: counted },
    periods,
    rate: (_, period) => 100 * dailyCycle(period),
    lift: () => -0.012,
  };
}

export const KNOWN_WORLDS = {
  'A hub with 9 neighbours': hubWorld(9),
  'A hub with 6 neighbours': hubWorld(6),
  'A hub with 4 neighbours': hubWorld(4),
  'A hub with 9, and a tenth of the volume': hubWorld(9, 210),
  'A hub with 9, and a hundredth of the volume': hubWorld(9, 19),
  'One giant, 10% treated, hold 6': giantWorld(),
  'A mean of 10 events a day': sparseMeanWorld(),
  'A slight harm': slightHarmWorld(),
  // The worst that a search of the random worlds found: its effects change sign by unit and hour.
  'Two clusters with 80% of the volume': randomWorld(1613).world,
};

const NYC_HISTORY = 48;

/** The 20 busiest zones under coins, with their first two days as history. */
export function nycWorlds({ baseline }: ReturnType<typeof readNyc>): Record<string, World> {
  const lifted = (lift: number, alter?: World['alter']): World => ({
    keys: { units, design: coins(0.5) },
    periods: baseline.length - NYC_HISTORY,
    history: NYC_HISTORY,
    rate: (unit, period) => baseline[period + NYC_HISTORY].sums[unit],
    isRecorded: true,
    lift: () => lift,
    alter,
  });
  const extremeIn = (period: number) => (cells) => {
    if (cells.period === period) cells.sums[3] += 1e6;
  };
  return {
    'NYC, -5%': lifted(-0.05),
    'NYC, -5%, 1e6 in the history': lifted(-0.05, extremeIn(-10)),
    'NYC, -5%, 1e6 in period 100': lifted(-0.05, extremeIn(100)),
    'NYC, -4%': lifted(-0.04),
    'NYC, -4%, history in totals': lifted(-0.04, ({ period, counts }) => {
      if (period < 0) counts.fill(1);
    }),
    'NYC, +10%': lifted(0.1),
  };
}
