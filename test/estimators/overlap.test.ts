import { describe, expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { diagnose } from '../../src/estimators/overlap/diagnosis.js';
import { experimentOf, panel, resultOf, TEXTBOOK, unitNames } from './panel.js';

const names = unitNames(20);
const hub = {
  interference: { type: 'network', edges: names.slice(1, 13).map((leaf) => ['u0', leaf]) },
};
const withHubOf =
  (size) =>
  ({ unit, treated, noise }) =>
    unit === 0 ? size + noise : 100 + 10 * treated + noise;
const reportOf = (experiment, outcome, periods = 60) =>
  estimateAll(experiment, panel(experiment, outcome, { periods }));
const overlapIn = ({ checks }) => checks.find(({ id }) => id === 'overlap');

describe('a unit that is never exposed', () => {
  test('with a third of the volume leaves estimates, but no interval of any kind', () => {
    const [{ verdict, average, periods }] = reportOf(experimentOf(hub), withHubOf(1000)).results;
    expect(verdict).toBe('collecting');
    expect(average).toMatchObject({
      estimate: expect.any(Number),
      interval: null,
      sequence: null,
      relative: { interval: null },
      note: 'poor-overlap',
    });
    const intervals = periods.flatMap((each) => [each.interval, each.shrunk.interval]);
    expect(intervals.filter(Boolean)).toEqual([]);
  });

  test('with a tenth widens the interval enough for an effect of 45% on it, and warns', () => {
    const report = reportOf(experimentOf(hub), withHubOf(210));
    const [lower, upper] = report.results[0].average.interval;
    expect(lower).toBeLessThan((19 * 10 - 0.45 * 210) / 20);
    expect(upper).toBeGreaterThan((19 * 10 + 0.45 * 210) / 20);
    expect(overlapIn(report)).toMatchObject({
      status: 'warning',
      message: expect.stringMatching(/10% of the volume of y.*widened.*"u0"/),
    });
  });

  test('is weighed by its denominator in a mean', () => {
    const experiment = experimentOf({ ...hub, metrics: [{ id: 'y', kind: 'mean' }] });
    const noteWith = (sum, count) =>
      resultOf(experiment, ({ unit, noise }) => (unit === 0 ? [sum, count] : [100 + noise, 10]))
        .average.note;
    expect(noteWith(1, 100)).toBe('poor-overlap');
    expect(noteWith(1000, 1)).toBeUndefined();
  });

  test('is no obstacle outside the segment', () => {
    const experiment = experimentOf(hub);
    const segment = Uint8Array.from(names, (_, unit) => Number(unit > 0));
    const limited = { ...experiment, contrasts: [{ ...experiment.contrasts[0], segment }] };
    const report = reportOf(limited, withHubOf(1000));
    expect([report.results[0].verdict, overlapIn(report).status]).toEqual(['benefit', 'ok']);
  });

  test('is named from the start, and warned of after a day of hours', () => {
    const after = (periods) => overlapIn(reportOf(experimentOf(hub), withHubOf(1000), periods));
    expect(after(10)).toMatchObject({ status: 'ok', message: expect.stringContaining('"u0"') });
    expect(after(24).status).toBe('warning');
  });

  test('is warned of in textbook mode, which keeps its intervals', () => {
    const report = reportOf(experimentOf({ ...hub, analysis: TEXTBOOK }), withHubOf(1000));
    expect(report.results[0].average.interval).not.toBeNull();
    expect(overlapIn(report).message).toMatch(/ranges do not show it.*"u0"/);
  });
});

test('many units of a like size speak for each other, though none has both exposures', () => {
  const experiment = experimentOf({
    units: unitNames(400),
    design: { type: 'bernoulli', probability: 0.1, draws: [0] },
  });
  const outcome = ({ unit, treated, noise }) => 1000 + unit + treated + noise;
  expect(resultOf(experiment, outcome, { from: -8, periods: 5 }).verdict).toBe('benefit');
});

test('the sequence waits for six observations of a unit that has nearly all the volume', () => {
  const firstWith = (size) =>
    resultOf(experimentOf(), withHubOf(size), { from: -8 }).periods.find(
      ({ running }) => running.sequence,
    ).period;
  expect(firstWith(100)).toBeLessThanOrEqual(1);
  // Ten units a side, at an evenness of 1 in 20, are half an observation a period.
  expect(firstWith(1e6)).toBeGreaterThanOrEqual(11);
});

describe('before launch', () => {
  const judged = (keys, size) => {
    const experiment = experimentOf(keys);
    return diagnose(experiment, panel(experiment, withHubOf(size), { from: -24, periods: 0 }))[0];
  };

  test('history shows a busy hub, which the design alone cannot', () => {
    expect(diagnose(experimentOf(hub))[0].status).toBe('good');
    const { status, unseenShare, advice } = judged(hub, 1000);
    expect([status, unseenShare]).toEqual(['hopeless', expect.closeTo(1000 / 2900, 1)]);
    expect(advice[0]).toMatch(/no verdict.*in "u0"\..*cluster design.*segment/);
  });

  test('a smaller hub is a weakness, and a tiny one is none', () => {
    expect([210, 10].map((size) => judged(hub, size).status)).toEqual(['weak', 'good']);
  });

  test('the clusters that it advises mend it', () => {
    const units = names.map((id, unit) => ({ id, cluster: unit <= 12 ? 'centre' : id }));
    const clustered = { ...hub, units, design: { type: 'cluster', probability: 0.5 } };
    expect(judged(clustered, 1000).status).toBe('good');
    expect(resultOf(experimentOf(clustered), withHubOf(1000)).verdict).toBe('benefit');
  });

  test('a giant that is seldom treated is told to draw more often', () => {
    const { status, advice } = judged(
      { design: { type: 'bernoulli', probability: 0.1, hold: 6 } },
      5000,
    );
    expect(status).toBe('weak');
    expect(advice[0]).toMatch(/come late.*"u0".*draw more often/);
  });
});

describe('a mean of few events', () => {
  const experiment = experimentOf({ metrics: [{ id: 'y', kind: 'mean' }] });
  /** One event on each side in each of the periods, among hundreds of empty cells. */
  const averageWith = (busy: number[]) => {
    const cells = panel(experiment, () => null, { from: -3, periods: busy.at(-1) + 1 });
    // Each unit has one event at most, so that none is larger than another.
    const used = new Set<number>();
    const unusedIn = (arms, arm) => arms.findIndex((own, unit) => own === arm && !used.has(unit));
    for (const { period, arms, sums, counts } of cells) {
      const units =
        period < 0 ? [0] : busy.includes(period) ? [1, 2].map((arm) => unusedIn(arms, arm)) : [];
      if (period >= 0) units.forEach((unit) => used.add(unit));
      for (const unit of units) [sums[unit], counts[unit]] = [10 * arms[unit] + (period % 7), 1];
    }
    return estimateAll(experiment, cells).results[0].average;
  };

  test('has no estimate on one event against one', () => {
    expect(averageWith([40])).toMatchObject({
      estimate: null,
      interval: null,
      sequence: null,
      baseline: null,
    });
  });

  test('has an interval on five against five, and a sequence only on eight', () => {
    const five = [10, 20, 30, 40, 50];
    expect(averageWith(five)).toMatchObject({ interval: expect.any(Array), sequence: null });
    expect(averageWith([...five, 60, 70, 80]).sequence).not.toBeNull();
  });
});
