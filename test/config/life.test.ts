import { describe, expect, test } from 'vitest';
import { load, MINIMAL, parse, refusal } from './support.js';

const CLOCK = { start: '2026-03-02T00:00:00Z', length: '1h' };
const periodsOf = (periods) => parse({ periods }).experiments[0].periods;

async function unitsFrom(csv, keys = {}) {
  const experiment = { ...MINIMAL, periods: CLOCK, units: { file: 'u.csv', ...keys } };
  return (await load(JSON.stringify({ experiments: [experiment] }), { 'u.csv': csv }))
    .experiments[0].units;
}

describe('a place in time', () => {
  test.each([
    48,
    '48',
    '48.0',
    '2026-03-04',
    '2026-03-04T01:00:00+01:00',
    1772582400,
    20260304,
    new Date('2026-03-04'),
  ])('%j is period 48', (end) => expect(periodsOf({ ...CLOCK, end }).end).toBe(48));

  test('is read in the time zone, and counted from periods.first', () => {
    const periods = { ...CLOCK, first: 100, timezone: 'Europe/Berlin', end: '2026-03-02 06:00' };
    expect(periodsOf(periods).end).toBe(105);
  });

  test('a bare date is that day, across a change of the clocks', () => {
    const days = { start: '2026-03-02', length: '1d', timezone: 'Europe/Berlin' };
    const exclude = [{ from: '2026-04-01', until: '2026-04-02' }];
    expect(periodsOf({ ...days, end: '2026-04-06', exclude })).toMatchObject({
      end: 35,
      exclude: [{ from: 30, until: 31 }],
    });
  });

  test('inside a period, it leaves that period out', () => {
    const at = (time) => `2026-03-02T${time}:00Z`;
    const [{ periods, units }] = parse({
      periods: {
        ...CLOCK,
        end: at('20:59'),
        exclude: [
          { from: at('08:30'), until: at('08:40'), reason: 'outage' },
          { from: -2, until: 0 },
        ],
      },
      units: ['a', { id: 'b', from: at('03:01'), until: at('06:59') }],
    }).experiments;
    expect(periods).toMatchObject({
      end: 20,
      exclude: [
        { from: -2, until: 0, reason: null },
        { from: 8, until: 9, reason: 'outage' },
      ],
    });
    expect(units).toEqual([{ id: 'a' }, { id: 'b', from: 4, until: 6, leavesMidway: true }]);
  });

  test.each([
    [{ periods: { end: '2026-03-04' } }, /periods\.end.*needs periods\.start and periods\.length/],
    [{ periods: { end: 'day 3' } }, /periods\.end.*a period's number or a time/],
    [{ periods: { end: 4.5 } }, /periods\.end.*whole/],
    [{ periods: { ...CLOCK, end: '2025-03-04' } }, /periods\.end.*no whole period/],
    [
      { periods: { ...CLOCK, timezone: 'Europe/Berlin', end: '2026-03-29 02:30' } },
      /skip or repeat/,
    ],
    [{ periods: { exclude: [{ from: 5, until: 5 }] } }, /exclude\[0\]\.until.*not included/],
    [{ periods: { exclude: [{ from: 5, to: 6 }] } }, /unknown key "to"/],
    [{ units: ['a', { id: 'b', from: 9, until: 3 }] }, /units\[1\]\.until.*later than from/],
    [
      {
        units: ['a', 'b', { id: 'c', until: 7 }],
        design: { type: 'complete', treated: 2, hold: 4 },
      },
      /design\.treated.*leave 2 in period 8.*periods\.end/,
    ],
  ])('%j is refused', async (keys, message) => {
    expect(await refusal(() => parse(keys))).toMatch(message);
  });
});

describe('a units file', () => {
  test('gives spans in the columns from and until', async () => {
    expect(await unitsFrom('unit,From,Until\na,,NaN\nb,48.0,\nc,NULL,2026-03-03 00:00\n')).toEqual([
      { id: 'a' },
      { id: 'b', from: 48 },
      { id: 'c', until: 24 },
    ]);
  });

  test('or in columns that are named, or in none', async () => {
    const csv = 'unit,opened,until\na,3,5\n';
    expect(await unitsFrom(csv, { from: 'opened', until: false })).toEqual([{ id: 'a', from: 3 }]);
  });

  test.each(['unit,from\na,Leeds\nb,York\n', 'unit,from\na,1\na,2\na,3\nb,1\nb,2\nb,3\n'])(
    'a column called from that is about something else is left alone: %j',
    async (csv) => {
      expect(await unitsFrom(csv)).toEqual([{ id: 'a' }, { id: 'b' }]);
    },
  );

  test.each([
    ['unit,from\na,\nb,day 3\n', {}, /u\.csv:3: "from" of unit "b".*units\.from: false/],
    ['unit,from,until\na,0,5\na,9,\nb,,\n', {}, /u\.csv:3: unit "a" has two values.*only once/],
    ['unit,from,until\na,7,5\n', {}, /u\.csv:2: unit "a".*later than from/],
    ['unit,opened\na,7\n', { from: 'opend' }, /no column "opend".*"opened"/],
  ])('%j is refused', async (csv, keys, message) => {
    expect(await refusal(() => unitsFrom(csv, keys))).toMatch(message);
  });
});
