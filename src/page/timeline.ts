/** Places in an experiment's life, in words: dates wherever it has a clock. */
import { excerpt } from '../events/rejection.js';
import { clockChanges, offsetAt } from '../experiment/clock-changes.js';
import { clockOf, type ClockSettings } from '../experiment/clock.js';
import { DAY } from '../experiment/durations.js';
import type { Exclusion } from '../experiment/experiment.js';
import { describeStretch } from '../experiment/life.js';
import { formatDate, formatPeriod, formatStart, wallStartOf } from './dates.js';
import type { PeriodClock, Stretch } from './view.js';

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

  stretch({ from, until }: Stretch): string {
    const [begins, ends] = [this.start(from), this.start(until)];
    const numbers = describeStretch(from, until);
    return begins === null || ends === null ? numbers : `${begins} until ${ends} (${numbers})`;
  }

  exclusion(exclusion: Exclusion): string {
    const { reason } = exclusion;
    const why = reason === null ? '' : `: ${excerpt(reason.replace(/\s+/g, ' ').trim(), 200)}`;
    return `${this.stretch(exclusion)}${why}`;
  }

  private clockAt(period: number): PeriodClock | null {
    return this.periods && periodClockOf(this.periods, period, period);
  }
}
