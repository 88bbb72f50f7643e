import { expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { assertEstimable } from '../../src/estimators/overlap/diagnosis.js';
import { CONFLICT, TREATED } from '../../src/experiment/cells.js';
import { drawsSoFar } from '../../src/experiment/schedule.js';
import { experimentOf, panel, unitNames } from './panel.js';

const blocks = (keys = {}) => ({ type: 'blocks', size: 2, ...keys });
const clustered = unitNames(20).map((id, at) => ({ id, cluster: `c${at >> 2}` }));
const ring = unitNames(20).map((id, at, all) => [id, all[(at + 1) % 20]]);
const helped = ({ treated, noise }) => 100 + 5 * treated + noise;
const troubles = ({ checks }) => checks.filter(({ status }) => status !== 'ok');

test.each([
  { design: blocks() },
  { design: blocks({ size: 6 }) },
  { design: blocks({ size: 4, hold: 2 }), carryover: 1 },
  { design: blocks({ by: 'cluster' }), units: clustered },
  { design: blocks({ size: 4 }), units: ['market'] },
  { design: blocks(), interference: { type: 'none', edges: ring } },
])('a sound experiment passes every check, and finds its effect: %j', (keys) => {
  const experiment = experimentOf(keys);
  const report = estimateAll(experiment, panel(experiment, helped, { periods: 200 }));
  expect(troubles(report)).toEqual([]);
  expect(report.results[0].verdict).toBe('benefit');
  expect(Math.abs(report.results[0].average.estimate - 5)).toBeLessThan(1);
});

test('lost assignments make no later one impossible', () => {
  const experiment = experimentOf({ design: blocks({ size: 4 }) });
  const cells = panel(experiment, helped).filter(({ period }) => period % 7 !== 3);
  cells.forEach(({ arms, period }) => (arms[period % 20] = 0));
  const { checks } = estimateAll(experiment, cells);
  expect(checks.filter(({ status }) => status === 'failed')).toEqual([]);
});

test('coins that are declared as blocks fail at once, with the block and the setting', () => {
  const cells = panel(experimentOf(), helped, { periods: 2 });
  const report = estimateAll(experimentOf({ design: blocks() }), cells);
  expect(report.checks.find(({ id }) => id === 'impossible-assignments').message).toMatch(
    /^In period 1, unit .* 2 draws of the block that begins in period 0\. .*design\.size/,
  );
  expect(report.results[0].verdict).toBe('invalid');
});

test('blocks that are declared as coins fail, and are pointed to their design', () => {
  const cells = panel(experimentOf({ design: blocks() }), helped);
  const { checks } = estimateAll(experimentOf(), cells);
  expect(checks.find(({ id }) => id === 'switch-rate').message).toContain('design.type: blocks');
});

test('arms that always alternate are balanced, but not random', () => {
  const experiment = experimentOf({ design: blocks(), units: ['market'] });
  const cells = panel(experiment, helped, { periods: 100 });
  cells.forEach(({ arms, period }) => arms.fill(period % 2 ? TREATED : CONFLICT - TREATED));
  expect(estimateAll(experiment, cells).results[0].verdict).toBe('invalid');
});

test('a carryover that was not declared is caught across blocks', () => {
  const experiment = experimentOf({ design: blocks() });
  const cells = panel(experiment, helped, { periods: 200 });
  cells.slice(1).forEach(({ sums }, before) => {
    cells[before].arms.forEach((arm, unit) => (sums[unit] += arm === TREATED ? 3 : 0));
  });
  expect(troubles(estimateAll(experiment, cells)).map(({ id }) => id)).toEqual(['carryover']);
});

test('a carryover that fits only across two blocks leaves out the other periods, and says so', () => {
  const experiment = experimentOf({ design: blocks(), carryover: 1, periods: { count: 201 } });
  const report = estimateAll(experiment, panel(experiment, helped));
  expect(new Set(report.results[0].periods.map(({ period }) => period % 2))).toEqual(new Set([0]));
  expect(troubles(report)).toMatchObject([
    { id: 'population', message: expect.stringContaining('50% of the periods') },
  ]);
});

test.each([
  [{ design: blocks(), carryover: 2 }, 'blocks of 2 keep it for at most 2. Raise design.hold'],
  [{ design: blocks({ size: 3 }) }, 'an even number'],
  [{ design: blocks({ by: 'cluster' }) }, 'cluster'],
  [{ design: blocks(), contrasts: [{ id: 'a', assume: 'additive' }] }, 'independent coins'],
])('%j is refused, with the reason', (keys, reason) => {
  expect(() => assertEstimable(experimentOf(keys))).toThrow(reason);
});

test.each([
  [{ design: blocks({ size: 4, hold: 3 }), periods: { first: 5 } }, 24, [17, 20, 23]],
  [{ design: blocks({ draws: [0, 2, 7, 9] }) }, 50, [7, 9]],
  [{ design: blocks({ draws: [2, 7, 9] }) }, 3, [0, 2]],
])('blocks are counted in draws from the first period: %j', (keys, period, draws) => {
  expect(drawsSoFar(experimentOf(keys), period)).toEqual(draws);
});
