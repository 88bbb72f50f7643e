import { expect, test } from 'vitest';
import { coverage, shrinkage } from './defaults.js';
import { DESIGNS, inCity, MARKETS } from './scenarios.js';
import { covers, mean, overTrials } from './trial.js';

/** The first half of a week, which is also the harder test of an asymptotic interval. */
function shortened(scenario) {
  return { ...scenario, baseline: (seed) => scenario.baseline(seed, 84) };
}

test('over all scenarios, intervals cover and sequences seldom miss', () => {
  const figures = Object.values({ ...DESIGNS, ...MARKETS }).map((each) =>
    coverage(shortened(inCity(each)), 20),
  );
  const pooled = (key) => figures.reduce((sum, each) => sum + each[key], 0) / figures.length;
  expect(pooled('covered')).toBeGreaterThanOrEqual(0.935);
  expect(pooled('everMissed')).toBeLessThanOrEqual(0.05);
});

test('under spillover the estimate finds the harm, where a regression reports a benefit', () => {
  const [keys, effect] = DESIGNS['Spillover, Bernoulli'];
  const found = coverage(inCity([keys, effect, { orders: 200 }]), 20, true);
  expect(found.truth).toBeLessThan(0);
  expect(Math.abs(found.estimate / found.truth - 1)).toBeLessThan(0.1);
  expect(found.regression).toBeGreaterThan(0);
});

test('shrinkage halves the error of a constant effect, keeps its size and follows a step', () => {
  const figures = shrinkage(inCity, DESIGNS.Bernoulli, 20);
  expect(figures.rmseRatio).toBeLessThanOrEqual(0.5);
  expect(Math.abs(figures.level - 1)).toBeLessThanOrEqual(0.05);
  expect(figures.covered).toBeGreaterThanOrEqual(0.92);
  expect(figures.reached).toBeGreaterThanOrEqual(0.5);
});

test.each([DESIGNS['Spillover, Bernoulli'], MARKETS['One market']].map((each) => [each]))(
  'a period with few exposed units still has an interval, and it covers',
  (scenario) => {
    const periods = overTrials(shortened(inCity(scenario)), 20, (trial) =>
      trial.periods.slice(12),
    ).flat();
    const covered = periods.map(
      ({ interval, truth }) => interval !== null && covers(interval, truth),
    );
    expect(mean(covered)).toBeGreaterThanOrEqual(0.935);
  },
);
