import { formatPeriod } from '../dates.js';
import { capitalised, formatDuration } from '../format.js';
import type { PeriodClock } from '../view.js';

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
  if (milliseconds < 60_000) return 'just now';
  const [, step] = [
    [2 * 86_400_000, 86_400_000],
    [2 * 3_600_000, 3_600_000],
  ].find(([from]) => milliseconds >= from) ?? [0, 60_000];
  return `${formatDuration(Math.floor(milliseconds / step) * step)} ago`;
}

export function periodLabel(period: number, clock: PeriodClock | null): string {
  return capitalised(formatPeriod(period, clock));
}
