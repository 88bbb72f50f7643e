import { expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { TREATED } from '../../src/experiment/cells.js';
import { experimentOf, panel, resultOf, TEXTBOOK, unitNames } from './panel.js';

const coins = (keys = {}) => ({ type: 'bernoulli', probability: 0.5, ...keys });
const clustered = unitNames(20).map((id, at) => ({ id, cluster: `c${at >> 1}` }));
const ring = { type: 'network', edges: unitNames(20).map((id, at, all) => [id, all.at(at - 1)]) };
const alarmed = ({ periods }) =>
  periods.filter((each) => each.recentHarm).map((each) => each.period);
/** A gain of 2 that is a loss of 2 from period 100 up to `until`. */
const breaking =
  (until = Infinity, sign = 1) =>
  ({ period, treated, noise }) =>
    100 + noise + sign * treated * (period >= 100 && period < until ? -2 : 2);

test('a late break raises the alarm within a few periods, while the verdict is still benefit', () => {
  const result = resultOf(experimentOf(), breaking(), { periods: 112 });
  expect(result.verdict).toBe('benefit');
  expect(result.recentHarm.period).toBeGreaterThanOrEqual(100);
  expect(result.recentHarm.period).toBeLessThan(106);
  expect(alarmed(result)).toHaveLength(112 - result.recentHarm.period);
});

test('the alarm clears soon after the harm, however long that lasted, and can be raised again', () => {
  const twice = (cell) => breaking(200)({ ...cell, period: cell.period < 230 ? cell.period : 100 });
  const cells = panel(experimentOf(), twice, { periods: 245 });
  expect(estimateAll(experimentOf(), cells.slice(0, 199)).results[0].recentHarm).not.toBeNull();
  expect(estimateAll(experimentOf(), cells.slice(0, 210)).results[0].recentHarm).toBeNull();
  expect(estimateAll(experimentOf(), cells).results[0].recentHarm.period).toBeGreaterThan(229);
});

test.each([
  { design: { type: 'complete', treated: 10 } },
  { design: { type: 'cluster', probability: 0.5 }, units: clustered },
  { design: { type: 'two-stage', probability: 0.5, high: 0.8, low: 0.2 }, units: clustered },
  { design: { type: 'blocks', size: 4 } },
  { design: coins({ hold: 4 }), carryover: 1 },
  { design: coins({ probability: 0.1 }) },
  { interference: ring },
  { interference: ring, contrasts: [{ id: 'total', assume: 'additive' }] },
  { units: ['market'] },
  { metrics: [{ id: 'y', kind: 'mean' }] },
  { metrics: [{ id: 'y', kind: 'reading' }] },
  { units: ['market'], metrics: [{ id: 'y', kind: 'mean' }] },
  { analysis: { ...TEXTBOOK, adjustment: 'forecast' } },
])('it is raised after the break, and not before: %j', (keys) => {
  const sharp = (cell) => breaking()({ ...cell, noise: cell.noise / 3 });
  const [first] = alarmed(resultOf(experimentOf(keys), sharp, { periods: 170 }));
  expect(first).toBeGreaterThanOrEqual(100);
});

test.each(['sum', 'mean'])('harm to a %s is judged by the goal, and beyond the margin', (kind) => {
  const isRaised = (metric, sign) => {
    const experiment = experimentOf({ metrics: [{ id: 'y', kind, ...metric }] });
    return resultOf(experiment, breaking(Infinity, sign), { periods: 140 }).recentHarm !== null;
  };
  expect(isRaised({ goal: 'decrease' }, -1)).toBe(true);
  expect(isRaised({ goal: 'decrease' }, 1)).toBe(false);
  expect(isRaised({ margin: 1 }, 1)).toBe(true);
  expect(isRaised({ margin: 2.1 }, 1)).toBe(false);
  expect(isRaised({ goal: 'decrease', margin: 1 }, -1)).toBe(true);
  expect(isRaised({ goal: 'decrease', margin: 2.1 }, -1)).toBe(false);
});

test.each([{ units: ['market'] }, { design: coins({ probability: 0.1 }) }, {}])(
  'extreme values that all fall on the harmful side raise no alarm: %j',
  (keys) => {
    const experiment = experimentOf(keys);
    const spiked = ({ period, unit, treated, noise }) =>
      100 + noise + (unit === 0 && period >= 50 && period < 54 ? (treated ? -1e6 : 1e6) : 0);
    expect(alarmed(resultOf(experiment, spiked, { periods: 80 }))).toEqual([]);
  },
);

test('more events under treatment are no harm to a mean that is rising for other reasons', () => {
  const metrics = [{ id: 'y', kind: 'mean', goal: 'decrease' }];
  const rising = ({ period, treated, noise }) => {
    const events = treated ? 150 : 100;
    return [events * (10 + period / 5 + noise / 10), events];
  };
  expect(alarmed(resultOf(experimentOf({ metrics }), rising, { periods: 150 }))).toEqual([]);
});

test('a broken randomisation withdraws the alarm with the verdict', () => {
  const cells = panel(experimentOf(), breaking(), { periods: 125 });
  for (const { arms } of cells.slice(115)) arms.fill(TREATED);
  const [result] = estimateAll(experimentOf(), cells).results;
  expect(result).toMatchObject({ verdict: 'invalid', recentHarm: null });
  expect(alarmed(result)).toContain(114);
  expect(alarmed(result)).not.toContain(124);
});
