import { namesOf, type RecordReader } from '../events/fields.js';
import { quote, quoteSome } from '../events/rejection.js';
import { FIELD_NAMES, outcomeNames, type EventSettings } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';
import { findColumns, type Layout } from '../files/layout.js';
import { sniffNotation } from '../files/notation.js';
import type { Row } from '../files/row-splitter.js';

type Cells = readonly string[];
const ABSENT = -1;

/** The column names that the configuration can make use of. */
export function expectedColumns(settings: EventSettings): string[] {
  const fields = FIELD_NAMES.flatMap((field) => namesOf(field, settings.fields));
  return [...fields, ...outcomeNames(settings)];
}

function cellAt(cells: Cells, column: number): string | undefined {
  return column === ABSENT ? undefined : column < cells.length ? cells[column] : '';
}

/** Numbers each unit's rows, for `input.rows: periods`. */
function rowCounter(settings: EventSettings, unit: number): (cells: Cells) => number {
  const firsts = new Set(settings.experiments.map(({ periods }) => periods.first));
  if (firsts.size > 1) {
    throw new InputError('input.rows: periods needs the same periods.first in every experiment.');
  }
  const [first] = firsts;
  const next = new Map<string | undefined, number>();
  return (cells) => {
    const period = next.get(cellAt(cells, unit)) ?? first;
    next.set(cellAt(cells, unit), period + 1);
    return period;
  };
}

/**
 * Matches a table's columns to event fields, and refuses a table of which no row could be used.
 * Its `fields` must see each row once, in order.
 */
export function tableReader(
  settings: EventSettings,
  file: string,
  { header, headerLine, delimiter }: Layout,
  sample: readonly Row[],
): RecordReader<Cells> {
  const { fields, input, experiments } = settings;
  const refuse = (cause: string): never => {
    const columns = quoteSome(header, 20);
    throw new InputError(`${file}:${headerLine}: ${cause} The columns are ${columns}.`);
  };
  const find = (name: string): number => {
    const found = findColumns(header, name);
    if (found.length > 1) refuse(`${found.length} columns are called ${quote(name)}: rename one.`);
    return found.at(0) ?? ABSENT;
  };
  // With `unit: ID`, that column is not also the event's id.
  const mapped = Object.values(fields).map(find);
  const [experiment, unit, period, timestamp, treatment, metric, value, id] = FIELD_NAMES.map(
    (field) => {
      const given = fields[field] === undefined ? ABSENT : find(fields[field]);
      if (given !== ABSENT) return given;
      const own = find(field);
      return mapped.includes(own) ? ABSENT : own;
    },
  );
  const outcomes = new Map(outcomeNames(settings).map((name) => [name, find(name)]));
  const valueColumns = [value, ...outcomes.values()].filter((column) => column !== ABSENT);

  if (unit === ABSENT && experiments.every(({ units }) => units.length > 1)) {
    refuse(
      `no column is called ${quote(fields.unit ?? 'unit')}: name the units' column in fields.unit.`,
    );
  }
  const timeless = period === ABSENT && timestamp === ABSENT;
  if (timeless && input.rows !== 'periods') {
    refuse(
      `no column is called ${quote(fields.period ?? 'period')} or ${quote(fields.timestamp ?? 'timestamp')}: name the time's column in fields.period or fields.timestamp, or set input.rows to periods if each row is the next period.`,
    );
  }
  if ([treatment, metric, ...outcomes.values()].every((column) => column === ABSENT)) {
    refuse(
      `no column holds an arm or an outcome (${quoteSome([...outcomes.keys()])}): name one in fields.treatment, in fields.metric or in a metric's from.`,
    );
  }

  const countRow = timeless ? rowCounter(settings, unit) : null;
  const cellsOf = (columns: number[]): string[] =>
    sample.flatMap(({ cells }) => columns.map((column) => cellAt(cells, column) ?? ''));
  const texts = { numbers: cellsOf(valueColumns), dates: cellsOf([timestamp]) };
  return {
    notation: sniffNotation(texts, delimiter, input),
    fields: (cells) => ({
      experiment: cellAt(cells, experiment),
      unit: cellAt(cells, unit),
      period: countRow ? countRow(cells) : cellAt(cells, period),
      timestamp: cellAt(cells, timestamp),
      treatment: cellAt(cells, treatment),
      metric: cellAt(cells, metric),
      value: cellAt(cells, value),
      id: cellAt(cells, id),
    }),
    outcome: (cells, name) => cellAt(cells, outcomes.get(name) ?? ABSENT),
  };
}
