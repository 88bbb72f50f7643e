import { clockOf, type Clock } from '../experiment/clock.js';
import type { Notation } from './fields.js';
import { isMissing, parseNumber } from './number.js';
import { quote, Rejection } from './rejection.js';
import type { ExperimentRules } from './rules.js';
import type { MappedEvent } from './schema.js';
import { MAX_PERIOD, type InputSettings } from './settings.js';
import { TimeZone } from './time-zone.js';
import { asSerialDate, DAY, parseTimestamp } from './timestamp.js';

/** How far ahead a schedule of assignments may reach, beyond the planned periods. */
const SCHEDULE_DAYS = 90;
/** Older stamps are placeholders, such as epoch 0, rather than history. */
const HISTORY_YEARS = 10;
/** Further past the plan than any count of periods, or any date written as a number. */
const MOST_PERIODS_PAST_PLAN = 100_000_000;

export interface Placement {
  readonly period: number;
  /** The event's instant, or the start of its numbered period; NaN without a clock. */
  readonly time: number;
  /** In the period's washout or cooldown. */
  readonly leftOut: boolean;
}

function iso(time: number): string {
  if (Math.abs(time) >= 1e14) return 'thousands of years away';
  return new Date(time).toISOString().replace('.000', '');
}

/** Places events in one experiment's periods. */
export class Calendar {
  readonly #experiment: ExperimentRules;
  readonly #input: InputSettings;
  readonly #zone: TimeZone;
  readonly #clock: Clock | null;
  readonly #earliest: number;

  constructor(experiment: ExperimentRules, input: InputSettings) {
    this.#experiment = experiment;
    this.#input = input;
    this.#zone = new TimeZone(experiment.periods.timezone);
    this.#clock = clockOf(experiment.periods);
    this.#earliest = (experiment.periods.start ?? NaN) - HISTORY_YEARS * 365.25 * DAY;
  }

  /** `period` decides. A timestamp beside it only tells whether the event is left out. */
  place({ period, timestamp }: MappedEvent, notation: Notation): Placement | Rejection {
    const stamp = isMissing(timestamp) ? null : (timestamp ?? null);
    if (period === undefined || period === null || isMissing(period)) {
      if (stamp !== null) return this.#placeStamp(stamp, notation);
      return new Rejection('missing-time', 'the event has neither a period nor a timestamp');
    }
    const number = typeof period === 'number' ? period : parseNumber(period, notation.decimal);
    if (typeof number !== 'number' || !Number.isInteger(number) || Math.abs(number) > MAX_PERIOD) {
      return new Rejection(
        'bad-period',
        `the period ${quote(period)} is not a whole number within ±${MAX_PERIOD}; dates belong in the timestamp field`,
      );
    }
    const { first, count, end = null, washout, cooldown } = this.#experiment.periods;
    if (count !== null && end === null && number - first - count > MOST_PERIODS_PAST_PLAN) {
      return new Rejection(
        'bad-period',
        `the period ${number} is far beyond the ${count} of periods.count: if numbers run this high, set periods.first`,
      );
    }
    let leftOut = false;
    if (stamp !== null && washout + cooldown > 0) {
      const stamped = this.#placeStamp(stamp, notation);
      if (stamped instanceof Rejection) return stamped;
      leftOut = stamped.leftOut && stamped.period === number;
    }
    // Adding 0 turns -0 into 0.
    return { period: number + 0, time: this.#clock?.startOf(number) ?? NaN, leftOut };
  }

  checkOutcome({ time }: Placement, now: number): Rejection | null {
    if (time > now + this.#input.futureTolerance) {
      return new Rejection(
        'future',
        `the outcome is dated ${iso(time)}, further ahead than input.futureTolerance allows`,
      );
    }
    if (time < this.#earliest) {
      return new Rejection(
        'before-start',
        `the outcome is dated ${iso(time)}, over ${HISTORY_YEARS} years before periods.start`,
      );
    }
    return null;
  }

  checkAssignment({ period, time }: Placement, now: number): Rejection | null {
    const { first, count } = this.#experiment.periods;
    if (period < first) {
      return new Rejection(
        'before-start',
        `the assignment is for period ${period}, before the experiment's first period, ${first}`,
      );
    }
    const horizon = now + Math.max(SCHEDULE_DAYS * DAY, this.#input.futureTolerance);
    if (time > horizon && period >= first + (count ?? 0)) {
      return new Rejection(
        'future',
        `the assignment is dated ${iso(time)}, over ${SCHEDULE_DAYS} days ahead and not within periods.count`,
      );
    }
    return null;
  }

  #placeStamp(value: string | number | Date, notation: Notation): Placement | Rejection {
    const clock = this.#clock;
    if (clock === null) {
      return new Rejection(
        'no-clock',
        `the event has a timestamp, but experiment ${quote(this.#experiment.id)} lacks periods.start and periods.length`,
      );
    }
    let stamp = parseTimestamp(value, notation.dateOrder);
    if (stamp instanceof Rejection) return stamp;
    if (stamp.time < this.#earliest && typeof value === 'string') {
      // With a washout, events have times of day, and a whole serial number is one at midnight.
      const whole = this.#experiment.periods.washout > 0 ? 'local' : 'date';
      stamp = asSerialDate(stamp, whole) ?? stamp;
    }
    if (stamp.kind === 'instant') return this.#placeInstant(clock, stamp.time);
    if (stamp.kind === 'local' || clock.length % DAY !== 0) {
      return this.#placeLocal(clock, stamp.time, value);
    }
    // A bare date goes to the period that holds most of that day, whatever daylight saving does.
    const noon = this.#placeLocal(clock, stamp.time + DAY / 2, value);
    return noon instanceof Rejection ? noon : { ...noon, time: noon.time - DAY / 2 };
  }

  #placeLocal(clock: Clock, wall: number, value: unknown): Placement | Rejection {
    const { timezone } = this.#experiment.periods;
    const earlier = this.#zone.earlier(wall);
    const later = this.#zone.later(wall);
    if (Number.isNaN(earlier)) {
      return new Rejection(
        'bad-timestamp',
        `${quote(value)} does not exist in ${timezone}, where the clocks skip it: check periods.timezone`,
      );
    }
    const { repeatedHour } = this.#input;
    const placement = this.#placeInstant(clock, repeatedHour === 'later' ? later : earlier);
    if (earlier === later || repeatedHour !== null || placement instanceof Rejection) {
      return placement;
    }
    const other = this.#placeInstant(clock, later);
    const alike =
      !(other instanceof Rejection) &&
      other.period === placement.period &&
      other.leftOut === placement.leftOut;
    if (alike) return placement;
    return new Rejection(
      'ambiguous-timestamp',
      `${quote(value)} occurs twice in ${timezone}, where the clocks go back: add its offset, or set input.repeatedHour to earlier or later`,
    );
  }

  #placeInstant(clock: Clock, time: number): Placement | Rejection {
    const { washout, cooldown } = this.#experiment.periods;
    const period = clock.periodAt(time);
    if (Math.abs(period) > MAX_PERIOD) {
      return new Rejection(
        period > 0 ? 'future' : 'before-start',
        `${iso(time)} is over ${MAX_PERIOD} periods away from periods.start`,
      );
    }
    const leftOut =
      (washout > 0 && time < clock.startOf(period) + washout) ||
      (cooldown > 0 && time >= clock.startOf(period + 1) - cooldown);
    return { period, time, leftOut };
  }
}
