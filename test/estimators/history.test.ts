import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NO_HISTORY, rowAt, withRow } from '../../src/estimators/forecast/history.js';

test('a history gives back exactly the rows of its last periods, whatever their values', () => {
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
        expect(row && [...row]).toEqual(at > period - kept ? given.get(at) : undefined);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});
