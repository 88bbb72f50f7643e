import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, it } from 'vitest';
import { clockOf } from '../../src/experiment/clock.js';
import { drawOf, nextDraw } from '../../src/experiment/schedule.js';
import { configure } from '../events/setup.js';

const BERLIN = 'Europe/Berlin';
const QUARTER_HOUR = 900_000;

const local = (timezone, start, length, rest = {}, design = {}) =>
  configure({
    periods: { timezone, start, length, clock: 'local', ...rest },
    design: { type: 'bernoulli', probability: 0.5, ...design },
  }).experiments[0];

function wallTimes({ periods }, numbers) {
  return numbers
    .map((period) =>
      DateTime.fromMillis(clockOf(periods).startOf(period), { zone: periods.timezone }),
    )
    .map((time) => time.toFormat('HH:mm'))
    .join(' ');
}

describe('a local clock', () => {
  it.each([
    [BERLIN, '2026-03-28T00:00', '1d', '00:00 00:00 00:00 00:00 00:00'],
    [BERLIN, '2026-03-29T00:00', '4h', '00:00 04:00 08:00 12:00 16:00'],
    [BERLIN, '2026-10-25T00:00', '4h', '00:00 04:00 08:00 12:00 16:00'],
    // A boundary that the clocks skip is passed when they jump, and one that they repeat, once.
    [BERLIN, '2026-03-28T02:30', '1d', '02:30 03:00 02:30 02:30 02:30'],
    [BERLIN, '2026-10-25T00:00', '2h', '00:00 02:00 04:00 06:00 08:00'],
    ['America/Santiago', '2026-09-05T00:00', '1d', '00:00 01:00 00:00 00:00 00:00'],
    // Periods that fit into the change are left out, or come twice.
    [BERLIN, '2026-03-29T00:00', '1h', '00:00 01:00 03:00 04:00 05:00'],
    [BERLIN, '2026-10-25T00:00', '1h', '00:00 01:00 02:00 02:00 03:00'],
    [BERLIN, '2026-03-29T01:00', '30m', '01:00 01:30 03:00 03:30 04:00'],
    [BERLIN, '2026-10-25T01:30', '30m', '01:30 02:00 02:30 02:00 02:30'],
    ['Australia/Lord_Howe', '2026-10-04T00:00', '1h', '00:00 01:00 02:30 03:00 04:00'],
    ['Australia/Lord_Howe', '2026-04-05T00:00', '1h', '00:00 01:00 02:00 03:00 04:00'],
  ])('in %s from %s, begins periods of %s at %s', (zone, start, length, times) => {
    expect(wallTimes(local(zone, start, length), [0, 1, 2, 3, 4])).toBe(times);
  });

  it('holds for the history before the start, and for periods that span several changes', () => {
    const daily = local(BERLIN, '2026-07-01T06:00', '1d', { first: 1 });
    expect(wallTimes(daily, [-3000, -200, 1, 200, 3000])).toBe('06:00 06:00 06:00 06:00 06:00');
    const long = local(BERLIN, '2026-07-01T06:00', '40w');
    expect(wallTimes(long, [-2, -1, 1, 2, 3])).toBe('06:00 06:00 06:00 06:00 06:00');
  });

  it('has the boundaries that watching the wall clock would find', () => {
    const changes = [
      [BERLIN, '2026-03-29'],
      [BERLIN, '2026-10-25'],
      ['America/Havana', '2026-11-01'],
      ['America/Santiago', '2026-04-05'],
      ['Australia/Lord_Howe', '2026-04-04'],
      ['Australia/Lord_Howe', '2026-10-03'],
      ['Antarctica/Troll', '2026-03-29'],
      ['Pacific/Apia', '2011-12-30'],
    ];
    const readings = changes.map(([zone, day]) =>
      Array.from({ length: 500 }, (_, step) => {
        const time = Date.parse(day) + (step - 200) * QUARTER_HOUR;
        return { zone, time, wall: time + DateTime.fromMillis(time, { zone }).offset * 60_000 };
      }),
    );
    const quarters = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.constantFrom(16, 24, 96));
    fc.assert(
      fc.property(fc.constantFrom(...readings), fc.nat(95), quarters, (all, from, size) => {
        const [origin, ...later] = all.slice(from);
        const length = size * QUARTER_HOUR;
        const clock = clockOf(local(origin.zone, new Date(origin.time), `${length}ms`).periods);
        const shift = Math.abs(all[499].wall - all[0].wall - 499 * QUARTER_HOUR);
        let [period, reached] = [0, 0];
        for (const { time, wall } of later) {
          const passed = (wall - origin.wall) / length;
          const begins = length > shift ? Math.floor(passed) > reached : Number.isInteger(passed);
          reached = Math.max(reached, Math.floor(passed));
          expect(clock.periodAt(time - 1)).toBe(period);
          if (begins) expect(clock.startOf(++period)).toBe(time);
          expect(clock.periodAt(time)).toBe(period);
        }
      }),
      { seed: 1, numRuns: 100 },
    );
  });

  it.each(['2026-03-28T00:00', '2026-10-24T00:00'])(
    'keeps held draws at their wall-clock time, from %s',
    (start) => {
      const experiment = local(BERLIN, start, '1h', {}, { hold: 12 });
      const draws = [...new Set(Array.from({ length: 58 }, (_, at) => drawOf(experiment, at)))];
      expect(wallTimes(experiment, draws)).toBe('00:00 12:00 00:00 12:00 00:00');
      expect(draws.slice(0, -1).map((draw) => nextDraw(experiment, draw + 1))).toEqual(
        draws.slice(1),
      );
    },
  );

  it('finds the places of end and exclude', () => {
    const { periods } = local(BERLIN, '2026-03-26T00:00', '1d', {
      end: '2026-04-02T00:00',
      exclude: [
        { from: '2026-03-29', until: '2026-03-30' },
        { from: '2026-03-31T00:00', until: '2026-04-01T00:00' },
      ],
    });
    expect(periods).toMatchObject({
      end: 7,
      exclude: [
        { from: 3, until: 4 },
        { from: 5, until: 6 },
      ],
    });
  });

  it.each([
    [{ timezone: undefined }, /periods\.timezone: clock: local needs a time zone/],
    [{ start: undefined }, /periods\.start: clock: local needs a start and a length/],
    [{ start: '2026-10-25T02:30:00+01:00' }, /periods\.start: .* show this time twice/],
  ])('is refused with %j', (periods, message) => {
    expect(() => local(BERLIN, '2026-03-26', '1d', periods)).toThrow(message);
  });
});
