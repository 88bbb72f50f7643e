import { expect, test } from 'vitest';
import { experimentOf, resultOf, TEXTBOOK, unitNames } from './panel.js';

const ramp = (first) => ({
  type: 'bernoulli',
  probability: [
    { from: 0, value: first },
    { from: 30, value: 0.5 },
  ],
});
const outcome = ({ treated, noise }) => 100 - treated + noise;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const weightIn = ({ periods }, period) => periods.find((each) => each.period === period).weight;

test('under a ramp of coins, the average weighs a period by 4 p (1 - p), and says so', () => {
  const result = resultOf(experimentOf({ design: ramp(0.01) }), outcome);
  const weights = result.periods.map(({ period }) => (period < 30 ? 0.0396 : 1));
  const weighted = sum(result.periods.map(({ estimate }, at) => weights[at] * estimate));
  expect(result.average.estimate).toBeCloseTo(weighted / sum(weights), 10);
  expect(result.average).toMatchObject({ weighting: 'precision', periods: 57 });
  expect(weightIn(result, 29)).toBeCloseTo(0.0396, 12);
  expect(weightIn(result, 30)).toBeUndefined();
});

test('a cautious start leaves the interval about as narrow as no start', () => {
  const variance = (keys) => resultOf(experimentOf(keys), outcome).average.variance;
  const late = variance({ periods: { exclude: [{ from: 0, until: 27 }] } });
  expect(variance({ design: ramp(0.01) })).toBeLessThan(1.2 * late);
  expect(variance({ design: ramp(0.01), analysis: { weighting: 'equal' } })).toBeGreaterThan(
    3 * late,
  );
});

test.each([
  { design: ramp(0.1), analysis: TEXTBOOK },
  { design: ramp(0.1), analysis: { weighting: 'equal' } },
  { design: { type: 'bernoulli', probability: 0.1, hold: 3 }, carryover: 1 },
  { design: ramp(0) },
])('periods weigh alike under %j', (keys) => {
  const { average, periods } = resultOf(experimentOf(keys), outcome);
  expect(average.estimate).toBeCloseTo(sum(periods.map((p) => p.estimate)) / periods.length, 10);
  expect(average).not.toHaveProperty('weighting');
});

test('under spillover and carryover, the weight follows the chance of the whole exposure', () => {
  const units = unitNames(20).map((id, at) => ({ id, group: `g${at >> 1}` }));
  const keys = { units, design: ramp(0.1), interference: { type: 'group' }, carryover: 1 };
  const exact = resultOf(experimentOf(keys), outcome);
  expect(weightIn(exact, 29)).toBeCloseTo(32 / (0.1 ** -4 + 0.9 ** -4), 12);
  expect(weightIn(exact, 30)).toBeCloseTo(8 / (0.1 ** -2 + 0.9 ** -2), 12);
  const contrasts = [{ id: 'total', assume: 'additive' }];
  const additive = resultOf(experimentOf({ ...keys, contrasts }), outcome);
  expect(weightIn(additive, 29)).toBeCloseTo(0.36, 12);
  expect(weightIn(additive, 30)).toBeCloseTo(8 / (4 + 1 / 0.09), 12);
});
