import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, it } from 'vitest';
import { TimeZone } from '../../src/events/values/time-zone.js';
import { CLOCK, configure, fold } from './setup.js';

/** The period that an event lands in, or what became of it. */
function place(periods, event, input = {}) {
  const config = configure({ periods: { ...CLOCK, ...periods } }, { input });
  const { batch, reasons } = fold(config, [{ unit: 'north', ...event }]);
  return reasons[0] ?? batch.periods[0]?.period ?? 'left out';
}
const sale = (timestamp) => ({ timestamp, revenue: 1 });
const assign = (timestamp) => ({ timestamp, treatment: 1 });

describe('periods', () => {
  it('include their start and exclude their end, and count from periods.first', () => {
    expect(place({}, sale('2026-03-02T00:29:59.9999Z'))).toBe(0);
    expect(place({}, sale('2026-03-02T00:30:00Z'))).toBe(1);
    expect(place({ first: 10 }, sale('2026-03-02T00:30:00Z'))).toBe(11);
  });

  it('leave out the outcomes of a washout and a cooldown, but not the assignments', () => {
    const periods = { washout: '5m', cooldown: '2m' };
    const times = ['00:00', '04:59.999', '05:00', '27:59.999', '28:00'];
    const stamps = times.map((time) => `2026-03-02T00:${time}Z`);
    expect(stamps.map((stamp) => place(periods, sale(stamp)))).toEqual([
      'left out',
      'left out',
      0,
      0,
      'left out',
    ]);
    expect(stamps.map((stamp) => place(periods, assign(stamp)))).toEqual([0, 0, 0, 0, 0]);
  });

  it('go by the number when there is also a timestamp, which still tells the washout', () => {
    expect(place({}, { ...assign('2026-03-01T12:00:00Z'), period: 4 })).toBe(4);
    expect(place({ washout: '5m' }, { ...sale('2026-03-02T02:01:00Z'), period: 4 })).toBe(
      'left out',
    );
  });

  it('keep outcomes from before the start as history, without the arm beside them', () => {
    const { cells, reasons } = fold(configure(), [
      { unit: 'north', treatment: 0, ...sale('2026-03-01T23:59:00Z') },
    ]);
    expect([cells, reasons]).toEqual([{ '-1 north revenue': [1, 1] }, []]);
  });

  it("take a spreadsheet's serial date, but not if it can be epoch seconds", () => {
    expect(place({}, sale('46083.0208333333'))).toBe(1);
    expect(place({ length: '1d', washout: '1h' }, sale('46084'))).toBe('left out');
    expect(place({ start: '1970-01-01T00:00:00Z' }, sale('46083'))).toBe(25);
  });

  it('go on past the planned count', () => {
    expect(place({ count: 4 }, { period: 9, revenue: 1 })).toBe(9);
  });
});

describe('the future', () => {
  it('holds no outcome beyond the tolerance', () => {
    expect(place({}, sale('2026-03-10T01:00:00Z'))).toBe(386);
    expect(place({}, sale('2026-03-10T01:00:01Z'))).toBe('future');
    expect(place({}, { period: 17_520, revenue: 1 })).toBe('future');
    expect(place({}, sale('2026-03-10T02:00:00Z'), { futureTolerance: '2h' })).toBe(388);
  });

  it('holds a schedule weeks ahead, and next year only within the planned periods', () => {
    expect(place({}, assign('2026-04-01T00:00:00Z'))).toBe(1440);
    expect(place({}, assign('2027-03-02T00:00:00Z'))).toBe('future');
    expect(place({ count: 17_520 }, assign('2027-03-02T00:00:00Z'))).toBe('future');
    expect(place({ count: 17_521 }, assign('2027-03-02T00:00:00Z'))).toBe(17_520);
  });
});

describe('daylight saving', () => {
  const spring = { start: '2026-03-08T00:00:00-05:00', length: '1h', timezone: 'America/New_York' };
  const autumn = { ...spring, start: '2025-11-02T00:00:00-04:00' };

  it('shifts local times, and refuses those that the clocks skip', () => {
    const times = ['01:59', '02:30', '03:00'].map((time) =>
      place(spring, sale(`2026-03-08 ${time}`)),
    );
    expect(times).toEqual([1, 'bad-timestamp', 2]);
  });

  it('asks about a repeated hour only when the answer changes the period', () => {
    const repeated = sale('2025-11-02 01:30:00');
    expect(place(autumn, repeated)).toBe('ambiguous-timestamp');
    expect(place(autumn, repeated, { repeatedHour: 'earlier' })).toBe(1);
    expect(place(autumn, repeated, { repeatedHour: 'later' })).toBe(2);
    expect(place({ ...autumn, length: '6h' }, repeated)).toBe(0);
  });

  it('leaves each bare date in a daily period of its own', () => {
    const daily = { ...spring, length: '1d', washout: '1h' };
    expect(['2026-03-08', '2026-03-09'].map((date) => place(daily, sale(date)))).toEqual([0, 1]);
  });

  it.each(['Europe/Berlin', 'Australia/Lord_Howe', 'America/Santiago', 'Asia/Kathmandu'])(
    'agrees with luxon in %s',
    (name) => {
      const zone = new TimeZone(name);
      const changes = ['2026-03-29', '2026-04-04', '2026-09-06', '2026-10-03', '2026-10-25'].map(
        Date.parse,
      );
      fc.assert(
        fc.property(
          fc.constantFrom(...changes),
          fc.integer({ min: 0, max: 120 }),
          (day, quarter) => {
            const local = DateTime.fromMillis(day + quarter * 900_000, { zone: name });
            const wall = local.toMillis() + local.offset * 60_000;
            const instants = local.getPossibleOffsets().map((time) => time.toMillis());
            expect([zone.earlier(wall), zone.later(wall)]).toEqual([
              Math.min(...instants),
              Math.max(...instants),
            ]);
          },
        ),
        { seed: 1, numRuns: 200 },
      );
    },
  );
});
