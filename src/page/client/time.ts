import { formatDuration } from '../format.js';
import type { PeriodClock } from '../view.js';

export function formatInstant(instant: number, timeZone?: string): string {
  const options = {
    day: 'numeric',
    month: 'short',
    year: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    timeZoneName: 'short',
  } as const;
  const date = new Date(instant);
  try {
    return date.toLocaleString('en-GB', { ...options, timeZone });
  } catch {
    // The configuration accepts fixed offsets, such as UTC+3, that browsers do not.
    return date.toLocaleString('en-GB', { ...options, timeZone: 'UTC' });
  }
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
  if (clock === null) return `Period ${period}`;
  const anchor = clock.anchors.findLast((each) => each.period <= period) ?? clock.anchors[0];
  const start = anchor.start + (period - anchor.period) * clock.length;
  return `Period ${period} (${formatInstant(start, clock.timezone)})`;
}
