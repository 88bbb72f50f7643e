import { describe, expect, test } from 'vitest';
import { estimateAll, Estimator } from '../../src/estimators/estimator.js';
import { diagnose } from '../../src/estimators/overlap/diagnosis.js';
import { assembleReport } from '../../src/estimators/report.js';
import { CONTROL, emptyCells, TREATED } from '../../src/experiment/cells.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { TruthLedger } from '../../src/simulation/truth-ledger.js';
import { experimentOf, panel, TEXTBOOK, unitNames } from './panel.js';

const COINS = { type: 'bernoulli', probability: 0.5 };
const DESIGNS = [
  COINS,
  { type: 'cluster', probability: 0.5, hold: 3 },
  { type: 'two-stage', probability: 0.5, high: 0.8, low: 0.2, hold: 2 },
  { type: 'complete', treated: 5, hold: 4 },
];
const ring = (size) => unitNames(size).map((id, at) => [id, `u${(at + 1) % size}`]);
const INTERFERENCE = [{ type: 'none' }, { type: 'group' }, { type: 'network', edges: ring(12) }];
const WORLDS = DESIGNS.flatMap((design) =>
  INTERFERENCE.map((interference) => ({
    design,
    interference,
    carryover: 'hold' in design ? 1 : 0,
    metrics: [
      { id: 'y' },
      { id: 'mean', kind: 'mean', from: 'y' },
      { id: 'r', kind: 'reading', from: 'y' },
    ],
  })),
);

const zones = (size, spans = {}) =>
  unitNames(size).map((id, at) => ({
    id,
    group: `g${at % 6}`,
    cluster: `c${at % 6}`,
    ...spans[at],
  }));
const gainOf10 = ({ unit, period, treated, noise }) =>
  100 + 5 * unit + 20 * Math.sin((Math.PI * period) / 12) + 10 * treated + noise;
const troubles = ({ checks }) => checks.filter(({ status }) => status !== 'ok');
const covers = ([lower, upper], truth) => lower < truth && truth < upper;

/** Equal but for rounding. */
const rounded = (value) =>
  JSON.stringify(value, (_, each) =>
    typeof each === 'number' ? Number(each.toPrecision(7)) : each,
  );

describe.each(WORLDS)('$design.type design, interference $interference.type', (world) => {
  const spans = { 0: { from: 18 }, 1: { until: 31 }, 2: { from: 9, until: 42 } };
  const exclude = [{ from: 21, until: 26, reason: 'outage' }];
  const experiment = experimentOf({
    ...world,
    units: zones(12, spans),
    periods: { end: 50, exclude },
  });
  const cells = panel(experiment, gainOf10, { from: -8 });
  const report = estimateAll(experiment, cells);

  test('joins, leaves and exclusions trouble no check, and drop no cell', () => {
    expect(troubles(report).filter(({ id }) => id !== 'overlap')).toEqual([]);
    expect(report).toMatchObject({ lastPeriod: 49, skipped: [], excluded: exclude });
    const { periods } = report.results[0];
    expect(periods.map(({ period }) => period)).toEqual(
      [...Array(50).keys()].filter(
        (t) => t >= world.carryover && (t < 21 || t >= 26 + world.carryover),
      ),
    );
    expect(
      periods.filter(({ dropped }) => dropped.unknownAssignment + dropped.missingReading > 0),
    ).toEqual([]);
  });

  test('cells after the end, in excluded periods and of absent units change nothing', () => {
    const spoiled = structuredClone(cells);
    for (const { period, arms, sums, counts } of spoiled) {
      experiment.units.forEach(({ from = -Infinity, until = Infinity }, unit) => {
        if (period >= from && period < Math.min(until, 50) && (period < 21 || period >= 26)) return;
        [arms[unit], sums[unit], counts[unit]] = [TREATED, 1e6, 1000];
      });
    }
    expect(estimateAll(experiment, spoiled)).toEqual(report);

    const estimator = new Estimator(experiment);
    const rows = spoiled.map((period) => estimator.advance(period));
    expect(assembleReport(estimator.summary(), rows)).toEqual(report);
  });

  test.each([{}, TEXTBOOK])(
    'a hub that has yet to join is as if it were not listed: %j',
    (analysis) => {
      const without = experimentOf({ ...world, analysis, units: zones(12) });
      const spokes = unitNames(12).map((id) => ['u12', id]);
      const withHub = experimentOf({
        ...world,
        analysis,
        units: zones(13, { 12: { from: 1000 } }),
        ...(world.interference.type === 'network' && {
          interference: { type: 'network', edges: [...ring(12), ...spokes] },
        }),
      });
      const all = panel(withHub, gainOf10, { from: -8, periods: 40 });
      const fewer = all.map(({ period, arms, sums, counts }) => ({
        period,
        arms: arms.slice(0, 12),
        sums: sums.slice(0, 12),
        counts: counts.slice(0, 12),
      }));
      const averages = ({ results }) => rounded(results.map(({ average }) => average));
      expect(averages(estimateAll(withHub, all))).toBe(averages(estimateAll(without, fewer)));
    },
  );
});

describe('periods.end', () => {
  const running = experimentOf();
  const cells = panel(running, gainOf10);

  test('gives the report that there was when the end came', () => {
    const ended = experimentOf({ periods: { end: 40 } });
    expect(estimateAll(ended, cells)).toEqual({
      ...estimateAll(running, cells.slice(0, 40)),
      ended: true,
    });
  });

  test('outcomes after it do not draw in earlier periods that have only assignments', () => {
    const ended = experimentOf({ periods: { end: 40, exclude: [{ from: 38, until: 40 }] } });
    const scheduled = cells.map((each) =>
      each.period >= 35 && each.period < 38
        ? { ...emptyCells(ended, each.period), arms: each.arms }
        : each,
    );
    const report = estimateAll(ended, scheduled);
    expect(report.results[0].periods.at(-1).period).toBe(34);
    expect(report.lastPeriod).toBe(39);
    expect(report).toEqual(estimateAll(ended, scheduled.slice(0, 40)));
  });

  test('is the length that `check` judges, less what is excluded', () => {
    const periods = {
      count: 500,
      end: 100,
      exclude: [
        { from: 10, until: 30 },
        { from: 20, until: 40 },
      ],
    };
    expect(diagnose(experimentOf({ periods }))[0]).toMatchObject({ periods: 70, planned: true });
  });
});

describe('without periods.end', () => {
  const COUNT = 96;
  function shipped(keys, since, arm = TREATED) {
    const experiment = experimentOf({ periods: { count: COUNT }, ...keys });
    const cells = panel(experiment, gainOf10, { periods: 240 });
    const atCount = estimateAll(experiment, cells.slice(0, COUNT));
    for (const { arms, sums } of cells.slice(since)) {
      arms.forEach((was, unit) => (sums[unit] += 10 * (arm - was)));
      arms.fill(arm);
    }
    return { experiment, cells, atCount };
  }

  test.each([
    ['20 zones', {}, COUNT, 1],
    ['3 zones', { units: unitNames(3), analysis: TEXTBOOK }, COUNT, 3],
    ['one market', { units: ['market'] }, COUNT, 8],
    ['a fixed total', { design: { type: 'complete', treated: 10 } }, COUNT, 1],
    ['a draw that is held past the count', { design: { ...COINS, hold: 7 } }, COUNT, 1],
    ['20 zones, a day late', {}, COUNT + 24, 1],
  ])(
    'the result at periods.count stands once all are treated: %s',
    (_, keys, since, noticedAfter) => {
      const { experiment, cells, atCount } = shipped(keys, since);
      for (const length of [since + noticedAfter, cells.length]) {
        const report = estimateAll(experiment, cells.slice(0, length));
        expect(report.results).toEqual(atCount.results);
        expect(troubles(report)).toEqual([
          {
            id: 'end',
            status: 'warning',
            message: expect.stringContaining(`periods.end: ${since}`),
          },
        ]);
      }
    },
  );

  test('it stands when all are switched off, and whatever follows', () => {
    const { experiment, cells, atCount } = shipped({}, COUNT, CONTROL);
    cells[200].arms[0] = TREATED;
    const report = estimateAll(experiment, cells);
    expect(atCount.results[0].verdict).toBe('benefit');
    expect(report.results).toEqual(atCount.results);
    expect(troubles(report)[0].message).toContain('switched off');
  });

  test('an experiment that soundly runs on counts every period, even after a streak by chance', () => {
    const experiment = experimentOf({ units: ['market'], periods: { count: COUNT } });
    const cells = panel(experiment, gainOf10, { periods: 240 });
    for (const { arms } of cells.slice(COUNT, COUNT + 9)) arms.fill(TREATED);
    expect(troubles(estimateAll(experiment, cells.slice(0, COUNT + 9)))).toHaveLength(1);
    const report = estimateAll(experiment, cells);
    expect(troubles(report)).toEqual([]);
    expect(report.results[0].average.periods).toBe(237);
  });

  test('shipping before periods.count is invalid, and the warning gives the end that mends it', () => {
    const { experiment, cells } = shipped({}, 50);
    const report = estimateAll(experiment, cells);
    expect(report.results[0].verdict).toBe('invalid');
    expect(troubles(report).at(-1).message).toContain('periods.end: 50');
  });

  test('shipping with a holdout is invalid, and the warning names periods.end', () => {
    const { experiment, cells } = shipped({}, COUNT);
    for (const { arms } of cells.slice(COUNT)) arms[0] = CONTROL;
    const report = estimateAll(experiment, cells);
    expect(report.results[0].verdict).toBe('invalid');
    expect(troubles(report).at(-1).message).toContain(`periods.end: ${COUNT}`);
  });
});

describe.each([
  ['from: 48', { from: 48 }],
  ['until: 48', { until: 48 }],
])('a zone that needs %s', (setting, span) => {
  function reports(keys) {
    const units = zones(5).map((unit, at) => ({ ...unit, group: `g${at % 3}` }));
    const declared = experimentOf({ ...keys, units: units.with(4, { ...units[4], ...span }) });
    const isThere = (period) => period >= (span.from ?? 0) && period < (span.until ?? Infinity);
    const outcome = (cell) => (cell.unit < 4 || isThere(cell.period) ? gainOf10(cell) : null);
    const cells = panel(declared, outcome, { periods: 168 });
    return [declared, experimentOf({ ...keys, units })].map((each) => estimateAll(each, cells));
  }

  test.each([{}, { interference: { type: 'group' } }])(
    'is named in a warning under coins: %j',
    (keys) => {
      for (const report of reports(keys))
        expect(covers(report.results[0].average.sequence, 10)).toBe(true);
      expect(troubles(reports(keys)[1])).toEqual([
        { id: 'missing-assignments', status: 'warning', message: expect.stringContaining(setting) },
      ]);
    },
  );

  test.each([{}, TEXTBOOK])(
    'makes a fixed total invalid, as its chances are wrong: %j',
    (analysis) => {
      const [declared, undeclared] = reports({
        design: { type: 'complete', treated: 2 },
        analysis,
      });
      expect(troubles(declared)).toEqual([]);
      expect(covers(declared.results[0].average.sequence, 10)).toBe(true);
      expect(undeclared.results[0].verdict).toBe('invalid');
      expect(undeclared.checks.find(({ id }) => id === 'missing-assignments')).toMatchObject({
        status: 'failed',
        message: expect.stringContaining(setting),
      });
    },
  );
});

test('assignments lost at random do not make a fixed total invalid', () => {
  const experiment = experimentOf({
    units: unitNames(5),
    design: { type: 'complete', treated: 2 },
  });
  const cells = panel(experiment, gainOf10, { periods: 300 });
  for (const { arms } of cells) arms[4] = 0;
  expect(troubles(estimateAll(experiment, cells)).map(({ status }) => status)).toEqual(['warning']);
});

test('a newcomer far larger than the rest hardly widens the interval', () => {
  const width = (size) => {
    const experiment = experimentOf({
      units: zones(20, { 0: { from: 48 } }),
      periods: { length: '1h' },
    });
    const outcome = ({ unit, treated, noise }) =>
      (unit === 0 ? size : 100) + 10 * treated + 10 * noise;
    const { interval } = estimateAll(experiment, panel(experiment, outcome, { periods: 240 }))
      .results[0].average;
    return interval[1] - interval[0];
  };
  expect(width(5000)).toBeLessThan(1.1 * width(100));
});

test('units that each stay for two periods are all counted', () => {
  const units = unitNames(200).map((id, at) => ({ id, from: at >> 2, until: 2 + (at >> 2) }));
  const experiment = experimentOf({ units });
  const outcome = ({ treated, noise }) => 100 + 10 * treated + noise;
  const report = estimateAll(experiment, panel(experiment, outcome, { periods: 50 }));
  const [result] = report.results;
  expect(troubles(report)).toEqual([]);
  expect(result).toMatchObject({ units: 200, verdict: 'benefit' });
  expect(result.periods.map(({ exposed }) => exposed.treated + exposed.control)).toEqual(
    Array(47).fill(8),
  );
});

test('the simulator leaves absent units out, and its truth is that of the average', () => {
  const experiment = experimentOf({
    units: zones(12, { 0: { from: 40 }, 1: { from: 40 }, 2: { until: 90 } }),
    design: { type: 'complete', treated: 4, hold: 3 },
  });
  const effects = { y: (period) => ({ direct: period < 42 ? 100 : 0 }) };
  const baseline = marketplace(experiment, { seed: 1, periods: 84 });
  const ledger = new TruthLedger(experiment, false);
  for (const { cells, truth } of plantEffects(experiment, baseline, {
    seed: 1,
    effects,
    scale: 'absolute',
  })) {
    ledger.add(cells.period, truth);
    expect(cells.arms.filter((arm) => arm === TREATED)).toHaveLength(4);
    expect(cells.arms[0] + cells.counts[0] > 0).toBe(cells.period >= 42);
  }
  expect(ledger.results()[0].effect).toBeCloseTo(50, 8);
});
