import { expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { TREATED } from '../../src/experiment/cells.js';
import { experimentOf, panel, unitNames } from './panel.js';

const inStrata = (stratumOf) =>
  unitNames(20).map((id, at) => ({ id, stratum: `s${stratumOf(at)}` }));
const pairs = inStrata((at) => at >> 1);
const uneven = inStrata((at) => (at < 4 ? 0 : at < 10 ? 1 : 2));
const ring = unitNames(20).map((id, at, all) => [id, all.at(at - 1)]);
const stratified = (treated = 1) => ({ type: 'stratified', treated });
const helped = ({ treated, noise }) => 100 + 5 * treated + noise;

test.each([
  { design: stratified(), units: pairs },
  { design: stratified(), units: uneven },
  { design: stratified(3), units: uneven },
  { design: { ...stratified(2), hold: 2 }, units: uneven, carryover: 1 },
  { design: stratified(), units: pairs, interference: { type: 'none', edges: ring } },
  { design: stratified(), units: pairs.map((each, at) => ({ ...each, from: at < 2 ? 50 : 0 })) },
])('a sound experiment passes every check, and finds its effect (%#)', (keys) => {
  const experiment = experimentOf(keys);
  const cells = panel(experiment, helped, { periods: 150 });
  const { checks, results } = estimateAll(experiment, cells);
  expect(checks.filter(({ status }) => status !== 'ok')).toEqual([]);
  expect(results[0].verdict).toBe('benefit');
  expect(Math.abs(results[0].average.estimate - 5)).toBeLessThan(1);
});

test('a pair with two treated units is named', () => {
  const experiment = experimentOf({ design: stratified(), units: pairs });
  const cells = panel(experiment, helped, { periods: 3 });
  cells[2].arms.fill(TREATED, 6, 8);
  const { checks } = estimateAll(experiment, cells);
  expect(checks.find(({ status }) => status === 'failed').message).toMatch(
    /^In period 2, 2 of 2 assigned units of stratum "s3" were treated/,
  );
});

test('neighbours that are matched can never have one arm, which the population check says', () => {
  const edges = [['u0', 'u1']];
  const keys = { design: stratified(), units: pairs, interference: { type: 'network', edges } };
  const experiment = experimentOf(keys);
  const { checks, results } = estimateAll(experiment, panel(experiment, helped));
  expect(checks.find(({ id }) => id === 'population').message).toContain('"u0", "u1"');
  expect(results[0].units).toBe(18);
});

test.each([
  [{ units: unitNames(4) }, 'every unit needs a stratum'],
  [{ units: pairs.slice(1) }, '"s0" has 1 in period 0'],
  [{ units: [{ ...pairs[0], until: 9 }, ...pairs.slice(1)] }, '"s0" has 1 in period 9'],
])('a stratum that leaves no choice is refused, with its name (%#)', (keys, reason) => {
  expect(() => experimentOf({ design: stratified(), ...keys })).toThrow(reason);
});
