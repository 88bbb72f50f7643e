/** Places in time: a period's number or a time. */
import { quote, Rejection } from '../events/rejection.js';
import { MAX_PERIOD, type InputSettings } from '../events/settings.js';
import { TimeZone } from '../events/values/time-zone.js';
import { parseTimestamp } from '../events/values/timestamp.js';
import { clockOf, type ClockSettings } from '../experiment/clock.js';
import { DAY } from '../experiment/durations.js';
import type { Unit } from '../experiment/experiment.js';

export type Place = string | number | Date;

/** Why a place cannot be read. */
export class BadPlace {
  constructor(readonly message: string) {}
}

export type UnitSpan = Pick<Unit, 'from' | 'until' | 'leavesMidway'>;

/** A number further than this from `periods.first` is a date or an epoch time. */
const LARGEST_DISTANCE = 10_000_000;
const NUMERAL = /^[+-]?\d+(\.\d*)?$/;

/** Finds places among one experiment's periods. */
export class Places {
  private readonly zone: TimeZone;

  constructor(
    private readonly periods: ClockSettings,
    private readonly input: InputSettings,
  ) {
    this.zone = new TimeZone(periods.timezone);
  }

  /** A period's number; for a time inside a period, with the fraction of it that has passed. */
  position(place: Place): number | BadPlace {
    const clock = clockOf(this.periods);
    const written = place instanceof Date ? place : String(place).trim();
    const number = typeof written === 'string' && NUMERAL.test(written) ? Number(written) : NaN;
    if (Math.abs(number - this.periods.first) < LARGEST_DISTANCE) {
      return Number.isInteger(number)
        ? number + 0
        : new BadPlace(`expected a whole period's number or a time, found ${quote(place)}`);
    }
    const stamp = parseTimestamp(written, this.input.dateOrder);
    if (stamp instanceof Rejection) {
      return new BadPlace(`expected a period's number or a time: ${stamp.message}`);
    }
    if (clock === null) {
      return new BadPlace("a time needs periods.start and periods.length: give a period's number");
    }
    // As for events, a bare date is the day that holds most of it, whatever daylight saving does.
    const isDay = stamp.kind === 'date' && clock.length % DAY === 0;
    const wall = isDay ? stamp.time + DAY / 2 : stamp.time;
    const time = stamp.kind === 'instant' ? wall : this.zone.earlier(wall);
    if (stamp.kind !== 'instant' && time !== this.zone.later(wall)) {
      const { timezone } = this.periods;
      return new BadPlace(`the clocks of ${timezone} skip or repeat this time: add its offset`);
    }
    const period = clock.periodAt(time);
    const elapsed = time - clock.startOf(period);
    const passed = (isDay ? Math.floor(elapsed / DAY) * DAY : elapsed) / clock.lengthOf(period);
    return Math.max(-MAX_PERIOD, Math.min(MAX_PERIOD, period + passed));
  }
}

/** A unit counts in the periods that it is there for all of. */
export function spanOf(from: number | undefined, until: number | undefined): UnitSpan | BadPlace {
  if (from !== undefined && until !== undefined && until <= from) {
    return new BadPlace('expected an until that is later than from');
  }
  return {
    ...(from !== undefined && { from: Math.ceil(from) + 0 }),
    ...(until !== undefined && { until: Math.floor(until) }),
    ...(until !== undefined && !Number.isInteger(until) && { leavesMidway: true }),
  };
}
