import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NO_HISTORY, rowAt, withRow } from '../../src/estimators/forecast/history.js';

test('a history gives back the rows of its last periods, exactly or to 32 bits', () => {
  const value = fc.constantFrom(0, 7, 255, 256, 65_535, 65_536, -1, 0.5, 0.1, 2 ** 24 + 1, NaN);
  const gap = fc.oneof({ weight: 20, arbitrary: fc.constant(1) }, fc.integer({ min: 2, max: 40 }));
  const gaps = fc.array(gap, { minLength: 150, maxLength: 150 });
  const property = fc.property(
    value,
    value,
    gaps,
    fc.constantFrom(3, 64, 171),
    (a, b, gaps, kept) => {
      const given = new Map();
      let [history, period] = [NO_HISTORY, -50];
      for (const step of gaps) {
        given.set((period += step), [a, period % 3 ? b : given.size]);
        history = withRow(history, period, Float64Array.from(given.get(period)), kept);
      }
      for (let at = period - 200; at <= period + 1; at++) {
        const row = rowAt(history, at);
        const expected = at > period - kept ? given.get(at) : undefined;
        expect(row && [...row]).toEqual(
          row instanceof Float32Array ? expected.map(Math.fround) : expected,
        );
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test.each([
  ['amounts', (period) => 20.1 + (period % 7), Float32Array],
  ['small moves about a high level', (period) => 1e9 + 0.1 * (period % 7), Float64Array],
  ['a constant', () => 0.1, Float64Array],
  ['values beyond 32 bits', (period) => 1e200 * (period % 7), Float64Array],
])('a history rounds a unit only where that loses nothing of use: %s', (_, valueOf, type) => {
  let history = NO_HISTORY;
  for (let period = 0; period < 100; period++)
    history = withRow(history, period, Float64Array.of(1000 * period, valueOf(period)), 171);
  expect(rowAt(history, 10)).toBeInstanceOf(type);
});
