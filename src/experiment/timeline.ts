/** Places in an experiment's life, in words: dates wherever it has a clock. */
import { DateTime } from 'luxon';
import { clockChanges, offsetAt } from './clock-changes.js';
import { clockOf, type ClockSettings } from './clock.js';
import { DAY } from './durations.js';
import type { Exclusion, Experiment } from './experiment.js';
import { describeStretch } from './life.js';
import {
  formatDate,
  formatPeriod,
  formatStart,
  numberAndDate,
  wallStartOf,
  type PeriodClock,
} from './dates.js';

/** Bounds the search for changes of the clocks. */
const LONGEST_SPAN = 40 * 366 * DAY;

/** Right for the periods from `first` to `last`. Null if periods are only numbered. */
export function periodClockOf(
  periods: ClockSettings,
  first: number,
  last: number,
): PeriodClock | null {
  const clock = clockOf(periods);
  if (clock === null || Number.isNaN(new Date(clock.startOf(last)).getTime())) return null;
  const { timezone } = periods;
  const to = clock.startOf(last);
  const from = Math.max(clock.startOf(first), to - LONGEST_SPAN);
  const changes = from < to ? clockChanges(timezone, from, to).map(({ at }) => at) : [];
  const offsets = [from, ...changes].map((at) => ({ from: at, offset: offsetAt(timezone, at) }));
  return { anchors: clock.anchors, length: clock.length, timezone, offsets };
}

/** Such as "period 12 (Mon 2 Mar 2026, 12:00)". */
export function describePeriod({ periods }: Pick<Experiment, 'periods'>, period: number): string {
  return numberAndDate(period, new Timeline(periods).start(period));
}

/** A period's start in ISO 8601, with the offset of the experiment's zone. Null without a date. */
export function isoStartOf(periods: ClockSettings, period: number): string | null {
  const start = clockOf(periods)?.startOf(period);
  if (start === undefined) return null;
  return DateTime.fromMillis(start, { zone: periods.timezone }).toISO({
    suppressMilliseconds: true,
  });
}

export class Timeline {
  /** With null, periods go by their numbers alone. */
  constructor(private readonly periods: ClockSettings | null) {}

  period(period: number): string {
    return formatPeriod(period, this.clockAt(period));
  }

  /** Null without a clock. */
  start(period: number): string | null {
    return formatStart(period, this.clockAt(period));
  }

  /** Null without a clock. */
  date(period: number): string | null {
    const clock = this.clockAt(period);
    return clock && formatDate(wallStartOf(period, clock));
  }

  stretch({ from, until }: Pick<Exclusion, 'from' | 'until'>): string {
    const [begins, ends] = [this.start(from), this.start(until)];
    const numbers = describeStretch(from, until);
    return begins === null || ends === null ? numbers : `${begins} until ${ends} (${numbers})`;
  }

  private clockAt(period: number): PeriodClock | null {
    return this.periods && periodClockOf(this.periods, period, period);
  }
}
