/** What the page derives from an average: its range in percent, a day's worth, and the wait for a verdict. */
import { describe, expect, test } from 'vitest';
import { dailyEffectOf } from '../../src/estimators/decision/daily-effect.js';
import { narrowing, periodsToSettle } from '../../src/estimators/decision/outlook.js';
import { estimateAll } from '../../src/estimators/estimator.js';
import { relativeRange } from '../../src/estimators/inference/relative-range.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { cityExperiment } from '../support/city.js';

const HOURS = { start: '2026-03-02T00:00:00Z', length: '1h' };
const city = (more) =>
  cityExperiment(10, {
    interference: { type: 'none' },
    periods: HOURS,
    metrics: [{ id: 'revenue' }],
    ...more,
  });

function cellsOf(experiment, periods, direct, scale = 'absolute') {
  const baseline = marketplace(experiment, { seed: 1, periods, history: 24 });
  const planting = { seed: 1, scale, effects: { revenue: { direct } } };
  return [...plantEffects(experiment, baseline, planting)].map(({ cells }) => cells);
}

describe('the range in percent', () => {
  /** Two independent means, each with a standard error of 1, and a range of two of them. */
  const fieller = (treated, control) =>
    relativeRange(
      {
        difference: { value: treated - control, gradient: [1, -1] },
        baseline: { value: control, gradient: [0, 1] },
      },
      ({ gradient }) => [-2 * Math.hypot(...gradient), 2 * Math.hypot(...gradient)],
    );

  test("is Fieller's, which reaches further than the range over the baseline", () => {
    // The ratios r with (20 - 10 r)^2 = 4 (1 + r^2), less 1.
    const ends = [-1, 1].map((sign) => (200 + sign * Math.sqrt(200 ** 2 - 96 * 396)) / 96 - 1);
    expect(fieller(20, 10)).toEqual(ends.map((end) => expect.closeTo(end, 7)));
    expect(ends[1]).toBeGreaterThan((10 + 2 * Math.SQRT2) / 10);
    expect(fieller(-20, -10)).toEqual(ends.toReversed().map((end) => expect.closeTo(-end, 7)));
  });

  test('is not given where the baseline may be 0', () => {
    expect([fieller(20, 1.9), fieller(20, 0)]).toEqual([null, null]);
  });

  test('holds the planted share at every look, and has 0 just when the sequence has', () => {
    const experiment = city({});
    const cells = cellsOf(experiment, 100, 0.12, 'relative');
    const clear = [10, 20, 100].map((periods) => {
      const { sequence, relative } = estimateAll(experiment, cells.slice(0, 24 + periods))
        .results[0].average;
      expect(relative.sequence.map((end) => end > 0.12)).toEqual([false, true]);
      expect(relative.sequence.map(Math.sign)).toEqual(sequence.map(Math.sign));
      return sequence[0] > 0;
    });
    expect(new Set(clear).size).toBe(2);
  });
});

describe('a day of the whole market', () => {
  const daily = (experiment, cells) => {
    const report = estimateAll(experiment, cells);
    return dailyEffectOf(experiment, report, report.results[0], 1);
  };
  const cells = cellsOf(city({}), 120, 200);

  test('is what was planted in all units over 24 hours', () => {
    const { estimate, sequence } = daily(city({}), cells);
    expect(estimate / (200 * 10 * 24)).toBeCloseTo(1, 1);
    expect(sequence.map((end) => end > 200 * 10 * 24)).toEqual([false, true]);
  });

  test('outlasts one outage', () => {
    const periods = { ...HOURS, exclude: [{ from: 30, until: 65 }] };
    expect(daily(city({ periods }), cells).estimate / 48_000).toBeCloseTo(1, 1);
  });

  const units = (last) => [...Array(9).keys()].map(String).concat({ id: 'last', ...last });
  const nights = [0, 24, 48, 72, 96].map((from) => ({ from, until: from + 6 }));
  test.each([
    ['not-a-total', { metrics: [{ id: 'revenue', kind: 'mean' }] }, cells],
    ['not-a-total', { metrics: [{ id: 'revenue', kind: 'reading' }] }, cells],
    ['no-length', { periods: {} }, cells],
    ['population-changes', { units: units({ from: 30 }) }, cells],
    ['population-changes', { units: units({ until: 30 }) }, cells],
    ['too-early', {}, cells.slice(0, 24 + 40)],
    ['part-of-the-day', { periods: { ...HOURS, exclude: nights } }, cells],
    ['part-of-the-day', {}, cells.filter(({ period }) => period % 24 >= 8)],
  ])('is withheld as %s: %j', (reason, settings, given) => {
    expect(daily(city(settings), given)).toBe(reason);
  });
});

describe('the wait for a verdict', () => {
  const experiment = city({ periods: { ...HOURS, count: 336 } });
  const resultOf = (estimate, more = {}) => ({
    ...{ goal: 'increase', margin: 0, ...more },
    average: {
      ...{ periods: 100, estimate, sequence: [estimate - 10, estimate + 10] },
      relative: {
        estimate: estimate / 100,
        sequence: [(estimate - 10) / 100, (estimate + 10) / 100],
      },
    },
  });

  test('foresees from a quarter of the periods how wide the sequence is at the end', () => {
    const { periods } = estimateAll(experiment, cellsOf(experiment, 336, 0)).results[0];
    const width = (count) => periods[count - 1].running.sequence.reduce((a, b) => b - a);
    expect(Math.abs(narrowing(experiment, 84, 336) / (width(336) / width(84)) - 1)).toBeLessThan(
      0.15,
    );
  });

  test('ends in the first period in which the sequence would be clear', () => {
    const more = periodsToSettle(experiment, resultOf(5), true);
    expect(narrowing(experiment, 100, 100 + more)).toBeLessThan(0.5);
    expect(narrowing(experiment, 100, 99 + more)).toBeGreaterThanOrEqual(0.5);
    expect([
      periodsToSettle(experiment, resultOf(-5, { goal: 'decrease' }), true),
      periodsToSettle(experiment, resultOf(-8, { margin: 3 }), true),
      periodsToSettle(experiment, resultOf(2, { margin: 3 }), false),
      periodsToSettle(experiment, resultOf(-1, { marginShare: 0.06 }), false),
    ]).toEqual(Array(4).fill(more));
  });

  test('has no end for a tiny effect, or a tolerated harm to the primary metric', () => {
    expect(periodsToSettle(experiment, resultOf(0.5), true)).toBe(Infinity);
    expect(periodsToSettle(experiment, resultOf(-1, { margin: 9 }), true)).toBe(Infinity);
  });
});
