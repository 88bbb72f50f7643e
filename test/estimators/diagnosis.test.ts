import { expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { assertEstimable, diagnose } from '../../src/estimators/overlap/diagnosis.js';
import { experimentOf, panel, TEXTBOOK, unitNames } from './panel.js';

const star = (leaves) => ({
  units: unitNames(leaves + 1),
  interference: {
    type: 'network',
    edges: unitNames(leaves + 1)
      .slice(1)
      .map((leaf) => ['u0', leaf]),
  },
});
const oneGroup = (size) => ({
  units: unitNames(size).map((id) => ({ id, group: 'all', cluster: 'all' })),
  interference: { type: 'group' },
});

test('coin flips on independent units are as good as their number', () => {
  expect(diagnose(experimentOf())[0]).toMatchObject({
    population: 20,
    smallestProbability: 0.5,
    expectedExposed: { treated: 10, control: 10 },
    effectiveSampleSize: 20,
    dependencyDegree: 1,
    status: 'good',
    advice: [],
  });
});

test('a probability too small for a number is still exact in its logarithm', () => {
  const experiment = experimentOf({
    ...star(577),
    design: { type: 'bernoulli', probability: 0.1 },
    analysis: TEXTBOOK,
  });
  expect(diagnose(experiment)[0]).toMatchObject({
    population: 578,
    smallestLog10Probability: expect.closeTo(-578, 8),
    dependencyDegree: 578,
  });
  const [result] = estimateAll(
    experiment,
    panel(experiment, () => 1, { periods: 2 }),
  ).results;
  expect(result.average.variance).toBeGreaterThan(0);
});

test('a hopeless contrast is told to cluster, and clustering mends it', () => {
  const [hopeless] = diagnose(experimentOf(oneGroup(30)));
  expect(hopeless.status).toBe('hopeless');
  expect(hopeless.advice.join(' ')).toMatch(/cluster design.*Relax the exposures/);
  const clustered = experimentOf({
    ...oneGroup(30),
    design: { type: 'cluster', probability: 0.5 },
  });
  expect(diagnose(clustered)[0].status).toBe('good');
});

test('long carryover is told to hold longer', () => {
  const [diagnosis] = diagnose(experimentOf({ units: ['city'], carryover: 6 }));
  expect(diagnosis.advice.join(' ')).toContain('hold: 12');
});

test('the report warns of poor overlap, and names units outside the population', () => {
  const status = (experiment, id) =>
    estimateAll(experiment, []).checks.find((check) => check.id === id);
  expect(status(experimentOf(oneGroup(30)), 'overlap').status).toBe('warning');
  expect(status(experimentOf(star(3)), 'overlap').status).toBe('ok');
  const contrasts = [
    { id: 'spill', treated: { own: 0, count: { gte: 1 } }, control: { own: 0, count: { lte: 0 } } },
  ];
  const withLoner = experimentOf({ ...star(2), units: [...unitNames(3), 'loner'], contrasts });
  expect(status(withLoner, 'population')).toMatchObject({
    status: 'warning',
    message: expect.stringContaining('"loner"'),
  });
});

test('overlapping exposures, and a contrast that no unit can have, are refused', () => {
  const contrast = (treated, control) => ({ contrasts: [{ id: 'c', treated, control }] });
  expect(() =>
    assertEstimable(experimentOf({ ...star(2), ...contrast({ own: 1 }, { count: { lte: 0 } }) })),
  ).toThrow(/overlap/);
  expect(() =>
    assertEstimable(
      experimentOf({ ...star(2), ...contrast({ own: 1, count: { gte: 3 } }, { own: 0 }) }),
    ),
  ).toThrow(/no unit can/);
});
