import { lookUp, type RecordFormat } from '../events/mapping/fields.js';
import { namesOf, pathsOf, sourcesOf } from '../events/mapping/sources.js';
import { quote, quoteSome } from '../events/rejection.js';
import { metricPathsOf, outcomeRulesOf } from '../events/rules.js';
import type { EventSettings, FieldName, Source } from '../events/settings.js';
import { isMissing } from '../events/values/number.js';
import { InputError } from '../experiment/input-error.js';
import { findColumns, type TableLayout } from '../files/layout.js';
import { sniffNotation } from '../files/notation.js';
import type { TableRow } from '../files/row-splitter.js';

type Cells = readonly string[];
const ABSENT = -1;

/** The column names that the configuration can make use of. */
export function expectedColumns(settings: EventSettings): string[] {
  const paths = sourcesOf(settings).flatMap((source) => pathsOf(settings.fields, source));
  return [...new Set([...paths, ...metricPathsOf(settings)])];
}

function cellAt(cells: Cells, column: number): string | undefined {
  return column === ABSENT ? undefined : column < cells.length ? cells[column] : '';
}

/** Numbers each unit's rows, for `input.rows: periods`. A row may be asked about several times. */
function rowCounter(settings: EventSettings, unit: number): (cells: Cells) => number {
  const firsts = new Set(settings.experiments.map(({ periods }) => periods.first));
  if (firsts.size > 1) {
    throw new InputError('input.rows: periods needs the same periods.first in every experiment.');
  }
  const [first] = firsts;
  const next = new Map<string | undefined, number>();
  let last: { cells: Cells | null; period: number } = { cells: null, period: first };
  return (cells) => {
    if (cells !== last.cells) {
      last = { cells, period: next.get(cellAt(cells, unit)) ?? first };
      next.set(cellAt(cells, unit), last.period + 1);
    }
    return last.period;
  };
}

/**
 * Matches a table's columns to paths, and refuses a table of which no source could use a row. Its
 * `impliedPeriod` must see each row, in order.
 */
export function tableFormat(
  settings: EventSettings,
  file: string,
  { header, headerLine, delimiter }: TableLayout,
  sample: readonly TableRow[],
): RecordFormat<Cells> {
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
  /** The column that is the path, or else one whose JSON it may lead into. */
  const holderOf = (path: string): number =>
    find(path) === ABSENT ? find(path.split('.')[0]) : find(path);
  // With `unit: ID`, that column is not also the event's id.
  const identify = (path: string): string | number => (find(path) === ABSENT ? path : find(path));
  const columnOf = (field: FieldName, source: Source): number =>
    namesOf(field, fields, source, identify)
      .map(holderOf)
      .find((column) => column !== ABSENT) ?? ABSENT;
  const lacks = (source: Source, ...some: FieldName[]): boolean =>
    some.every((field) => source.set[field] === undefined && columnOf(field, source) === ABSENT);
  const paths = [...new Set(experiments.flatMap(outcomeRulesOf).map(({ from }) => from))];

  function faultOf(source: Source): string | null {
    const name = (field: FieldName): string => quote(namesOf(field, fields, source).at(0) ?? field);
    if (source.envelope !== null) return 'a table has no envelope: add a source without one.';
    if (source.set.deleted && !lacks(source, 'id')) return null;
    if (lacks(source, 'unit') && experiments.every(({ units }) => units.length > 1)) {
      return `no column is called ${name('unit')}: name the units' column in fields.unit.`;
    }
    if (lacks(source, 'period', 'timestamp') && input.rows !== 'periods') {
      return `no column is called ${name('period')} or ${name('timestamp')}: name the time's column in fields.period or fields.timestamp, or set input.rows to periods if each row is the next period.`;
    }
    const read = metricPathsOf(settings);
    if (lacks(source, 'treatment', 'metric') && read.every((path) => holderOf(path) === ABSENT)) {
      return `no column holds an arm or an outcome (${quoteSome(paths)}): name one in fields.treatment, in fields.metric or in a metric's from.`;
    }
    return null;
  }

  const sources = sourcesOf(settings).filter((source) => faultOf(source) === null);
  if (sources.length === 0) {
    const all = sourcesOf(settings);
    refuse(
      all
        .map((each, index) => `${each.implicit ? '' : `for source ${index + 1}, `}${faultOf(each)}`)
        .join(' '),
    );
  }
  const timeless = sources.every((source) => lacks(source, 'period', 'timestamp'));
  const textsOf = (field: FieldName, more: readonly string[] = []): string[] => {
    const columns = new Set([
      ...sources.map((source) => columnOf(field, source)),
      ...more.map(find),
    ]);
    return sample.flatMap(({ cells }) =>
      [...columns].flatMap((column) => cellAt(cells, column) ?? []),
    );
  };
  const texts = { numbers: textsOf('value', paths), dates: textsOf('timestamp') };
  return {
    notation: sniffNotation(texts, delimiter, input),
    getter(path) {
      const column = holderOf(path);
      if (column === find(path)) return (cells) => cellAt(cells, column);
      const within = path.slice(path.indexOf('.') + 1);
      return (cells) => lookUp(cellAt(cells, column), within);
    },
    keyOf: (path) =>
      holderOf(path) === ABSENT ? undefined : find(path) === ABSENT ? null : find(path),
    identify,
    // In lower case it is more often an arm or a status than Python's None.
    isEmpty: (value) => isMissing(value) && value !== 'none',
    ...(timeless &&
      input.rows === 'periods' && {
        impliedPeriod: rowCounter(settings, columnOf('unit', sources[0])),
      }),
  };
}
