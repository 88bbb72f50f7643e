import { DAY, HOUR, MINUTE } from '../../experiment/durations.js';
import { formatPeriod, type PeriodClock } from '../../experiment/dates.js';
import { capitalised, formatDurationInWords } from '../format.js';

/** In the reader's own time zone: for what concerns the monitor, and no one experiment. */
export function formatInstant(instant: number): string {
  return new Date(instant).toLocaleString('en-GB', {
    day: 'numeric',
    month: 'short',
    year: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    timeZoneName: 'short',
  });
}

export function formatAge(milliseconds: number): string {
  if (milliseconds < MINUTE) return 'just now';
  const [, step] = [
    [2 * DAY, DAY],
    [2 * HOUR, HOUR],
  ].find(([from]) => milliseconds >= from) ?? [0, MINUTE];
  return `${formatDurationInWords(Math.floor(milliseconds / step) * step)} ago`;
}

export function periodLabel(period: number, clock: PeriodClock | null): string {
  return capitalised(formatPeriod(period, clock));
}
