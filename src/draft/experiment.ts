import { tidyName } from '../events/names.js';
import { quote } from '../events/rejection.js';
import { InputError } from '../experiment/input-error.js';
import { formatDuration } from '../config/duration.js';
import type { ConfigInput } from '../config/schema/config.js';
import { guessArms } from './arms.js';
import { guessDesign, type DesignGuess } from './design.js';
import type { Say } from './guesses.js';
import { guessMetrics } from './metrics.js';
import { freeColumns, type Roles } from './roles.js';
import type { Column, Sample } from './sample.js';
import type { Times } from './time.js';
import {
  assignmentsOf,
  fitClock,
  isAttribute,
  isConsistent,
  spreadClock,
  stepsOf,
  type Assignment,
  type Clock,
} from './timeline.js';

type ExperimentInput = ConfigInput['experiments'][number];

const MOST_LISTED_UNITS = 2000;

/** What is known of the whole file. */
export interface Findings {
  readonly sample: Sample;
  readonly roles: Roles;
  readonly times: Times;
  /** How the draft names the file, or null if it cannot be read again. */
  readonly file: string | null;
}

/** Drafts the experiment that `rows` belong to. */
export function draftExperiment(
  id: string,
  rows: readonly number[],
  findings: Findings,
  say: Say,
): ExperimentInput {
  const { sample, roles } = findings;
  const { arms, isTreated } = guessArms(rows, roles.treatment, say);
  const { clock, first, periodOf } = guessPeriods(rows, isTreated, findings, say);
  const cellOf = (row: number): string => `${roles.unit?.code(row)} ${periodOf(row)}`;

  const assignments = assignmentsOf(rows, isTreated, periodOf);
  if (!isConsistent(stepsOf(assignments, roles.unit))) {
    say(
      ['periods'],
      'Units have both arms within one period, so the unit or the time is guessed wrongly. ' +
        'A date and a time of day must be in one column.',
    );
  }
  const byCell = assignments.map((each) => [cellOf(each.row), each] as const);
  const cells = [...new Map(byCell).values()];
  const free = freeColumns(sample, roles);
  const guess = guessDesign(cells, roles.unit, free, say);

  // A column that never changes for a unit, such as its size, is no outcome.
  const all = assignmentsOf(rows, () => true, periodOf);
  const varying = free.filter(
    (column) => column !== guess.drawMarker && !isAttribute(column, roles.unit, all),
  );
  let metrics = guessMetrics(rows, roles, varying, cellOf, say);
  if (metrics.length === 0) metrics = guessMetrics(rows, roles, free, cellOf, say);
  if (metrics.length === 0) {
    throw new InputError(
      'The file has no outcome: expected a column of numbers, or the fields metric and value.',
    );
  }

  const start = clock && new Date(clock.start).toISOString().replace('.000', '');
  const local = findings.times.hasLocalTimes;
  return {
    id,
    periods: {
      ...(clock && {
        start: local ? start?.replace('Z', '') : start,
        length: formatDuration(clock.length),
      }),
      ...(local && { timezone: 'UTC' }),
      first,
    },
    design: guess.design,
    ...(arms && { arms }),
    interference: { type: 'none' },
    carryover: 0,
    metrics,
    units: draftUnits(
      all.map(({ row }) => row),
      findings,
      guess,
      say,
    ),
  };
}

function guessPeriods(
  rows: readonly number[],
  isTreated: (row: number) => boolean | undefined,
  { roles, times }: Findings,
  say: Say,
): { clock?: Clock; first: number; periodOf: (row: number) => number } {
  const timesOf = (timeOf: (row: number) => number): Assignment[] => {
    const assignments = assignmentsOf(rows, isTreated, timeOf);
    return assignments.length > 0 ? assignments : assignmentsOf(rows, () => true, timeOf);
  };
  const numbered = timesOf(times.period).filter(({ time }) => Number.isInteger(time));
  const first = numbered.at(0)?.time ?? 0;
  const stamped = timesOf((row) => (Number.isNaN(times.period(row)) ? times.instant(row) : NaN));
  if (times.hasLocalTimes) {
    say(
      ['periods', 'timezone'],
      'The times have no offset. Enter their zone, such as Europe/Berlin.',
    );
  }
  if (stamped.length === 0) return { first, periodOf: times.period };

  const instants = stamped.map(({ time }) => time);
  const clock =
    numbered.length > 0
      ? spreadClock(instants, numbered[numbered.length - 1].time - first + 1)
      : fitClock(instants, stepsOf(stamped, roles.unit));
  say(
    ['periods'],
    `Periods of ${formatDuration(clock.length)} fit the file's times. Check their start and length.`,
  );
  const periodOf = (row: number): number =>
    Number.isNaN(times.period(row))
      ? first + Math.floor((times.instant(row) - clock.start) / clock.length)
      : times.period(row);
  return { clock, first, periodOf };
}

function draftUnits(
  rows: readonly number[],
  { roles: { unit, experiment }, sample, file }: Findings,
  { cluster }: DesignGuess,
  say: Say,
): ExperimentInput['units'] {
  if (unit === undefined) {
    say(['units'], 'No column names a unit, so the whole market is one.');
    return ['market'];
  }
  const valueOf = (column: Column, row: number): string =>
    tidyName(column.values[column.code(row)]);
  const rowByUnit = new Map<string, number>();
  for (const row of rows) {
    const hasCluster = typeof cluster !== 'object' || valueOf(cluster, row) !== '';
    if (hasCluster || !rowByUnit.has(valueOf(unit, row))) rowByUnit.set(valueOf(unit, row), row);
  }
  rowByUnit.delete('');
  const values = `distinct values of ${quote(unit.name)}`;
  const ownsFile = (experiment?.distinct ?? 1) === 1 && cluster !== 'all';
  if (file !== null && ownsFile && (rowByUnit.size > MOST_LISTED_UNITS || !sample.whole)) {
    say(['units'], `The units are the ${values} in the file of events.`);
    return { file, column: unit.name, cluster: cluster?.name };
  }
  say(['units'], `The units are the ${rowByUnit.size} ${values}. Add any that have no events yet.`);
  const byName = new Intl.Collator('en', { numeric: true });
  return [...rowByUnit]
    .sort(([a], [b]) => byName.compare(a, b))
    .map(([id, row]) =>
      cluster ? { id, cluster: (cluster !== 'all' && valueOf(cluster, row)) || 'all' } : id,
    );
}
