import { describe, expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { TREATED } from '../../src/experiment/cells.js';
import { startOf } from '../../src/experiment/schedule.js';
import { breakDown, cellReaderOf } from '../../src/monitor/breakdown.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { cityExperiment } from '../support/city.js';

/** A Monday, four weeks before the clocks there go forward. */
const BERLIN = { start: '2026-03-02T00:00:00', timezone: 'Europe/Berlin', length: '1h' };
const APART = { interference: { type: 'none' }, periods: BERLIN };
const REVENUE = [{ id: 'revenue' }];
const BASKET = { id: 'basket', kind: 'mean', from: 'revenue' };
const coins = (more) => ({ type: 'bernoulli', probability: 0.5, ...more });

function cellsOf(experiment, periods, effect = {}, seed = 1) {
  const baseline = marketplace(experiment, { seed, periods, orders: 50 });
  const planted = plantEffects(experiment, baseline, { seed, effects: { revenue: effect } });
  return [...planted].map(({ cells }) => cells);
}

async function brokenDown(experiment, cells, now = undefined) {
  const report = estimateAll(experiment, cells, now);
  return { report, ...(await breakDown(experiment, report, cellReaderOf(cells))) };
}

const covers = ({ relative }, truth) =>
  relative.interval[0] < truth && truth < relative.interval[1];
const near = (values) => values.map((value) => expect.closeTo(value, 7));

test('an effect planted in one unit, one local hour or one weekday is found there alone', async () => {
  const periods = { ...BERLIN, start: '2026-03-23T00:00:00', length: '3h', clock: 'local' };
  const analysis = { confidence: 0.999 };
  const experiment = cityExperiment(12, { ...APART, periods, analysis, metrics: REVENUE });
  const base = cellsOf(experiment, 112);
  const wall = (period) =>
    new Date(startOf(experiment, period)).toLocaleString('en-GB', {
      ...{ timeZone: 'Europe/Berlin', weekday: 'short', hour: '2-digit' },
    });
  for (const [by, isHit, hit] of [
    ['byUnit', (unit) => unit === 2, { unit: 'zone-03' }],
    ['byHour', (_, period) => wall(period).includes('18'), { hour: 18 }],
    ['byWeekday', (_, period) => wall(period).includes('Sun'), { weekday: 7 }],
  ]) {
    const cells = base.map((each) => ({
      ...each,
      sums: each.sums.map((sum, unit) =>
        each.arms[unit] === TREATED && isHit(unit, each.period) ? 2 * sum : sum,
      ),
    }));
    const slices = (await brokenDown(experiment, cells)).results[0][by];
    const found = slices.filter((slice) => !covers(slice, 0));
    expect(found).toMatchObject([hit]);
    expect(covers(found[0], 1)).toBe(true);
  }
});

describe.each([
  ['coins', {}],
  ['held draws with carryover', { carryover: 1, design: coins({ hold: 3 }) }],
  ['blocks', { design: { type: 'blocks', size: 4 } }],
  [
    'a ramp',
    { design: coins({ probability: [0.2, 0.5].map((value, at) => ({ from: 15 * at, value })) }) },
  ],
])('under %s', (_, settings) => {
  test('a slice that has all the cells is the average itself, with its interval', async () => {
    const periods = { start: '2026-03-02T00:00:00Z', length: '20s' };
    const experiment = cityExperiment(1, { periods, metrics: [...REVENUE, BASKET], ...settings });
    const { report, results } = await brokenDown(
      experiment,
      cellsOf(experiment, 50, { direct: 0.1 }),
    );
    report.results.forEach(({ average }, at) => {
      const { byUnit, byHour, byWeekday } = results[at];
      for (const [slice] of [byUnit, byHour, byWeekday]) {
        expect([slice.periods, slice.estimate, slice.baseline, ...slice.interval]).toEqual(
          near([average.periods, average.estimate, average.baseline, ...average.interval]),
        );
      }
    });
  });
});

test('under spillover, the units, the hours and the weekdays each average to the total effect', async () => {
  const experiment = cityExperiment(2, { periods: { ...BERLIN, length: '12h' }, metrics: REVENUE });
  const { report, results } = await brokenDown(
    experiment,
    cellsOf(experiment, 350, { spillover: 0.2 }),
  );
  for (const by of ['byUnit', 'byHour', 'byWeekday']) {
    expect(results[0][by].filter(({ estimate }) => estimate === null)).toEqual([]);
    const total = (read) => results[0][by].reduce((sum, slice) => sum + read(slice), 0);
    const mean = total((slice) => slice.periods * slice.estimate) / total((slice) => slice.periods);
    expect(mean).toBeCloseTo(report.results[0].average.estimate, 7);
  }
});

test("an additive contrast finds each unit's total effect, which is all spillover", async () => {
  const contrasts = [{ id: 'total', assume: 'additive' }];
  const settings = { contrasts, metrics: [...REVENUE, BASKET], analysis: { confidence: 0.999 } };
  const experiment = cityExperiment(8, settings);
  const { results } = await brokenDown(experiment, cellsOf(experiment, 250, { spillover: 0.6 }));
  const slices = results.flatMap(({ byUnit }) => byUnit);
  expect(slices.map((slice) => [covers(slice, 0.6), covers(slice, 0)])).toEqual(
    Array(16).fill([true, false]),
  );
  expect(results[0]).toMatchObject({ byHour: [], byWeekday: [] });
});

test('a unit that only ever had one arm has no effect of its own', async () => {
  const design = { type: 'complete', treated: 6, hold: 20 };
  const experiment = cityExperiment(12, {
    ...APART,
    design,
    metrics: REVENUE,
    analysis: { adjustment: 'none' },
  });
  const { results } = await brokenDown(experiment, cellsOf(experiment, 20));
  expect(results[0].byUnit.map(({ estimate }) => estimate)).toEqual(Array(12).fill(null));
});

test('slices leave out excluded and immature periods, and the course of a metric only the latter', async () => {
  const periods = { ...BERLIN, exclude: [{ from: 10, until: 20 }] };
  const metrics = [...REVENUE, { ...BASKET, maturity: '5h' }];
  const experiment = cityExperiment(3, { ...APART, periods, metrics });
  const cells = cellsOf(experiment, 48);
  const found = await brokenDown(experiment, cells, Date.parse('2026-03-03T23:00:00Z'));
  expect(found.results.map(({ periods }) => periods)).toEqual([35, 30]);
  const [sum, count] = [cells[15].sums, cells[15].counts].map((all) => all.reduce((a, b) => a + b));
  expect(found.metrics.map(({ values }) => [values.length, values[15]])).toEqual([
    [48, sum],
    [43, sum / count],
  ]);
});

test('the work and the answer are bounded: the latest periods, and the first units', async () => {
  const experiment = cityExperiment(900, { ...APART, metrics: REVENUE });
  const cells = cellsOf(experiment, 5);
  const report = estimateAll(experiment, cells);
  expect((await breakDown(experiment, report, cellReaderOf(cells))).results[0].byUnit).toHaveLength(
    200,
  );
  const asked = [];
  await breakDown(
    experiment,
    { ...report, lastPeriod: 99_999 },
    (...range) => (asked.push(range), []),
  );
  expect(asked).toEqual([[98_000, 99_999]]);
});
