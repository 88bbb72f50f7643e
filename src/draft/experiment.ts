/** Drafts one experiment from its share of the sample. */
import { quote } from '../events/rejection.js';
import { InputError } from '../experiment/input-error.js';
import { guessArms } from './design/arms.js';
import {
  answeredDesign,
  guessDesign,
  whichDesign,
  type ChanceFields,
  type DesignGuess,
} from './design/design.js';
import { guessJoins, type Joins } from './design/joins.js';
import { draftUnits } from './design/units.js';
import type { Findings, Panel } from './findings.js';
import { isNone, mappingOf, pending, type Inquiry } from './inquiry.js';
import { freeColumns } from './mapping/roles.js';
import { guessMetrics, type MetricsGuess } from './metrics/metrics.js';
import {
  countedEvents,
  sampledOutcomes,
  tellApart,
  valueColumns,
  type Outcome,
} from './metrics/outcomes.js';
import { guessPeriods, type Placing } from './periods/periods.js';
import { guessSpan } from './periods/span.js';
import type { Column } from './sample/column.js';
import { timeReader } from './sample/time.js';
import {
  sampledAssignments,
  cellsOf,
  isAttribute,
  type SampledAssignment,
} from './sample/timeline.js';

const MANY_UNASSIGNED = 0.05;

export function draftExperiment(
  id: string,
  rows: readonly number[],
  findings: Findings,
  inquiry: Inquiry,
): { entry: object; fields?: ChanceFields } {
  const { unit, open, sources, isAlone } = findings;
  const { arms, isTreated, several } = guessArms(findings.treatment?.within(rows), inquiry);
  const panel: Panel = { ...findings, rows, isTreated };
  const { entry, placing } = guessPeriods(panel, inquiry);

  let guess: DesignGuess = { design: answeredDesign(inquiry) ?? pending(whichDesign(several)) };
  let cells: readonly SampledAssignment[] = [];
  let joins: Joins = new Map();
  if (placing && !open.unit && !open.treatment) {
    const all = cellsOf(sampledAssignments(rows, isTreated, placing.periodOf), unit);
    const span = guessSpan(all, panel, placing, inquiry);
    Object.assign(entry, span.entry);
    // A later start keeps the first period's number, where periods have times.
    const shift = 'start' in span.entry ? span.begin - placing.first : 0;
    const shifted = span.cells.map((cell) => ({ ...cell, time: cell.time - shift }));
    ({ cells, joins } = guessJoins(shifted, panel, inquiry));
    sayUnassigned(cells, panel, inquiry);
    const others = sources
      .filter(({ roles }) => roles.treatment)
      .flatMap(({ columns, roles }) => freeColumns(columns, roles));
    guess = guessDesign(cells, { unit, others, several, isAlone }, inquiry);
  }

  const timed = sampledAssignments(
    rows,
    () => true,
    open.time ? (row) => row : timeReader(panel.times),
  );
  const outcomes = findOutcomes(panel, timed, guess.drawMarker);
  const { metrics, incident } = guessMetrics(
    outcomes,
    panel,
    cells.length,
    placing?.periodOf,
    inquiry,
  );
  const timedRows = timed.map(({ row }) => row);
  const drafted = {
    id,
    periods: { ...entry, exclude: placing && guessExclusion(incident, placing, inquiry) },
    design: guess.design,
    arms,
    interference: { type: 'none' },
    carryover: 0,
    metrics,
    units: draftUnits(timedRows, joins, panel, guess, inquiry),
  };
  return { entry: drafted, fields: guess.fields };
}

/** An arm that comes only with orders or exposures is missing just where there are none. */
function sayUnassigned(
  cells: readonly SampledAssignment[],
  { unit, rows }: Panel,
  inquiry: Inquiry,
): void {
  const periods = new Set(cells.map(({ time }) => time));
  const units = unit?.within(rows).distinct ?? 1;
  const share = 1 - cells.length / (units * periods.size);
  if (cells.length === 0 || share < MANY_UNASSIGNED) return;
  inquiry.say(
    ['design'],
    `${Math.round(100 * share)}% of the cells have no arm, and are left out. If those are the ones without orders, the estimates are biased: send an assignment for every unit and period.`,
  );
}

function findOutcomes(
  { sources, rows, unit }: Panel,
  timed: readonly SampledAssignment[],
  drawMarker: Column | undefined,
): Outcome[] {
  const isOurs = new Set(rows);
  // Numbers that come with the assignments are the least likely to be what is measured.
  const shares = sources
    .toSorted((a, b) => Number(Boolean(a.roles.treatment)) - Number(Boolean(b.roles.treatment)))
    .map((source) => ({ source, own: source.rows.filter((row) => isOurs.has(row)) }));
  const using = (serves: (column: Column, own: readonly number[]) => boolean): Outcome[] =>
    shares.flatMap(({ source, own }) =>
      sampledOutcomes(
        source,
        own,
        valueColumns(source).filter((column) => serves(column, own)),
      ),
    );
  // A column that never changes for a unit, such as its size, is no outcome.
  const varies = (column: Column, own: readonly number[]): boolean => {
    const among = new Set(own);
    const events = timed.filter(({ row }) => among.has(row));
    return column.name !== drawMarker?.name && !isAttribute(column, unit, events);
  };
  for (const find of [
    () => using(varies),
    () => using(() => true),
    () => shares.flatMap(({ source, own }) => countedEvents(source, own)),
  ]) {
    const found = find();
    if (found.length > 0) return straysLast(tellApart(found));
  }
  throw new InputError(
    'The file has no outcome: expected a column of numbers, or the fields metric and value.',
  );
}

/** The first metric is the primary one, which a few events of an odd type must not become. */
function straysLast(outcomes: readonly Outcome[]): Outcome[] {
  const most = Math.max(...outcomes.map(({ rows }) => rows.length));
  const isStray = ({ rows }: Outcome): number => Number(rows.length < 0.05 * most);
  return outcomes.toSorted((a, b) => isStray(a) - isStray(b));
}

function guessExclusion(
  incident: MetricsGuess['incident'],
  { placeOf }: Placing,
  inquiry: Inquiry,
): unknown {
  const answer = inquiry.answer('periods.exclude');
  if (answer !== undefined) {
    return isNone(answer) ? undefined : [mappingOf('periods.exclude', answer)].flat();
  }
  if (incident?.stretch === undefined) return undefined;
  const [from, last] = incident.stretch;
  const stretch = `[{ from: ${placeOf(from)}, until: ${placeOf(last + 1)} }]`;
  return inquiry.ask(
    'periods.exclude',
    `For a stretch, ${quote(incident.from)} is ${incident.least} or more, and otherwise at most ${incident.usual}. If that was an incident, leave it out with ${stretch}. If not, the answer is none.`,
  );
}
