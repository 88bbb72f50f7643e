import { describe, expect, test } from 'vitest';
import { estimateAll, Estimator } from '../../src/estimators/estimator.js';
import { CONFLICT, CONTROL, TREATED, UNASSIGNED } from '../../src/experiment/cells.js';
import { experimentOf, panel, resultOf, TEXTBOOK, unitNames } from './panel.js';

const lifted =
  (lift) =>
  ({ unit, treated, noise }) =>
    10 + unit + lift * treated + noise;
const width = ([lower, upper]) => upper - lower;

function numbersIn(value) {
  if (typeof value === 'number') return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(numbersIn) : [];
}

describe('missing data', () => {
  const line = {
    units: ['a', 'b', 'c', 'd'],
    interference: { type: 'network', edges: [['a', 'b']] },
    analysis: TEXTBOOK,
  };
  const onePeriod = (experiment, arms, counts = [1, 1, 1, 1]) =>
    estimateAll(experiment, [
      {
        period: 0,
        arms: Uint8Array.from(arms),
        sums: Float64Array.of(1, 2, 4, 16),
        counts: Float64Array.from(counts),
      },
    ]).results[0].periods[0];

  test.each([UNASSIGNED, CONFLICT])(
    'an unknown arm (%i) drops its unit and its neighbours',
    (unknown) => {
      expect(onePeriod(experimentOf(line), [unknown, CONTROL, TREATED, CONTROL])).toMatchObject({
        estimate: (8 - 32) / 2,
        dropped: { unknownAssignment: 2, missingReading: 0 },
      });
    },
  );

  test('a contrast that reads no neighbour does not drop a unit for its neighbour', () => {
    const experiment = experimentOf({
      ...line,
      contrasts: [{ id: 'own', treated: { own: 1 }, control: { own: 0 } }],
    });
    expect(onePeriod(experiment, [UNASSIGNED, CONTROL, TREATED, CONTROL]).estimate).toBeCloseTo(
      (8 - 36) / 3,
      12,
    );
  });

  test('a missing reading leaves the population, where a missing sum is 0', () => {
    const experiment = experimentOf({ ...line, metrics: [{ id: 'y', kind: 'reading' }] });
    expect(onePeriod(experiment, [TREATED, CONTROL, TREATED, CONTROL], [0, 1, 1, 2])).toMatchObject(
      {
        estimate: expect.closeTo((8 - 16) / 3, 12),
        dropped: { unknownAssignment: 0, missingReading: 1 },
      },
    );
  });

  test('periods without assignments are listed, and carryover does not reach across them', () => {
    const experiment = experimentOf({ carryover: 1, analysis: TEXTBOOK });
    const cells = panel(experiment, lifted(0), { periods: 10 }).filter(
      ({ period }) => period !== 4,
    );
    cells[3].arms.fill(UNASSIGNED);
    cells.at(-1).counts.fill(0);
    const report = estimateAll(experiment, cells);
    expect(report.skipped).toEqual([3, 4]);
    expect(report.results[0].periods.map(({ period }) => period)).toEqual([1, 2, 6, 7, 8]);
  });
});

describe('degenerate data gives no NaN, no empty interval and no alert', () => {
  const kinds = ['sum', 'reading', 'mean'];
  test.each(kinds.flatMap((kind) => [0, 0.1, 1e9 + 0.1].map((value) => [kind, value])))(
    'a constant %s of %d',
    (kind, value) => {
      const experiment = experimentOf({ metrics: [{ id: 'y', kind }], periods: { length: '1h' } });
      const events = ({ noise }) => (kind === 'sum' ? 1 : 1 + Math.round(3 * Math.abs(noise)));
      const result = resultOf(experiment, (cell) => [value * events(cell), events(cell)]);
      expect(numbersIn(result).every(Number.isFinite)).toBe(true);
      expect(result).toMatchObject({
        verdict: 'collecting',
        average: { variance: null, interval: null, sequence: null, note: 'variance-not-positive' },
      });
      expect(
        result.periods
          .flatMap(({ interval, shrunk }) => [interval, shrunk.interval])
          .filter(Boolean),
      ).toEqual([]);
    },
  );

  test('one exposed unit', () => {
    const result = resultOf(experimentOf({ units: ['city'] }), lifted(100), {
      from: -5,
      periods: 1,
    });
    expect(result).toMatchObject({
      verdict: 'collecting',
      average: { interval: null, note: 'too-few-observations' },
    });
  });

  test('outcomes too large to square', () => {
    const result = resultOf(experimentOf(), (cell) => 1e200 * lifted(1)(cell));
    expect(numbersIn(result).every(Number.isFinite)).toBe(true);
    expect(result.verdict).toBe('collecting');
  });
});

describe('the verdict', () => {
  test.each([
    [{ goal: 'increase' }, 1, 'benefit'],
    [{ goal: 'increase' }, -1, 'harm'],
    [{ goal: 'decrease' }, 1, 'harm'],
    [{ goal: 'decrease' }, -1, 'benefit'],
    [{ goal: 'decrease', margin: 1.5 }, 1, 'inconclusive'],
    [{ goal: 'increase', margin: 0.3 }, -1, 'harm'],
  ])('for %o and an effect of %i is %s', (goal, lift, verdict) => {
    expect(resultOf(experimentOf({ metrics: [{ id: 'y', ...goal }] }), lifted(lift)).verdict).toBe(
      verdict,
    );
  });

  test('has held since the period after the last that disagreed', () => {
    const { periods, verdictSince } = resultOf(experimentOf(), lifted(0.4));
    expect(verdictSince).toBe(
      periods.findLast(({ running }) => !(running.sequence?.[0] > 0)).period + 1,
    );
  });

  test('is invalid when the randomisation is broken', () => {
    const experiment = experimentOf();
    const cells = panel(experiment, lifted(1));
    cells.forEach(({ arms }) => arms.fill(TREATED, 0, 15));
    expect(estimateAll(experiment, cells).results[0].verdict).toBe('invalid');
  });

  test.each([
    [1000, 1],
    [0, 1e6],
    [0, 1e-6],
  ])('is the same with %d added and a factor of %d', (shift, factor) => {
    for (const kind of ['sum', 'mean']) {
      const experiment = experimentOf({ metrics: [{ id: 'y', kind }], periods: { length: '4h' } });
      const plain = resultOf(experiment, lifted(0.4));
      const moved = resultOf(experiment, (cell) => shift + factor * lifted(0.4)(cell));
      expect(plain.verdict).toBe('benefit');
      expect([moved.verdict, moved.verdictSince]).toEqual([plain.verdict, plain.verdictSince]);
      expect(moved.average.estimate / factor).toBeCloseTo(plain.average.estimate, 5);
    }
  });

  test('Bonferroni gives each of two results half the error rate', () => {
    const metrics = [{ id: 'y' }, { id: 'n', kind: 'count', from: 'y' }];
    const shared = resultOf(
      experimentOf({ metrics, analysis: { correction: 'bonferroni' } }),
      lifted(1),
    );
    const alone = resultOf(experimentOf({ analysis: { confidence: 0.975 } }), lifted(1));
    expect(width(shared.average.interval)).toBeCloseTo(width(alone.average.interval), 9);
    expect(width(shared.average.sequence)).toBeCloseTo(width(alone.average.sequence), 9);
  });
});

describe('ratios of totals', () => {
  const sameSumTwiceTheOrders = ({ treated }) => [10, 1 + treated];

  test('10 over 2 orders against 10 over 1 is an effect of -5', () => {
    const experiment = experimentOf({ metrics: [{ id: 'y', kind: 'mean' }], analysis: TEXTBOOK });
    expect(resultOf(experiment, sameSumTwiceTheOrders).average.estimate).toBeCloseTo(-5, 9);
  });

  test('a ratio of a sum to its count is the mean', () => {
    const metrics = [
      { id: 'ratio', kind: 'ratio', numerator: 'y', denominator: 'n' },
      { id: 'mean', kind: 'mean', from: 'y' },
      { id: 'y' },
      { id: 'n', kind: 'count', from: 'y' },
    ];
    const experiment = experimentOf({ metrics });
    const [ratio, mean] = estimateAll(experiment, panel(experiment, sameSumTwiceTheOrders)).results;
    expect(ratio.average).toEqual(mean.average);
    expect(mean.average.interval[0]).toBeLessThan(-5);
    expect(mean.average.interval[1]).toBeGreaterThan(-5);
  });

  test('a baseline of -10 that rises to -5 is +50%', () => {
    const { average } = resultOf(
      experimentOf(),
      ({ treated, noise }) => -10 + 5 * treated + noise / 10,
    );
    expect(average.baseline).toBeCloseTo(-10, 0);
    expect(average.relative.estimate).toBeCloseTo(0.5, 1);
    expect(average.relative.interval[0]).toBeGreaterThan(0.4);
  });

  test('a baseline that may be 0 has no relative effect', () => {
    const { average } = resultOf(
      experimentOf(),
      ({ period, treated }) => treated + (-1) ** period / 100,
    );
    expect(average.relative).toEqual({ estimate: null, interval: null, sequence: null });
  });
});

describe('the forecast', () => {
  const busy = ({ unit, noise }) => [100 * (1 + unit) + noise, 50];

  test('waits three periods for history, and none if there are earlier outcomes', () => {
    expect(resultOf(experimentOf(), busy)).toMatchObject({ warmUp: 3, average: { periods: 57 } });
    expect(resultOf(experimentOf(), busy, { from: -3 })).toMatchObject({
      warmUp: 0,
      average: { periods: 60 },
    });
  });

  test('does not take stray early events for history', () => {
    const strays = (cell) => (cell.period >= 0 ? busy(cell) : cell.unit === 0 ? 1 : null);
    const result = resultOf(experimentOf(), strays, { from: -5 });
    expect(result.warmUp).toBe(3);
    expect(width(result.average.interval)).toBeLessThan(0.4);
  });

  test('does not wait for the end of a draw that never ends', () => {
    const experiment = experimentOf({
      units: unitNames(200),
      design: { type: 'bernoulli', probability: 0.5, draws: [0] },
    });
    const result = resultOf(experiment, ({ treated, noise }) => 1000 + treated + noise, {
      periods: 5,
    });
    expect(result).toMatchObject({ warmUp: 0, verdict: 'benefit' });
  });

  test('finds the daily cycle of numbered periods', () => {
    const daily = ({ period, unit, noise }) => (period % 24 === unit ? 50 : 0) + noise;
    const { periods } = resultOf(experimentOf({ units: unitNames(5) }), daily, { periods: 200 });
    expect(Math.max(...periods.slice(-48).map(({ variance }) => variance))).toBeLessThan(20);
  });
});

test('a segment limits the population, while its neighbours outside still count', () => {
  const experiment = experimentOf({
    units: ['a', 'b'],
    interference: { type: 'network', edges: [['a', 'b']] },
    analysis: TEXTBOOK,
  });
  const limited = {
    ...experiment,
    contrasts: [{ ...experiment.contrasts[0], segment: Uint8Array.of(1, 0) }],
  };
  const cells = {
    period: 0,
    arms: Uint8Array.of(TREATED, TREATED),
    sums: Float64Array.of(3, 100),
    counts: Float64Array.of(1, 1),
  };
  const [result] = estimateAll(limited, [cells]).results;
  expect([result.units, result.average.estimate]).toEqual([1, expect.closeTo(12, 12)]);
});

test('a fork is untouched by what its original reads later', () => {
  const experiment = experimentOf({
    carryover: 1,
    design: { type: 'bernoulli', probability: 0.5, hold: 2 },
  });
  const [cells, other] = [1, 2].map((seed) => panel(experiment, lifted(1), { seed }));
  const original = new Estimator(experiment);
  cells.slice(0, 31).forEach((period) => original.advance(period));
  const fork = original.fork();
  other.slice(31).forEach((period) => original.advance(period));
  cells.slice(31).forEach((period) => fork.advance(period));
  const straight = new Estimator(experiment);
  cells.forEach((period) => straight.advance(period));
  expect(fork.summary()).toEqual(straight.summary());
});

test('pooled weights respect maxBias', () => {
  const analysis = { shrinkage: { epsilon: 0.01, maxBias: 0.03 } };
  const { shrunk } = resultOf(experimentOf({ analysis }), lifted(1)).periods.at(-1);
  expect(shrunk.biasBound).toBeCloseTo(0.03, 9);
});

test('the first period begins a draw, whether or not `draws` lists it', () => {
  const [listed, implied] = [
    [0, 3, 5, 6],
    [3, 5, 6],
  ].map((draws) => experimentOf({ design: { type: 'bernoulli', probability: 0.5, draws } }));
  const cells = panel(listed, lifted(1), { periods: 10 });
  expect(estimateAll(implied, cells)).toEqual(estimateAll(listed, cells));
});
