import { expect, test } from 'vitest';
import { casesIn } from './support/cases.js';
import { runCommand } from './support/command.js';

const [vectors, cases] = [casesIn('vectors'), casesIn('cases')];

/** The paths at which `actual` lacks a value of `expected`, within 1e-6 relative or absolute. */
function differences(actual, expected, path) {
  if (typeof expected === 'number') {
    const close = Math.abs(actual - expected) <= 1e-6 * Math.max(1, Math.abs(expected));
    return typeof actual === 'number' && close ? [] : [`${path}: ${actual}, not ${expected}`];
  }
  if (typeof expected !== 'object' || expected === null) {
    return actual === expected ? [] : [`${path}: ${actual}, not ${expected}`];
  }
  if (Array.isArray(expected) && actual?.length !== expected.length) {
    return [`${path}: ${actual?.length} items, not ${expected.length}`];
  }
  return Object.keys(expected).flatMap((key) =>
    differences(actual?.[key], expected[key], `${path}.${key}`),
  );
}

test('all 17 vectors are here', () => expect(vectors).toHaveLength(17));

test.concurrent.each([...vectors, ...cases])(
  'analyze gives the exact results of $name',
  async ({ name, configPath, eventsPath, expected }) => {
    const args = ['analyze', '--config', configPath, '--json', eventsPath];
    const { code, stdout, stderr } = await runCommand(args);
    expect(code, stderr).toBe(0);
    expect(differences(JSON.parse(stdout), expected, name)).toEqual([]);
  },
);
