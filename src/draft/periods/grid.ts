/** The periods that a sample's times show, if they show any. */
import { Clock, modulo } from '../../experiment/clock.js';
import { HOUR, MINUTE } from '../../experiment/durations.js';
import { greatestCommonDivisor, STRAY } from '../sample/timeline.js';

export interface Grid {
  readonly start: number;
  readonly length: number;
  /** The zone whose wall clock the boundaries follow. */
  readonly zone?: string;
  /** True if other starts fit the events about as well, and would group them differently. */
  readonly isStartUnsure?: boolean;
}

export const USUAL_LENGTHS = [
  10_080, 1440, 720, 480, 360, 240, 180, 120, 90, 60, 45, 40, 30, 20, 15, 10, 5, 2, 1,
].map((minutes) => minutes * MINUTE);
const USUAL_LEADS = [10, 30, 60, 120, 300, 600, 1800, 3600].map((seconds) => seconds * 1000);

export function periodReader({ start, length, zone }: Grid): (time: number) => number {
  const clock = new Clock(start, length, 0, zone ?? null);
  return (time) => clock.periodAt(time);
}

/** The gaps between ascending times that differ. */
export function gapsOf(times: readonly number[]): number[] {
  return times.flatMap((time, index) => (time > times[index - 1] ? time - times[index - 1] : []));
}

/** Times on a coarse grid are periods already, unless they are far apart on it, as months are on days. */
export function gridOfTimes(times: readonly number[]): Grid | undefined {
  const gaps = gapsOf(times).map(Math.round);
  const length = greatestCommonDivisor(gaps);
  const isDense = gaps.filter((gap) => gap === length).length >= gaps.length / 4;
  return length > MINUTE && isDense ? { start: times[0], length } : undefined;
}

/** A scheduler's events come a little before or after round times. Gives those, or else the times as they are. */
export function roundedTimes(times: readonly number[]): readonly number[] {
  for (const [step, slack] of [
    [5 * MINUTE, MINUTE],
    [MINUTE, 10_000],
  ]) {
    const round = (time: number): number => Math.round(time / step) * step;
    const close = times.filter((time) => Math.abs(round(time) - time) < slack);
    if (close.length >= (1 - STRAY) * times.length) return close.map(round);
  }
  return times;
}

/** The round times within one length before `first`, roundest first. */
export function startsFor(first: number, length: number): number[] {
  const stride = length >= 24 * HOUR ? 30 * MINUTE : Math.min(length, 5 * MINUTE);
  const offsets = Array.from({ length: Math.ceil(length / stride) }, (_, index) => index * stride);
  return offsets.map((offset) => Math.floor((first - offset) / length) * length + offset);
}

/** For numbered assignments beside timestamped outcomes: the periods, if some usual ones fill the span. */
export function spreadClock(times: readonly number[], periods: number): Grid | undefined {
  const span = times[times.length - 1] - times[0];
  const length = USUAL_LENGTHS.find((usual) => {
    const spanned = span / usual;
    return spanned <= periods && spanned >= Math.min(periods - 1, 0.95 * periods);
  });
  return length === undefined ? undefined : { start: startsFor(times[0], length)[0], length };
}

/** For events that are only assignments: a lead that covers those stamped just before a period, or 0. */
export function leadOf(times: readonly number[], grid: Grid): number {
  const clock = new Clock(grid.start, grid.length, 0, grid.zone ?? null);
  const ahead = times.map((time) => clock.startOf(clock.periodFrom(time)) - time);
  const early = ahead.filter((by) => by > 0 && by <= grid.length / 4);
  // Exposures are logged all through a period, and the last of them are not early.
  const within = ahead.filter((by) => by > grid.length / 4 && by < 0.75 * grid.length);
  if (early.length <= STRAY * times.length || within.length > STRAY * times.length) return 0;
  const earliest = early.reduce((a, b) => Math.max(a, b));
  return Math.min(USUAL_LEADS.find((lead) => lead >= 2 * earliest) ?? Infinity, grid.length / 4);
}

/** The round time that follows the first assignment, if all come some minutes before such a time. */
export function roundStartAfter(times: readonly number[], length: number): number | undefined {
  const step = Math.min(length, HOUR);
  if (HOUR % step !== 0 || length % step !== 0) return undefined;
  const ahead = (time: number): number => modulo(-time, step);
  const isEarly = (time: number): boolean => ahead(time) > 0 && ahead(time) <= step / 6;
  return times.every(isEarly) ? times[0] + ahead(times[0]) : undefined;
}
