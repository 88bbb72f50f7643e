import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseTimestamp } from '../../src/events/values/timestamp.js';

const time = Date.parse('2026-03-15T19:05:00Z');

it.each([
  '2026-03-15T19:05:00Z',
  '2026-03-15t19:05z',
  '2026-03-15T20:05:00.000000+01:00',
  '2026-03-15 14:05:00-05',
  '2026-03-16T00:35:00+0530',
  '2026-03-15 19:05:00 UTC',
  '2026-03-15 19:05:00 +0000 UTC',
  '2026-03-15T20:05:00+01:00[Europe/Berlin]',
  '20260315T190500Z',
  'Sun, 15 Mar 2026 19:05:00 GMT',
  'Sun Mar 15 2026 20:05:00 GMT+0100 (Central European Standard Time)',
  time,
  time / 1000,
  time * 1000,
  ` ${time / 1000}.0 `,
  new Date(time),
])('reads %s as an instant', (value) => {
  expect(parseTimestamp(value, null)).toEqual({ kind: 'instant', time });
});

it.each([
  '2026-03-15 19:05:00',
  '2026/3/15 19:05',
  '15.3.2026 19:05',
  '15/03/26 19:05',
  '3/15/2026 7:05 PM',
  '3/15/2026, 7:05:00\u202fpm',
  '15-Mar-2026 19:05',
  'March 15th, 2026 at 7:05 p.m.',
  '20260315190500',
])('reads %s as a local time', (value) => {
  expect(parseTimestamp(value, null)).toEqual({ kind: 'local', time });
});

it('reads midnight and noon on the 12-hour clock', () => {
  expect(parseTimestamp('3/15/2026 12:00 AM', null).time).toBe(Date.parse('2026-03-15T00:00Z'));
  expect(parseTimestamp('3/15/2026 12 PM', null).time).toBe(Date.parse('2026-03-15T12:00Z'));
});

it('asks for the order of day and month, unless points or the numbers show it', () => {
  const day = (text, order = null) =>
    new Date(parseTimestamp(text, order).time).toISOString().slice(0, 10);
  expect(parseTimestamp('5/3/2026', null).message).toContain('input.dateOrder');
  expect([day('5/3/2026', 'dmy'), day('5/3/2026', 'mdy')]).toEqual(['2026-03-05', '2026-05-03']);
  expect([day('5.3.2026 7:00'), day('3/3/2026')]).toEqual(['2026-03-05', '2026-03-03']);
  expect(parseTimestamp('15/3/2026', 'mdy').reason).toBe('bad-timestamp');
});

it.each([
  'soon',
  '2026-02-29',
  '2026-13-01T00:00:00Z',
  '2026-03-15T25:00:00Z',
  '2026-03-15T19:05:00 EST',
  '2026-03-15T19:05:00Zx',
  '0001-01-01T00:00:00Z',
  '15 Foo 2026',
  '19:05',
  1e300,
  new Date(NaN),
])('refuses %s', (value) => {
  expect(parseTimestamp(value, null).reason).toBe('bad-timestamp');
});

it('agrees with Date on ISO 8601', () => {
  const dates = fc.date({
    min: new Date('1900-01-01'),
    max: new Date('2200-01-01'),
    noInvalidDate: true,
  });
  fc.assert(
    fc.property(dates, fc.constantFrom('Z', '+05:45', '-11:00', '-0330'), (date, offset) => {
      const text = date.toISOString().replace('Z', offset);
      expect(parseTimestamp(text, null).time).toBe(Date.parse(text));
    }),
    { seed: 1, numRuns: 1000 },
  );
});
