import { expect, test } from 'vitest';
import { estimateAll } from '../../../src/estimators/estimator.js';
import { UNASSIGNED } from '../../../src/experiment/cells.js';
import { experimentOf, panel } from '../panel.js';

const JUST_WHERE = /missing just where orders .* are missing/;

/** About half of the cells have no order. */
function checkWithout(isLost, effect = 0) {
  const experiment = experimentOf();
  const cells = panel(experiment, ({ noise, treated }) =>
    noise + effect * treated > 0 ? 20 : null,
  );
  for (const { period, arms, counts } of cells) {
    arms.forEach((_, unit) => {
      if (isLost({ period, unit, orders: counts[unit] })) arms[unit] = UNASSIGNED;
    });
  }
  return estimateAll(experiment, cells).checks.find(({ id }) => id === 'missing-assignments');
}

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
