import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseNumber } from '../../src/events/values/number.js';

it.each([
  ['1234.5', 'unknown', 1234.5],
  ['1234,5', 'unknown', 1234.5],
  ['1.234,5', 'unknown', 1234.5],
  ['0,125', 'unknown', 0.125],
  ['1,234.5', 'probably-point', 1234.5],
  ['1.234', 'probably-point', 1.234],
  ['1.234', ',', 1234],
  ['1,234', '.', 1234],
  ['12,34,567.5', '.', 1234567.5],
  ['1\u202f234,50 €', ',', 1234.5],
  ["1'234.5", '.', 1234.5],
  ['-$1,234.50', '.', -1234.5],
  ['($12.50)', '.', -12.5],
  ['\u22125', '.', -5],
  [' +.5 ', '.', 0.5],
  ['1,5E+03', ',', 1500],
])('reads %s under the mark %s', (text, mark, expected) => {
  expect(parseNumber(text, mark)).toBe(expected);
});

it.each([
  ['1.234', 'unknown'],
  ['1,234', 'unknown'],
  ['1,234', 'probably-point'],
  ['1,5', '.'],
  ['1.5', ','],
])('names input.decimal for %s under the mark %s', (text, mark) => {
  expect(parseNumber(text, mark).message).toContain('input.decimal');
});

it.each(['', '.', '-', '$', '1 2', '1.2.3', '12abc', '0x1f', 'Infinity', '--1', '1e'])(
  'refuses "%s"',
  (text) => {
    expect(parseNumber(text, '.').reason).toBe('bad-value');
  },
);

it('rounds exactly as Number does', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^-?\d{1,12}\.\d{1,10}$/), (text) => {
      expect(parseNumber(text, '.')).toBe(Number(text));
      expect(parseNumber(text.replace('.', ','), ',')).toBe(Number(text));
    }),
    { seed: 1, numRuns: 2000 },
  );
});
