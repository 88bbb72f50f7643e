import { expect, test } from 'vitest';
import { giantWorld, hubWorld, slightHarmWorld, sparseMeanWorld } from './known-worlds.js';
import { randomWorld } from './random-world.js';
import { dailyCycle, experimentIn, figuresOf, runIn } from './world.js';

const seeds = (count: number) => Array.from({ length: count }, (_, at) => at + 1);

function runsIn(world, count: number) {
  const experiment = experimentIn(world);
  return seeds(count).map((seed) => runIn(world, seed, experiment));
}

test.each([9, 6])('a busy hub with %i neighbours gets no verdict, and is named', (neighbours) => {
  const runs = runsIn(hubWorld(neighbours, 1000, 96), 5);
  expect(figuresOf(runs)).toMatchObject({ falseVerdict: 0, everMissed: 0, withheld: 1 });
  for (const { overlap } of runs) {
    expect(overlap.status).toBe('warning');
    expect(overlap.message).toMatch(/no verdict.*in "downtown"\..*cluster design.*segment/);
  }
});

test('a hub with a hundredth of the volume takes no interval away, and raises no warning', () => {
  const runs = runsIn(hubWorld(9, 19, 120), 5);
  expect(runs.map(({ overlap }) => overlap.status)).toEqual(runs.map(() => 'ok'));
  expect(figuresOf(runs).withheld).toBe(0);
  // A run in which the hub happens to be exposed has one term of weight 1,024, and is too noisy.
  expect(figuresOf(runs).decided).toBeGreaterThan(0.5);
});

test.each([
  ['a hub with a tenth of the volume', hubWorld(9, 210, 96)],
  ['a giant that is seldom treated', giantWorld(120)],
  ['a mean of ten events a day', sparseMeanWorld(120)],
])('the sequence holds with %s', (_, world) => {
  expect(figuresOf(runsIn(world, 20)).everMissed).toBeLessThanOrEqual(0.05);
});

test('a slight harm, once found, stands', () => {
  const figures = figuresOf(runsIn(slightHarmWorld(168), 12));
  expect(figures.decided).toBeGreaterThan(0.5);
  expect(figures.withdrawn).toBe(0);
});

test('the shrunk interval covers the weighted mean of its window, not an effect that follows the hour', () => {
  const busy = { ...slightHarmWorld(96), history: 48, lift: () => 0.1 };
  const figures = figuresOf(runsIn({ ...busy, rate: (_, period) => 1000 * dailyCycle(period) }, 5));
  expect(figures.shrunk).toBeGreaterThanOrEqual(0.93);
  expect(figures.shrunkOnLatest).toBeLessThan(0.8);
});

test('over random worlds, verdicts are seldom false, and most get an interval, which covers', () => {
  const runs = seeds(150).map((seed) => {
    const { world, experiment } = randomWorld(seed);
    return runIn(world, seed, experiment);
  });
  const figures = figuresOf(runs);
  expect(figures.everMissed).toBeLessThanOrEqual(0.05);
  expect(figures.falseVerdict).toBeLessThanOrEqual(0.05);
  expect(figures.covered).toBeGreaterThanOrEqual(0.93);
  expect(figures.withheld).toBeLessThan(0.5);
});
