import { DateTime } from 'luxon';
import type { Periods } from '../experiment/experiment.js';
import { formatDuration } from './duration.js';
import { ConfigProblems, refuse, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';

const LONGEST_DEFAULT_GRACE = 60_000;
const GRACE_WITHOUT_LENGTH = 10_000;

export function buildPeriods(entry: ExperimentEntry['periods'], path: KeyPath): Periods {
  const { length = null, washout, cooldown, first, count = null, timezone } = entry;
  if (length === null) {
    const needsLength = (['start', 'washout', 'cooldown'] as const).find((key) => entry[key]);
    if (needsLength) refuse([...path, 'length'], `${needsLength} needs a length, such as 30m`);
  } else if (washout + cooldown >= length) {
    refuse(
      [...path, washout >= cooldown ? 'washout' : 'cooldown'],
      `washout and cooldown take ${formatDuration(washout + cooldown)}, ` +
        `which leaves nothing of a length of ${formatDuration(length)}`,
    );
  }
  const start =
    entry.start === undefined ? null : readStart(entry.start, timezone, [...path, 'start']);
  const grace = entry.grace ?? defaultGrace(length);
  return { start, length, washout, cooldown, grace, first, count, timezone };
}

function defaultGrace(length: number | null): number {
  if (length === null) return GRACE_WITHOUT_LENGTH;
  return Math.min(Math.ceil(length / 10), LONGEST_DEFAULT_GRACE);
}

function readStart(start: string | number | Date, zone: string, path: KeyPath): number {
  const time =
    start instanceof Date
      ? start.getTime()
      : DateTime.fromISO(String(start).trim().replace(' ', 'T'), { zone }).toMillis();
  if (Number.isFinite(time)) return time;
  const message = 'expected a time such as 2026-03-02T00:00:00Z';
  throw new ConfigProblems([{ path, message, showFound: true }]);
}
