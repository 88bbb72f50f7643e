/** The marks of a chart's time axis: round dates and times where there is a clock, and else round periods. */
import { DAY, MINUTE } from '../../experiment/durations.js';
import {
  formatDayAndMonth,
  formatTimeOfDay,
  periodAtWall,
  wallStartOf,
  type PeriodClock,
} from '../../experiment/dates.js';

export interface Tick {
  /** May have a fraction. */
  readonly period: number;
  readonly label: string;
}

const FIRST_MONDAY = 4 * DAY;
const TIME_STEPS = [
  ...[1, 5, 15, 30].map((seconds) => seconds * 1000),
  ...[1, 5, 15, 30, 60, 180, 360, 720].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 7, 14, 28, 56, 91, 182, 364].map((days) => days * DAY),
];
const PERIOD_STEPS = Array.from(
  { length: 48 },
  (_, at) => [1, 2, 5][at % 3] * 10 ** Math.floor(at / 3),
);

/** At most about `most`, for the periods from `first` to `last`. */
export function ticksOf(
  first: number,
  last: number,
  most: number,
  clock: PeriodClock | null,
): Tick[] {
  const [from, to] = clock
    ? [first, last].map((period) => wallStartOf(period, clock).getTime())
    : [NaN, NaN];
  const step = TIME_STEPS.find(
    (each) => each >= Math.max((to - from) / most, Math.min(clock?.length ?? 0, 7 * DAY)),
  );
  if (clock === null || step === undefined) {
    const periods = PERIOD_STEPS.find((each) => each >= (last - first) / most) ?? Infinity;
    return multiples(first, last, periods).map((period) => ({ period, label: String(period) }));
  }
  return multiples(from - FIRST_MONDAY, to - FIRST_MONDAY, step).map((time) => {
    const wall = new Date(time + FIRST_MONDAY);
    const year = step >= 56 * DAY ? ` ${wall.getUTCFullYear()}` : '';
    const label = time % DAY === 0 ? formatDayAndMonth(wall) + year : formatTimeOfDay(wall);
    return { period: periodAtWall(wall.getTime(), clock), label };
  });
}

function multiples(from: number, to: number, step: number): number[] {
  const first = Math.ceil(from / step);
  const length = Math.max(0, Math.floor(to / step) - first + 1) || 0;
  return Array.from({ length }, (_, at) => (first + at) * step);
}
