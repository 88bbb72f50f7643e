import { expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { createRandom } from '../../src/simulation/random.js';
import { experimentOf, panel, resultOf, unitNames } from './panel.js';

const sum = (values) => values.reduce((total, value) => total + value, 0);
const once = { draws: [0] };
const unitsOf = (count) => unitNames(count).map((id, at) => ({ id, stratum: `s${at >> 1}` }));
const halfWidth = ({ average: { interval } }) => (interval[1] - interval[0]) / 2;

/** Units of very different sizes, in a market that grows by a third once the draw is made. */
const drifting =
  (units) =>
  ({ period, unit, treated, noise }) =>
    (100 + (900 * ((7 * unit) % units)) / units) * (period < 0 ? 1 : 4 / 3) + 5 * treated + noise;

test.each([
  { type: 'complete', treated: 20 },
  { type: 'bernoulli', probability: 0.5 },
  { type: 'stratified', treated: 1 },
])('under %j, the earlier means take out a drift that follows size', (design) => {
  const experiment = experimentOf({
    units: unitsOf(40),
    design: { ...design, ...once },
    periods: { count: 20 },
  });
  const result = resultOf(experiment, drifting(40), { from: -20, periods: 20 });
  expect(halfWidth(result)).toBeLessThan(1.5);
  expect(Math.abs(result.average.estimate - 5)).toBeLessThan(1.5);
});

test('under a fixed total, that regression leaves the estimate exactly unbiased', () => {
  const design = { type: 'complete', treated: 4, ...once };
  const experiment = experimentOf({ units: unitNames(10), design, periods: { count: 2 } });
  const { normal } = createRandom(1);
  const effects = unitNames(10).map(() => 3 + 2 * normal());
  const untreated = panel(experiment, (cell) => drifting(10)({ ...cell, treated: 0 }), {
    from: -6,
    periods: 2,
  });
  const results = Array.from({ length: 1024 }, (_, bits) =>
    Uint8Array.from(effects, (__, unit) => (bits >> unit) & 1),
  )
    .filter((treated) => sum(treated) === 4)
    .map((treated) => {
      const cells = untreated.map((each) => ({
        ...each,
        arms: treated.map((arm) => (each.period < 0 ? 0 : arm + 1)),
        sums: each.sums.map((y, unit) => y + (each.period < 0 ? 0 : treated[unit] * effects[unit])),
      }));
      return estimateAll(experiment, cells).results[0].average;
    });
  const mean = (of) => sum(results.map(of)) / results.length;
  const truth = sum(effects) / 10;
  expect(mean(({ estimate }) => estimate)).toBeCloseTo(truth, 8);
  const variance = mean(({ estimate }) => (estimate - truth) ** 2);
  expect(mean((each) => each.variance)).toBeGreaterThan(variance);
  // Without the regression, the drift alone would give a variance of thousands.
  expect(variance).toBeLessThan(100);
});

test('without a forecast, matched pairs get the estimate and variance of a paired analysis', () => {
  const experiment = experimentOf({
    units: unitsOf(12),
    design: { type: 'stratified', treated: 1, ...once },
    analysis: { adjustment: 'none' },
  });
  const outcome = ({ unit, treated, noise }) => 100 + (unit >> 1) + 30 * treated + noise;
  const cells = panel(experiment, outcome, { periods: 5 });
  const signed = (unit) =>
    sum(cells.map(({ arms, sums }) => (2 * arms[unit] - 3) * sums[unit])) / 5;
  const differences = [0, 2, 4, 6, 8, 10].map((unit) => signed(unit) + signed(unit + 1));
  const mean = sum(differences) / 6;
  const { average } = estimateAll(experiment, cells).results[0];
  expect(average.estimate).toBeCloseTo(mean, 9);
  expect(average.variance).toBeCloseTo(sum(differences.map((d) => (d - mean) ** 2)) / 30, 9);
});

const threeArms = (units, treated, count) =>
  experimentOf({
    units: unitNames(units),
    arms: { control: 'a', small: 'b', large: 'c' },
    design: { type: 'complete', treated, ...once },
    periods: { count },
  });

test('with three arms under a fixed total, each estimate is exactly unbiased', () => {
  const experiment = threeArms(10, { small: 2, large: 1 }, 2);
  const untreated = panel(experiment, (cell) => drifting(10)({ ...cell, treated: 0 }), {
    from: -6,
    periods: 2,
  });
  const units = [...Array(10).keys()];
  const estimates = units.flatMap((large) =>
    units.flatMap((a) =>
      units.slice(a + 1).flatMap((b) => {
        if (a === large || b === large) return [];
        const arms = Uint8Array.from(units, (unit) =>
          unit === large ? 4 : unit === a || unit === b ? 2 : 1,
        );
        const cells = untreated.map((each) =>
          each.period < 0
            ? each
            : { ...each, arms, sums: each.sums.map((y, unit) => y + (arms[unit] - 1) * unit) },
        );
        return [estimateAll(experiment, cells).results.map(({ average }) => average.estimate)];
      }),
    ),
  );
  [4.5, 13.5].forEach((truth, arm) =>
    expect(sum(estimates.map((each) => each[arm])) / estimates.length).toBeCloseTo(truth, 8),
  );
});

test('with three large arms, the earlier means still take out the drift', () => {
  const result = resultOf(threeArms(120, 40, 14), drifting(120), { from: -20, periods: 14 });
  expect(halfWidth(result)).toBeLessThan(1.5);
  expect(Math.abs(result.average.estimate - 5)).toBeLessThan(1.5);
});
