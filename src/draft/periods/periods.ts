/** How an experiment's time is cut into periods. */
import { formatDuration, parseDuration } from '../../config/duration.js';
import { quoteSome } from '../../events/rejection.js';
import { Clock } from '../../experiment/clock.js';
import { HOUR, DAY } from '../../experiment/durations.js';
import type { Panel } from '../findings.js';
import { pending, refuseAnswer, type Inquiry } from '../inquiry.js';
import {
  sampledAssignments,
  isConsistent,
  stepsOf,
  type SampledAssignment,
} from '../sample/timeline.js';
import {
  gapsOf,
  gridOfTimes,
  leadOf,
  roundedTimes,
  roundStartAfter,
  spreadClock,
  startsFor,
  type Grid,
} from './grid.js';
import { localGrids } from './local-grid.js';
import { gridOfLength, gridOfSwitches } from './switches.js';
import { TimeNotation } from './time-notation.js';

export type PeriodsEntry = Record<string, unknown>;

/** Places the sample's rows in periods. */
export interface Placing {
  readonly first: number;
  readonly periodOf: (row: number) => number;
  /** How a configuration writes the beginning of a period: as a time, if periods have them. */
  readonly placeOf: (period: number) => string | number;
  /** The period of a number or a time that the user has written. */
  readonly periodAt: (key: string, place: string) => number;
}

/** `placing` is undefined while the periods are open. */
export interface PeriodsGuess {
  readonly entry: PeriodsEntry;
  readonly placing?: Placing;
}

const BOTH_ARMS =
  'Units have both arms within one period, so the unit or the time is guessed wrongly. A date and a time of day must be in one column.';

export function guessPeriods(panel: Panel, inquiry: Inquiry): PeriodsGuess {
  const { rows, times, isTreated, unit, open } = panel;
  if (open.time) return { entry: { first: pending("What is the first period's number?") } };
  const timesOf = (timeOf: (row: number) => number): SampledAssignment[] => {
    const assignments = sampledAssignments(rows, isTreated, timeOf);
    return assignments.length > 0 ? assignments : sampledAssignments(rows, () => true, timeOf);
  };
  const numbered = timesOf(times.period).filter(({ time }) => Number.isInteger(time));
  const first = numbered.at(0)?.time ?? 0;
  const timed = rows.filter(
    (row) => Number.isNaN(times.period(row)) && !Number.isNaN(times.instant(row)),
  );
  const local = timed.filter(times.isLocal).length;
  const notation = new TimeNotation(local > 0 && local >= 0.99 * timed.length, inquiry);
  const instantOf = (row: number): number => {
    if (!Number.isNaN(times.period(row))) return NaN;
    return times.isLocal(row) ? notation.ofLocal(times.instant(row)) : times.instant(row);
  };

  let guess: PeriodsGuess;
  if (timed.length === 0) guess = numberedPeriods(first, times.period, inquiry);
  else if (!notation.isWall && notation.zone === undefined && local > 0.01 * timed.length) {
    const question =
      'Some times have an offset, and some have none or come from a database column without a zone. In which zone are the latter, such as UTC or Europe/Berlin?';
    const timezone = inquiry.ask('periods.timezone', question);
    return { entry: { timezone, ...pendingClock() } };
  } else {
    const count = numbered.length > 0 ? numbered[numbered.length - 1].time - first + 1 : null;
    guess = timedPeriods(
      { panel, stamped: timesOf(instantOf), instantOf, first, count, notation },
      inquiry,
    );
  }

  const { placing } = guess;
  if (placing === undefined || open.unit) return guess;
  if (isConsistent(stepsOf(sampledAssignments(rows, isTreated, placing.periodOf), unit)))
    return guess;
  if (inquiry.answer('periods.length') ?? inquiry.answer('fields.unit')) {
    inquiry.say(['periods'], `${BOTH_ARMS} Such cells are left out.`);
    return guess;
  }
  const unitOrTime = `${BOTH_ARMS} Which field names the unit? Correct fields, then write ${first} here.`;
  return { entry: { ...guess.entry, first: inquiry.ask('fields.unit', unitOrTime) } };
}

function pendingClock(): PeriodsEntry {
  return {
    start: pending('When does the first period begin?'),
    length: pending('How long is a period?'),
  };
}

function answeredLength(inquiry: Inquiry): number | undefined {
  const answer = inquiry.answer('periods.length');
  if (answer === undefined) return undefined;
  const length = parseDuration(answer);
  return length || refuseAnswer('periods.length', answer, 'a duration such as 30m, 1h or 1d');
}

function readNumber(key: string, text: string): number {
  return /^-?\d{1,9}$/.test(text) ? Number(text) : refuseAnswer(key, text, "a period's number");
}

function numberedPeriods(
  lowest: number,
  periodOf: (row: number) => number,
  inquiry: Inquiry,
): PeriodsGuess {
  const length = answeredLength(inquiry);
  const first = readNumber('periods.first', inquiry.answer('periods.first') ?? String(lowest));
  return {
    entry: { length: length && formatDuration(length), first },
    placing: { first, periodOf, placeOf: (period) => period, periodAt: readNumber },
  };
}

interface Timed {
  readonly panel: Panel;
  /** The assignments that have only a time; or, without any, all such events. */
  readonly stamped: readonly SampledAssignment[];
  readonly instantOf: (row: number) => number;
  readonly first: number;
  /** How many periods the numbered events span; null if there are none. */
  readonly count: number | null;
  readonly notation: TimeNotation;
}

function timedPeriods(timed: Timed, inquiry: Inquiry): PeriodsGuess {
  const { panel, stamped, instantOf, first, notation } = timed;
  const instants = stamped.map(({ time }) => time);
  const isBare = (row: number): boolean =>
    panel.isTreated(row) !== undefined && !panel.hasOutcome(row);
  const isSchedule = stamped.every(({ row }) => isBare(row));
  const boundaries = isSchedule ? roundedTimes(instants) : instants;
  const [start, length] = [notation.answered('periods.start'), answeredLength(inquiry)];
  const timezone = notation.zone ?? (notation.isWall ? 'UTC' : undefined);
  if (notation.isWall && notation.zone === undefined) {
    inquiry.say(
      ['periods', 'timezone'],
      'The times have no offset. Enter their zone, such as Europe/Berlin, and clock: local if periods follow its clocks.',
    );
  }

  const local = notation.isWall ? undefined : localGrids(boundaries, notation.zone);
  const found = local?.likeliest ?? local?.grids[0] ?? findGrid(timed, boundaries, length);
  if (found === undefined) {
    const roundest = notation.write(start ?? startsFor(instants[0], DAY)[0]);
    const question = isMonthly(instants)
      ? 'How long is a period? Months differ in length: number them in a column, and name it in fields.period.'
      : 'How long is a period, such as 30m? The times of the events do not show it.';
    const begin = `When does the first period begin, such as ${roundest}?`;
    return {
      entry: {
        length: inquiry.ask('periods.length', question),
        start: start === undefined ? pending(begin) : roundest,
        timezone,
        first,
      },
    };
  }
  const grid = { ...found, start: start ?? found.start, length: length ?? found.length };
  const lead = isSchedule ? leadOf(instants, grid) : 0;
  const followsWall = grid.zone !== undefined || (notation.isWall && timezone !== 'UTC');
  const entry: PeriodsEntry = {
    start: notation.write(grid.start, grid.zone),
    length: formatDuration(grid.length),
    timezone: grid.zone ?? timezone,
    clock: followsWall ? 'local' : undefined,
    assignmentLead: lead > 0 ? formatDuration(lead) : undefined,
    first,
  };

  if (local && !local.likeliest) {
    const zones = quoteSome(local.grids.map(({ zone }) => zone ?? ''));
    const question = `The draws follow a change of the clocks. In which zone: ${zones}, or one like them?`;
    const zone = inquiry.ask('periods.timezone', question);
    return { entry: { ...entry, start: notation.write(grid.start), timezone: zone } };
  }
  const rounder = isSchedule && lead === 0 ? roundStartAfter(instants, grid.length) : undefined;
  if (start === undefined && rounder !== undefined) {
    const question =
      `Assignments come minutes before a round time. Does the first period begin at ${notation.write(grid.start)}, ` +
      `or at ${notation.write(rounder)}, with an assignmentLead?`;
    return { entry: { ...entry, start: inquiry.ask('periods.start', question) } };
  }
  if (start === undefined && grid.isStartUnsure) {
    const question = `When does the first period begin? ${notation.write(grid.start)} is likeliest, but the events do not settle it.`;
    return { entry: { ...entry, start: inquiry.ask('periods.start', question) } };
  }
  explain(grid, entry, timed, inquiry);

  const clock = new Clock(grid.start, grid.length, first, grid.zone ?? null);
  const { period } = panel.times;
  const placing: Placing = {
    first,
    periodOf: (row) =>
      Number.isNaN(period(row))
        ? clock.periodAt(instantOf(row) + (lead > 0 && isBare(row) ? lead : 0))
        : period(row),
    placeOf: (number) => notation.write(clock.startOf(number), grid.zone),
    periodAt: (key, place) =>
      /^-?\d{1,7}$/.test(place) ? Number(place) : clock.periodAt(notation.read(key, place)),
  };
  return { entry, placing };
}

function isMonthly(times: readonly number[]): boolean {
  const gaps = gapsOf(times);
  return gaps.length > 0 && gaps.every((gap) => gap >= 27 * DAY);
}

function findGrid(
  { panel, stamped, count }: Timed,
  boundaries: readonly number[],
  length: number | undefined,
): Grid | undefined {
  const shown =
    count === null
      ? (gridOfTimes(boundaries) ?? gridOfSwitches(stamped, panel.unit))
      : spreadClock(boundaries, count);
  if (length === undefined || shown?.length === length) return shown;
  const rounded = stamped.map((each, index) =>
    boundaries.length === stamped.length ? { ...each, time: boundaries[index] } : each,
  );
  return gridOfLength(rounded, panel.unit, length);
}

function explain(grid: Grid, entry: PeriodsEntry, { panel }: Timed, inquiry: Inquiry): void {
  const partial = panel.whole ? '' : ' The experiment may have begun before the sample does.';
  inquiry.say(
    ['periods'],
    `Periods of ${formatDuration(grid.length)} fit the events' times. Check their start and length.${partial}`,
  );
  if (grid.zone !== undefined) {
    inquiry.say(
      ['periods', 'clock'],
      `The draws follow a change of the clocks, as in ${grid.zone}. Enter your own zone.`,
    );
  } else if (entry.timezone === undefined && grid.length > HOUR && grid.start % grid.length !== 0) {
    inquiry.say(
      ['periods', 'length'],
      'If draws follow a local clock, add timezone and clock: local.',
    );
  }
  if (entry.assignmentLead !== undefined) {
    inquiry.say(['periods', 'assignmentLead'], 'Assignments are stamped just before their period.');
  }
}
