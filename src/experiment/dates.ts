/**
 * Dates in an experiment's time zone. Shared with the page's script, so they are worked out from the
 * offsets that the clock carries: a browser may not know the zone, or may know other rules for it.
 */
import type { Anchor } from './clock.js';

export interface PeriodClock {
  readonly anchors: readonly Anchor[];
  readonly length: number;
  readonly timezone: string;
  /** How far the zone is ahead of UTC from each instant on. The first also holds before it. */
  readonly offsets: readonly { readonly from: number; readonly offset: number }[];
}

export const WEEKDAYS = 'Mon Tue Wed Thu Fri Sat Sun'.split(' ');
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

/** A period's start, as a date whose UTC fields are what the zone's clocks show. */
export function wallStartOf(period: number, clock: PeriodClock): Date {
  const anchor = clock.anchors.findLast((each) => each.period <= period) ?? clock.anchors[0];
  const start = anchor.start + (period - anchor.period) * clock.length;
  const { offset } = clock.offsets.findLast(({ from }) => from <= start) ?? clock.offsets[0];
  return new Date(start + offset);
}

/** The period, with a fraction, in which the zone's clocks show `wall`. */
export function periodAtWall(wall: number, clock: PeriodClock): number {
  const { offset } =
    clock.offsets.findLast((each) => each.from <= wall - each.offset) ?? clock.offsets[0];
  const anchor = clock.anchors.findLast(({ start }) => start <= wall - offset) ?? clock.anchors[0];
  return anchor.period + (wall - offset - anchor.start) / clock.length;
}

export function formatDayAndMonth(wall: Date): string {
  return `${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;
}

export function formatDate(wall: Date): string {
  const weekday = WEEKDAYS[(wall.getUTCDay() + 6) % 7];
  return `${weekday} ${formatDayAndMonth(wall)} ${wall.getUTCFullYear()}`;
}

export function formatTimeOfDay(wall: Date): string {
  const parts = [wall.getUTCHours(), wall.getUTCMinutes(), wall.getUTCSeconds()];
  return parts
    .slice(0, parts[2] === 0 ? 2 : 3)
    .map((part) => String(part).padStart(2, '0'))
    .join(':');
}

export function formatWallTime(wall: Date): string {
  return `${formatDate(wall)}, ${formatTimeOfDay(wall)}`;
}

/** Null without a clock, and for a period so far off that it has no date. */
export function formatStart(period: number, clock: PeriodClock | null): string | null {
  const wall = clock && wallStartOf(period, clock);
  return wall && !Number.isNaN(wall.getTime()) ? formatWallTime(wall) : null;
}

/** Its number stays, as the checks and the configuration use that. */
export function formatPeriod(period: number, clock: PeriodClock | null): string {
  const start = formatStart(period, clock);
  return start === null ? `period ${period}` : `${start} (period ${period})`;
}

/** Fits a sentence that says "in" or "since". */
export function numberAndDate(period: number, start: string | null): string {
  return start === null ? `period ${period}` : `period ${period} (${start})`;
}
