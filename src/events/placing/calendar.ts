import { offsetAt } from '../../experiment/clock-changes.js';
import { clockOf, type Clock } from '../../experiment/clock.js';
import { DAY } from '../../experiment/durations.js';
import type { Notation } from '../mapping/fields.js';
import { quote, Rejection } from '../rejection.js';
import type { ExperimentRules } from '../rules.js';
import type { MappedEvent } from '../schema.js';
import { MAX_PERIOD, type InputSettings } from '../settings.js';
import { isMissing, parseNumber } from '../values/number.js';
import { TimeZone } from '../values/time-zone.js';
import { asSerialDate, isEpoch, parseTimestamp, type Stamp } from '../values/timestamp.js';
import { ClockNoter } from './clock-noter.js';
import type { Placement } from './placement.js';

/** How far ahead a schedule of assignments may reach, beyond the planned periods. */
const SCHEDULE_DAYS = 90;
/** Older stamps are placeholders, such as epoch 0, rather than history. */
const HISTORY_YEARS = 10;
/** Further past the plan than any count of periods, or any date written as a number. */
const MOST_PERIODS_PAST_PLAN = 100_000_000;

function iso(time: number): string {
  if (Math.abs(time) >= 1e14) return 'thousands of years away';
  return new Date(time).toISOString().replace('.000', '');
}

/** Places events in one experiment's periods. */
export class Calendar {
  /** Null without a clock. */
  readonly noter: ClockNoter | null;
  private readonly experiment: ExperimentRules;
  private readonly input: InputSettings;
  private readonly zone: TimeZone;
  private readonly clock: Clock | null;
  private readonly earliest: number;

  constructor(experiment: ExperimentRules, input: InputSettings) {
    this.experiment = experiment;
    this.input = input;
    this.zone = new TimeZone(experiment.periods.timezone);
    this.clock = clockOf(experiment.periods);
    this.noter = this.clock && new ClockNoter(this.clock);
    this.earliest = (experiment.periods.start ?? NaN) - HISTORY_YEARS * 365.25 * DAY;
  }

  /** `period` decides. A timestamp beside it tells whether the event is left out. */
  place({ period, timestamp }: MappedEvent, notation: Notation): Placement | Rejection {
    const stamp = isMissing(timestamp) ? null : (timestamp ?? null);
    if (period === undefined || period === null || isMissing(period)) {
      if (stamp !== null) return this.placeStamp(stamp, notation);
      return new Rejection('missing-time', 'the event has neither a period nor a timestamp');
    }
    const number = typeof period === 'number' ? period : parseNumber(period, notation.decimal);
    if (typeof number !== 'number' || !Number.isInteger(number) || Math.abs(number) > MAX_PERIOD) {
      return new Rejection(
        'bad-period',
        `the period ${quote(period)} is not a whole number within ±${MAX_PERIOD}; dates belong in the timestamp field`,
      );
    }
    const { first, count, end = null, washout, cooldown } = this.experiment.periods;
    if (count !== null && end === null && number - first - count > MOST_PERIODS_PAST_PLAN) {
      return new Rejection(
        'bad-period',
        `the period ${number} is far beyond the ${count} of periods.count: if numbers run this high, set periods.first`,
      );
    }
    const leavesOut = washout + cooldown > 0;
    const stamped =
      stamp !== null && (leavesOut || this.clock) ? this.placeStamp(stamp, notation) : null;
    if (stamped instanceof Rejection && leavesOut) return stamped;
    const beside = stamped instanceof Rejection ? null : stamped;
    return {
      // Adding 0 turns -0 into 0.
      period: number + 0,
      time: this.clock?.startOf(number) ?? NaN,
      leftOut: beside?.period === number && beside.leftOut,
      by: 'number',
      stampedIn: beside?.stampedIn ?? null,
    };
  }

  /** For an event that is only an assignment, which `periods.assignmentLead` may move on. */
  placeAssignment(event: MappedEvent, notation: Notation): Placement | Rejection {
    const placement = this.place(event, notation);
    if (placement instanceof Rejection || placement.by !== 'time') return placement;
    const { period, time } = placement;
    const isEarly = this.timeLeft(period, time) <= (this.experiment.periods.assignmentLead ?? 0);
    return isEarly ? { ...placement, period: period + 1 } : placement;
  }

  checkOutcome({ time, by }: Placement, now: number): Rejection | null {
    if (time > now + this.input.futureTolerance) {
      return new Rejection(
        'future',
        `the outcome is dated ${iso(time)}, further ahead than input.futureTolerance allows${this.whyAhead(by, time - now, now)}`,
      );
    }
    if (time < this.earliest) {
      return new Rejection(
        'before-start',
        `the outcome is dated ${iso(time)}, over ${HISTORY_YEARS} years before periods.start`,
      );
    }
    return null;
  }

  checkAssignment({ period, time, by }: Placement, now: number): Rejection | null {
    const { first, count } = this.experiment.periods;
    if (period < first) {
      const isClose =
        by === 'time' && this.timeLeft(first - 1, time) <= (this.clock?.length ?? 0) / 4;
      return new Rejection(
        'before-start',
        `the assignment is for period ${period}, before the experiment's first period, ${first}${isClose ? ': if it is for that one, set periods.assignmentLead' : ''}`,
      );
    }
    const horizon = now + Math.max(SCHEDULE_DAYS * DAY, this.input.futureTolerance);
    if (time > horizon && period >= first + (count ?? 0)) {
      return new Rejection(
        'future',
        `the assignment is dated ${iso(time)}, over ${SCHEDULE_DAYS} days ahead and not within periods.count`,
      );
    }
    return null;
  }

  private placeStamp(value: string | number | Date, notation: Notation): Placement | Rejection {
    const clock = this.clock;
    if (clock === null) {
      return new Rejection(
        'no-clock',
        `the event has a timestamp, but experiment ${quote(this.experiment.id)} lacks periods.start and periods.length`,
      );
    }
    const stamp = this.read(value, notation);
    if (stamp instanceof Rejection) return stamp;
    if (stamp.kind === 'instant') return this.placeInstant(clock, stamp.time);
    if (stamp.kind === 'local') return this.placeLocal(clock, stamp.time, value);
    if (clock.length % DAY !== 0) {
      const midnight = this.placeLocal(clock, stamp.time, value);
      return midnight instanceof Rejection
        ? midnight
        : { ...midnight, by: 'date', stampedIn: null };
    }
    // A bare date goes to the period that holds most of that day, whatever daylight saving does.
    const noon = this.placeLocal(clock, stamp.time + DAY / 2, value);
    return noon instanceof Rejection ? noon : { ...noon, time: noon.time - DAY / 2, by: 'date' };
  }

  private read(value: string | number | Date, notation: Notation): Stamp | Rejection {
    const stamp = parseTimestamp(value, notation.dateOrder);
    if (stamp instanceof Rejection) return stamp;
    // As seconds, every count of days up to the year 2206 falls on the first day of 1970.
    if (notation.epochDays && stamp.time > 0 && stamp.time < DAY && isEpoch(value)) {
      return { kind: 'date', time: Math.floor(stamp.time / 1000) * DAY };
    }
    if (stamp.time < this.earliest && typeof value === 'string') {
      // With a washout, events have times of day, and a whole serial number is one at midnight.
      const serial = asSerialDate(stamp, this.experiment.periods.washout > 0 ? 'local' : 'date');
      if (serial !== null) return serial;
    }
    const isLocal = (notation.epochTimes ?? this.input.epochTimes) === 'local';
    return isLocal && stamp.kind === 'instant' && isEpoch(value)
      ? { ...stamp, kind: 'local' }
      : stamp;
  }

  private timeLeft(period: number, time: number): number {
    return (this.clock?.startOf(period + 1) ?? NaN) - time;
  }

  /** The setting that may explain an outcome from the future, as the end of a message. */
  private whyAhead(by: Placement['by'], ahead: number, now: number): string {
    if (by === 'number') return ": if its period is not the experiment's, set fields.period: false";
    if (by === 'date' || ahead > DAY) return '';
    return ahead <= offsetAt(this.experiment.periods.timezone, now) + this.input.futureTolerance
      ? ': if that is a local time written as an epoch number, set input.epochTimes: local'
      : '';
  }

  private placeLocal(clock: Clock, wall: number, value: unknown): Placement | Rejection {
    const { timezone } = this.experiment.periods;
    const earlier = this.zone.earlier(wall);
    const later = this.zone.later(wall);
    if (Number.isNaN(earlier)) {
      return new Rejection(
        'bad-timestamp',
        `${quote(value)} does not exist in ${timezone}, where the clocks skip it: check periods.timezone`,
      );
    }
    const { repeatedHour } = this.input;
    const placement = this.placeInstant(clock, repeatedHour === 'later' ? later : earlier);
    if (earlier === later || repeatedHour !== null || placement instanceof Rejection) {
      return placement;
    }
    const other = this.placeInstant(clock, later);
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

  private placeInstant(clock: Clock, time: number): Placement | Rejection {
    const { washout, cooldown } = this.experiment.periods;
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
    return { period, time, leftOut, by: 'time', stampedIn: period };
  }
}
