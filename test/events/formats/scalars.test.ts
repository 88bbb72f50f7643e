import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decimalOf, floatOf, timeOf } from '../../../src/events/formats/scalars.js';

const seeded = { seed: 1, numRuns: 500 };

test('a decimal is the number that its digits spell, however many bytes hold it', () => {
  const [unscaled, scale] = [
    fc.bigInt(-(2n ** 39n), 2n ** 39n - 1n),
    fc.integer({ min: -3, max: 30 }),
  ];
  fc.assert(
    fc.property(unscaled, scale, fc.constantFrom(5, 6, 7, 16), (digits, places, size) => {
      const hex = BigInt.asUintN(8 * size, digits).toString(16);
      const bytes = Buffer.from(hex.padStart(2 * size, '0'), 'hex');
      expect(decimalOf(bytes, places)).toBe(Number(`${digits}e${-places}`));
    }),
    seeded,
  );
});

test('a whole decimal beyond 2^53 keeps its digits', () => {
  expect(decimalOf(Buffer.from('20000000000001', 'hex'), 0)).toBe('9007199254740993');
  expect(decimalOf(Buffer.from('014000000000000a', 'hex'), 1)).toBe('9007199254740993');
});

test('a float is the short decimal that was put into it', () => {
  const short = [12.3, -0.1, 19.99, 1e-7, 0, 123456.7, 16777216, Infinity, NaN];
  expect(short.map((number) => floatOf(Math.fround(number)))).toEqual(short);
  fc.assert(
    fc.property(fc.float(), (float) => void expect(Math.fround(floatOf(float))).toBe(float)),
    seeded,
  );
});

test('a time is the instant that it was, before 1970 too', () => {
  fc.assert(
    fc.property(fc.integer({ min: -4e12, max: 4e13 }), (millis) => {
      const rest = millis % 1000;
      expect(Date.parse(timeOf((millis - rest) / 1000, 1e6 * rest, 'Z'))).toBe(millis);
    }),
    seeded,
  );
});
