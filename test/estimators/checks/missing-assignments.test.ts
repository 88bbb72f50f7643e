import { expect, test } from 'vitest';
import { estimateAll } from '../../../src/estimators/estimator.js';
import { UNASSIGNED } from '../../../src/experiment/cells.js';
import { experimentOf, panel } from '../panel.js';

const JUST_WHERE = /missing just where orders .* are missing/;

/** About half of the cells have no order. */
function reportWithout(isLost, effect = 0) {
  const experiment = experimentOf();
  const cells = panel(experiment, ({ noise, treated }) =>
    noise + effect * treated > 0 ? 20 : null,
  );
  for (const { period, arms, counts } of cells) {
    arms.forEach((_, unit) => {
      if (isLost({ period, unit, orders: counts[unit] })) arms[unit] = UNASSIGNED;
    });
  }
  return estimateAll(experiment, cells);
}

const checkOf = ({ checks }, wanted) => checks.find(({ id }) => id === wanted);
const checkWithout = (isLost, effect = 0) =>
  checkOf(reportWithout(isLost, effect), 'missing-assignments');

test.each([0, 1])(
  'an arm that only orders carry is named as the cause, with an effect of %i',
  (effect) => {
    expect(checkWithout(({ orders }) => orders === 0, effect)).toMatchObject({
      status: 'warning',
      message: expect.stringMatching(JUST_WHERE),
    });
  },
);

test('assignments that are lost whatever the orders are not put down to that', () => {
  const { status, message } = checkWithout(({ period, unit }) => (period + unit) % 3 === 0);
  expect(status).toBe('warning');
  expect(message).not.toMatch(JUST_WHERE);
});

test('cells that drop out for having no order keep the experiment from a decision', () => {
  const report = reportWithout(({ orders }) => orders === 0);
  expect(checkOf(report, 'empty-cells')).toMatchObject({ status: 'warning' });
  expect(report).toMatchObject({
    decision: 'investigate',
    reason: expect.stringContaining('empty-cells'),
  });
});

test.each([
  ['an outage of both streams', ({ period, unit }) => period >= 10 && period < 20 && unit > 0],
  ['a unit that leaves', ({ period, unit }) => period >= 10 && unit === 0],
  ['a rare empty cell', ({ period, unit }) => period % 25 === 5 && unit === 0],
])('%s leaves the decision alone', (_, isLost) => {
  const experiment = experimentOf();
  const cells = panel(experiment, ({ noise }) => 20 + noise);
  for (const { period, arms, counts, sums } of cells) {
    arms.forEach((_, unit) => {
      if (isLost({ period, unit })) arms[unit] = counts[unit] = sums[unit] = 0;
    });
  }
  const report = estimateAll(experiment, cells);
  expect(checkOf(report, 'missing-assignments').message).toMatch(/are missing|is missing/);
  expect(checkOf(report, 'empty-cells')).toBeUndefined();
  expect(report.decision).toBe('continue');
});
