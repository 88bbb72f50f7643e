import { Rejection } from '../events/rejection.js';
import type { InputSettings } from '../events/settings.js';
import { TimeZone } from '../events/values/time-zone.js';
import { parseTimestamp } from '../events/values/timestamp.js';
import { clockOf } from '../experiment/clock.js';
import type { Exclusion, Periods } from '../experiment/experiment.js';
import { formatDuration } from './duration.js';
import { BadPlace, Places, type Place } from './places.js';
import { refuse, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';

const LONGEST_DEFAULT_GRACE = 60_000;
const GRACE_WITHOUT_LENGTH = 10_000;

export function buildPeriods(
  entry: ExperimentEntry['periods'],
  input: InputSettings,
  path: KeyPath,
): Periods {
  const { length = null, washout, cooldown, first, count = null, timezone = 'UTC' } = entry;
  const { clock, assignmentLead } = entry;
  if (length === null) {
    const needsLength = (['start', 'washout', 'cooldown', 'assignmentLead'] as const).find(
      (key) => entry[key],
    );
    if (needsLength) refuse([...path, 'length'], `${needsLength} needs a length, such as 30m`);
  } else if (washout + cooldown >= length) {
    refuse(
      [...path, washout >= cooldown ? 'washout' : 'cooldown'],
      `washout and cooldown take ${formatDuration(washout + cooldown)}, ` +
        `which leaves nothing of a length of ${formatDuration(length)}`,
    );
  } else if (assignmentLead >= length) {
    refuse(
      [...path, 'assignmentLead'],
      `expected less than the length of ${formatDuration(length)}: assignments that are sent ` +
        "further ahead need their period's number",
    );
  }
  const start =
    entry.start === undefined ? null : readStart(entry.start, timezone, input, [...path, 'start']);
  const grace = entry.grace ?? defaultGrace(length);
  const timing = {
    ...{ start, length, washout, cooldown, grace, first, count, timezone },
    ...(clock !== undefined && { clock }),
    ...(assignmentLead > 0 && { assignmentLead }),
  };
  if (assignmentLead > 0 && start === null) {
    refuse([...path, 'start'], 'assignmentLead needs a start, such as 2026-03-02T00:00:00Z');
  }
  if (clock === 'local') requireLocalClock(timing, entry.timezone, path);
  const places = new Places(timing, input);
  const end = entry.end === undefined ? null : readEnd(entry.end, first, places, [...path, 'end']);
  const exclude = entry.exclude
    .map((stretch, index) => readExclusion(stretch, places, [...path, 'exclude', index]))
    .sort((a, b) => a.from - b.from);
  return { ...timing, end, exclude };
}

function requireLocalClock(periods: Periods, timezone: string | undefined, path: KeyPath): void {
  const clock = clockOf(periods);
  if (clock === null) refuse([...path, 'start'], 'clock: local needs a start and a length');
  if (timezone === undefined) {
    refuse([...path, 'timezone'], 'clock: local needs a time zone, such as Europe/Berlin');
  }
  if (clock.startOf(clock.first) !== clock.start) {
    refuse(
      [...path, 'start'],
      `the clocks of ${timezone} show this time twice, and a local period begins at the first`,
    );
  }
}

/** The value, or a refusal of the key at `path`. */
export function placed<Value>(value: Value | BadPlace, path: KeyPath): Value {
  if (value instanceof BadPlace) refuse(path, value.message);
  return value;
}

/** A period that the end cuts short is not in the experiment. */
function readEnd(place: Place, first: number, places: Places, path: KeyPath): number {
  const end = Math.floor(placed(places.position(place), path));
  if (end > first) return end;
  refuse(path, `this is period ${end}, which leaves no whole period: the first is ${first}`);
}

/** Every period that the stretch touches is excluded. */
function readExclusion(
  stretch: ExperimentEntry['periods']['exclude'][number],
  places: Places,
  path: KeyPath,
): Exclusion {
  const from = placed(places.position(stretch.from), [...path, 'from']);
  const until = placed(places.position(stretch.until), [...path, 'until']);
  if (until <= from) {
    refuse([...path, 'until'], 'expected a period or time later than from: until is not included');
  }
  return { from: Math.floor(from), until: Math.ceil(until) + 0, reason: stretch.reason ?? null };
}

function defaultGrace(length: number | null): number {
  if (length === null) return GRACE_WITHOUT_LENGTH;
  return Math.min(Math.ceil(length / 10), LONGEST_DEFAULT_GRACE);
}

function readStart(
  start: string | number | Date,
  timezone: string,
  { dateOrder }: InputSettings,
  path: KeyPath,
): number {
  const written = start instanceof Date ? start : String(start);
  if (typeof written === 'string' && /^-?\d{1,7}$/.test(written)) {
    refuse(path, "expected a time such as 2026-03-02T00:00:00Z; a period's number goes in first");
  }
  const stamp = parseTimestamp(written, dateOrder);
  if (stamp instanceof Rejection) refuse(path, stamp.message);
  if (stamp.kind === 'instant') return stamp.time;
  const zone = new TimeZone(timezone);
  const time = zone.earlier(stamp.time);
  if (time === zone.later(stamp.time)) return time;
  refuse(path, `the clocks of ${timezone} skip or repeat this time: add its offset`);
}
