import { Duration } from 'luxon';
import { DAY, HOUR, MINUTE, SECOND } from '../experiment/durations.js';

const LONGEST = 3660 * DAY;

/** Longest first; the first spelling is the one that is written. */
const UNITS: readonly (readonly [milliseconds: number, ...spellings: string[]])[] = [
  [7 * DAY, 'w', 'week', 'weeks'],
  [DAY, 'd', 'day', 'days'],
  [HOUR, 'h', 'hr', 'hrs', 'hour', 'hours'],
  [MINUTE, 'm', 'min', 'mins', 'minute', 'minutes'],
  [SECOND, 's', 'sec', 'secs', 'second', 'seconds'],
  [1, 'ms', 'millisecond', 'milliseconds'],
];

/**
 * Reads `30m`, `1h 30m`, `2 days` or ISO 8601's `PT30M` as milliseconds. Months and years have no
 * fixed length, and a bare number has no unit: both give null, except 0.
 */
export function parseDuration(text: string): number | null {
  const trimmed = text.trim();
  if (trimmed === '0') return 0;
  const milliseconds = trimmed.startsWith('P') ? parseIso(trimmed) : parseWords(trimmed);
  return milliseconds >= 0 && milliseconds <= LONGEST ? Math.round(milliseconds) : null;
}

function parseIso(text: string): number {
  const duration = Duration.fromISO(text);
  const fixed = duration.isValid && /\d/.test(text) && !duration.years && !duration.months;
  return fixed ? duration.toMillis() : NaN;
}

function parseWords(text: string): number {
  let [total, end] = [0, 0];
  for (const [part, amount, spelling] of text.matchAll(/(\d+(?:\.\d+)?) ?([a-z]+) */giy)) {
    // Many tools write a month as 1M.
    const unit = UNITS.find((row) => spelling !== 'M' && row.includes(spelling.toLowerCase()));
    total += Number(amount) * (unit?.[0] ?? NaN);
    end += part.length;
  }
  return end > 0 && end === text.length ? total : NaN;
}

/** Writes a duration in the largest unit that divides it. */
export function formatDuration(milliseconds: number): string {
  const unit = UNITS.find(([size]) => milliseconds % size === 0);
  return unit && milliseconds > 0 ? `${milliseconds / unit[0]}${unit[1]}` : `${milliseconds}ms`;
}
