/** Experiments that keep or break what they declare, for the checks that read outcomes. */
import { Checks } from '../../src/estimators/checks/index.js';
import { CONTROL, TREATED, UNASSIGNED, type PeriodCells } from '../../src/experiment/cells.js';
import type { Experiment } from '../../src/experiment/experiment.js';
import { isIncluded } from '../../src/experiment/life.js';
import { rosterOf } from '../../src/experiment/roster.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { createRandom } from '../../src/simulation/random.js';
import { inCity } from './scenarios.js';
import { mean } from './trial.js';

export interface World {
  /** As declared. */
  experiment: Experiment;
  cells(seed: number): PeriodCells[];
}

/** Makes a scenario of scenarios.ts from [configuration keys, planted effect, market]. */
export type Place = (scenario: unknown[]) => { experiment; baseline; planting };

/** A planted carryover lasts one period if none is declared. */
export function planted(place: Place, keys, effect, { market = {} } = {}): World {
  const { experiment, baseline, planting } = place([keys, effect, market]);
  return {
    experiment,
    cells: (seed) =>
      Array.from(
        plantEffects(experiment, baseline(seed), { ...planting, seed }),
        ({ cells }) => cells,
      ),
  };
}

/** The same experiment with no interference declared, and its edges to be tested. */
export function denyingSpillover({ experiment, cells }: World): World {
  const { edges } = experiment.interference as { edges: Int32Array };
  return { experiment: { ...experiment, interference: { type: 'none', edges } }, cells };
}

type Chance = (cell: { unit: number; period: number; all: PeriodCells[] }) => number;

/** No effect, and each cell's coin has a chance of its own. The design declares the usual ones. */
export function withChances(place: Place, chanceOf: () => Chance, market = {}): World {
  const { experiment, baseline } = place([{ interference: { type: 'none' } }, {}, market]);
  return {
    experiment,
    cells(seed) {
      const [all, chance, { uniform }] = [[...baseline(seed)], chanceOf(), createRandom(seed)];
      return all.map((cells, period) => ({
        ...cells,
        arms: cells.arms.map((_, unit) =>
          uniform() < chance({ unit, period, all }) ? TREATED : CONTROL,
        ),
      }));
    },
  };
}

export function medianOf(values: ArrayLike<number>): number {
  return Float64Array.from(values).sort()[values.length >> 1];
}

/** `high` where a cell's own outcome, `lag` periods before, is above its unit's median. */
export function byDemand(high: number, low: number, lag: number): () => Chance {
  return () => {
    const medians: number[] = [];
    return ({ unit, period, all }) => {
      medians[unit] ??= medianOf(all.map(({ sums }) => sums[unit]));
      return period < lag ? 0.5 : all[period - lag].sums[unit] > medians[unit] ? high : low;
    };
  };
}

/** `high` for the larger half of the units. */
export function bySize(high: number, low: number): () => Chance {
  return () => {
    let isLarge: boolean[];
    return ({ unit, all }) => {
      if (!isLarge) {
        const sizes = Array.from(all[0].sums, (_, at) => mean(all.map(({ sums }) => sums[at])));
        isLarge = sizes.map((size) => size >= medianOf(sizes));
      }
      return isLarge[unit] ? high : low;
    };
  };
}

/** Half of the cells are eligible, in spells, and have higher outcomes. Only those toss a coin. */
export function withEligibility(place: Place, lift: number): World {
  const { experiment, baseline } = place([{ ...NONE, ...coins({ probability: 0.25 }) }, {}]);
  return {
    experiment,
    cells(seed) {
      const { uniform } = createRandom(seed, 'eligibility');
      let eligible = experiment.units.map(() => uniform() < 0.5);
      return Array.from(baseline(seed), (cells: PeriodCells) => {
        eligible = eligible.map((was) => was !== uniform() < 0.2);
        return {
          ...cells,
          arms: cells.arms.map((_, unit) =>
            eligible[unit] && uniform() < 0.5 ? TREATED : CONTROL,
          ),
          sums: cells.sums.map((sum, unit) => sum * (eligible[unit] ? 1 + lift : 1)),
        };
      });
    },
  };
}

export function filedLate({ experiment, cells }: World): World {
  return {
    experiment,
    cells: (seed) =>
      cells(seed).flatMap((each, at, all) => (at > 0 ? { ...each, arms: all[at - 1].arms } : [])),
  };
}

/** The checks after the last period, by id. They need no estimator. */
export function checked({ experiment, cells }: World, seed: number) {
  const checks = new Checks(experiment);
  for (const period of cells(seed)) checks.advance(period);
  return Object.fromEntries(checks.results().map((check) => [check.id, check]));
}

/** Each cell's outcome is multiplied by `factor`, which may read the period's arms. */
export function rescaled({ experiment, cells }: World, factor): World {
  return {
    experiment,
    cells: (seed) =>
      cells(seed).map((each) => ({
        ...each,
        sums: each.sums.map((sum, unit) => sum * factor(unit, each)),
      })),
  };
}

export const NONE = { interference: { type: 'none' } };
export const coins = (keys = {}) => ({ design: { type: 'bernoulli', probability: 0.5, ...keys } });
export const DESIGNS = {
  coins: coins(),
  'held draws': coins({ hold: 3 }),
  'a ramp': coins({
    probability: [
      { from: 0, value: 0.05 },
      { from: 48, value: 0.5 },
    ],
  }),
  clusters: { design: { type: 'cluster', probability: 0.5 } },
  'two stages': { design: { type: 'two-stage', probability: 0.5, high: 0.8, low: 0.2 } },
  'a fixed total': { design: { type: 'complete', treated: 15 } },
};

/** A quarter of the units join late, a quarter leave early, and two stretches are excluded. */
export function withComingsAndGoings({ experiment, cells }: World): World {
  const spans = [{ from: 20 }, { until: 100 }, {}, {}];
  const exclude = [30, 70].map((from) => ({ from, until: from + 4, reason: null }));
  const changed = {
    ...experiment,
    units: experiment.units.map((unit, at) => ({ ...unit, ...spans[at % 4] })),
    periods: { ...experiment.periods, exclude },
  };
  return {
    experiment: changed,
    cells: (seed) =>
      cells(seed)
        .filter(({ period }) => isIncluded(changed.periods, period))
        .map((each) => rosterOf(changed).restrict(each)),
  };
}

/** A fifth of the assignments are lost, and so are some readings and half a day of outcomes. */
function withLosses({ experiment, cells }: World): World {
  return {
    experiment,
    cells(seed) {
      const { uniform } = createRandom(seed, 'losses');
      return cells(seed).map((each) => {
        const isDown = each.period >= 60 && each.period < 72;
        const counts = each.counts.map((count) => (isDown || uniform() < 0.3 ? 0 : count));
        return {
          ...each,
          arms: each.arms.map((arm) => (uniform() < 0.2 ? UNASSIGNED : arm)),
          sums: each.sums.map((sum, cell) => (counts[cell] > 0 ? sum : 0)),
          counts,
        };
      });
    },
  };
}

/** Effects many times the noise are the hard case: a check must not take them for others. */
const strong = { direct: 1 };
const spilling = { direct: 1, spillover: -0.5 };
const quiet = { market: { orders: 500 } };
const tested = (keys, effect, more = {}) => denyingSpillover(planted(inCity, keys, effect, more));
const threeMetrics = [
  { id: 'y' },
  { id: 'n', kind: 'count', from: 'y' },
  { id: 'mean', kind: 'mean', from: 'y' },
];

export const SOUND_WORLDS: Record<string, World> = {
  'No effect': tested({}, {}),
  ...Object.fromEntries(
    Object.entries(DESIGNS).map(([name, design]) => [
      `A strong direct effect, under ${name}`,
      tested(design, strong, quiet),
    ]),
  ),
  ...Object.fromEntries(
    ['coins', 'clusters', 'two stages', 'a fixed total'].map((name) => [
      `Strong declared spillover, under ${name}`,
      planted(inCity, DESIGNS[name], spilling, quiet),
    ]),
  ),
  'Strong declared carryover of the other sign': tested(
    { carryover: 2 },
    { direct: 1, carryover: -0.5 },
    quiet,
  ),
  'Declared carryover and spillover, held draws': planted(
    inCity,
    { carryover: 1, ...coins({ hold: 2 }) },
    { ...spilling, carryover: 0.5 },
    quiet,
  ),
  'Lost assignments and readings, and an outage': withLosses(
    tested({ metrics: [{ id: 'y', kind: 'reading' }] }, strong),
  ),
  'Lost assignments and outcomes, under a fixed total': withLosses(
    tested(DESIGNS['a fixed total'], strong, quiet),
  ),
  'A trend, and a tenfold step': rescaled(
    tested({}, strong, quiet),
    (_, { period }) => (1 + period / 50) * (period < 100 ? 1 : 10),
  ),
  'An effect that follows the hour, in sign too': rescaled(
    tested({}, {}, quiet),
    (unit, { arms, period }) => 1 + (arms[unit] === TREATED ? 0.8 * Math.sin(period / 3.82) : 0),
  ),
  'Effects of both signs, in sizes over three orders': rescaled(
    tested({}, {}, quiet),
    (unit, { arms }) =>
      10 ** (unit % 4) * (arms[unit] === TREATED ? 1 + (unit % 3 ? 0.5 : -0.5) : 1),
  ),
  'Joins, leaves and exclusions': withComingsAndGoings(tested(coins({ hold: 3 }), strong, quiet)),
  'Three metrics, with an effect on volume': tested({ metrics: threeMetrics }, strong, {
    market: { volume: { direct: 0.5 } },
  }),
  'A rare outcome, 10% treated': tested(coins({ probability: 0.1 }), strong, {
    market: { orders: 0.02 },
  }),
  'A heavy tail': tested({}, strong, { market: { orders: 2, variation: 20 } }),
  'Four units, one treated': tested({ design: { type: 'complete', treated: 1 } }, strong, {
    market: { zones: 4, orders: 500 },
  }),
  'Two clusters': tested(DESIGNS.clusters, strong, { market: { zones: 8, orders: 500 } }),
  'Seven draws, each held for a day': tested(coins({ hold: 24 }), strong, quiet),
  'Two units': tested({}, strong, { market: { zones: 2, orders: 500 } }),
  'One market, declared carryover of the other sign': planted(
    inCity,
    { ...NONE, carryover: 1 },
    { direct: 1, carryover: -0.9 },
    { market: { zones: 1, orders: 800 } },
  ),
  'One market': planted(inCity, NONE, strong, { market: { zones: 1, orders: 800 } }),
};
