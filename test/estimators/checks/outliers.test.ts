import { expect, it } from 'vitest';
import { estimateAll } from '../../../src/estimators/estimator.js';
import { CONTROL, TREATED } from '../../../src/experiment/cells.js';
import { experimentOf, panel, TEXTBOOK, unitNames } from '../panel.js';

function outliers(keys, outcome, options = {}) {
  const experiment = experimentOf(keys);
  const { checks } = estimateAll(
    experiment,
    panel(experiment, outcome, { periods: 30, ...options }),
  );
  return checks.find(({ id }) => id === 'outliers');
}

const steady = ({ noise }) => [100 + 10 * noise, 5];
const spiked =
  (value, ...periods) =>
  (cell) =>
    cell.unit === 2 && periods.includes(cell.period) ? [value, 5] : steady(cell);

it.each([{}, TEXTBOOK])('names the cell, its share of the variance and `cap`: %j', (analysis) => {
  const keys = { analysis, units: unitNames(3) };
  expect(outliers(keys, spiked(999_999, 5), { periods: 8 })).toMatchObject({
    status: 'warning',
    message: expect.stringMatching(
      /"u2" in period 5, with a value of 999999, makes 100% .*"y".*`cap`/,
    ),
  });
});

it.each([
  [0.5, TREATED, 600],
  [0.1, TREATED, 450],
  [0.1, CONTROL, 600],
])(
  'gives the share by which the variance would fall without the cell, at a chance of %d in arm %d',
  (probability, arm, value) => {
    const experiment = experimentOf({ design: { type: 'bernoulli', probability } });
    const cells = panel(experiment, steady, { periods: 30 });
    const without = estimateAll(experiment, cells).results[0].average.variance;
    const { arms, sums } = cells.findLast((each) => each.arms.includes(arm));
    sums[arms.indexOf(arm)] = value;
    const { checks, results } = estimateAll(experiment, cells);
    const [, share] = /makes ([\d.]+)%/.exec(checks.find(({ id }) => id === 'outliers').message);
    expect(Number(share) / 100).toBeCloseTo(1 - without / results[0].average.variance, 1);
  },
);

it('is not blinded by several, by a mean, or by a value too large to square', () => {
  expect(outliers({}, spiked(-1e6, 5, 15, 25)).message).toMatch(/100% with 2 other such cells/);
  expect(outliers({ metrics: [{ id: 'y', kind: 'mean' }] }, spiked(1e6, 5)).message).toMatch(
    /a sum of/,
  );
  expect(outliers({}, spiked(1e200, 5)).message).toMatch(/makes 100%/);
});

it('passes over a value that is in no estimate', () => {
  expect(outliers({}, spiked(1e6, -3), { from: -10 }).status).toBe('ok');
  const contrasts = [{ id: 'some', segment: { column: 'id', values: ['u0', 'u1'] } }];
  expect(outliers({ contrasts }, spiked(1e6, 10)).status).toBe('ok');
});

it.each([{}, TEXTBOOK])('takes no large unit, heavy tail or rare event for one: %j', (analysis) => {
  const hub = ({ unit, noise }) => (unit === 0 ? 1000 : 1) * (100 + 10 * noise);
  const late = [{ id: 'hub', from: 26 }, ...unitNames(19)];
  const found = [
    ...[1, 4, 30].map((periods) => outliers({ analysis }, hub, { periods })),
    outliers({ analysis, units: late }, hub),
    outliers({ analysis }, ({ noise }) => Math.exp(1.5 * noise)),
    outliers({ analysis }, ({ unit, period }) => (unit === 0 && period === 9 ? 50 : null)),
  ];
  expect(found.filter(({ status }) => status !== 'ok')).toEqual([]);
});
