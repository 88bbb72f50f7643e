import { quoteSome } from '../events/rejection.js';
import type { NameIndex } from '../events/values/names.js';
import type { Unit } from '../experiment/experiment.js';
import { columnKey } from '../files/layout.js';
import type { TableRow } from '../files/row-splitter.js';
import { LIMITS } from './limits.js';
import type { NamedFile } from './named-file.js';
import type { RowChunk } from './rows.js';
import type { EdgesFile } from './schema/experiment.js';
import { describeUnknownUnit, indexUnits } from './units.js';

const FROM_NAMES = ['from', 'source', 'src', 'origin'];
const TO_NAMES = ['to', 'target', 'dst', 'destination'];
/** What data frames and databases call a first column that only numbers the rows. */
const ROW_NUMBER = /^(|id|index|edge|edgeid|unnamed:0|#)$/;
/** Common headers that are also common names of units. */
const DOUBTFUL_HEADERS = ['a,b', '0,1', 'u,v', 'i,j', 'x,y'];

interface Ends {
  readonly columns: readonly number[];
  /** The first line, if it is an edge rather than a header. */
  readonly firstRow?: TableRow;
}

export async function readEdges(
  file: NamedFile,
  settings: EdgesFile,
  units: readonly Unit[],
): Promise<Int32Array> {
  const indexes = indexUnits(units);
  const edges: number[] = [];
  let ends: Ends | undefined;
  let skipped = 0;

  function add({ line, cells }: TableRow, columns: readonly number[]): void {
    const ids = columns.map((column) => cells[column] ?? '');
    if (ids.includes('')) file.refuse(line, 'an edge needs a unit at each end');
    const [from, to] = ids.map((id) => indexes.find(id));
    if (from !== undefined && to !== undefined) {
      if (edges.push(from, to) <= 2 * LIMITS.edges) return;
      file.refuse(line, `there are more than ${LIMITS.edges} edges`);
    }
    if (!settings.skipUnknown) {
      file.refuse(line, describeUnknownUnit(ids[from === undefined ? 0 : 1], units));
    }
    skipped++;
  }

  const expected = [settings.from ?? FROM_NAMES, settings.to ?? TO_NAMES].flat();
  for await (const chunk of file.chunks(expected)) {
    for (const { line, message } of chunk.faults) file.refuse(line, message);
    if (ends === undefined) {
      ends = findEnds(file, chunk, settings, indexes);
      if (ends.firstRow) add(ends.firstRow, ends.columns);
    }
    for (const row of chunk.rows) add(row, ends.columns);
  }
  if (ends === undefined) file.refuse(null, 'the file is empty');
  if (skipped > 0 && edges.length === 0) file.refuse(null, 'none of its edges joins two units');
  return Int32Array.from(edges);
}

function findEnds(
  file: NamedFile,
  chunk: RowChunk,
  settings: EdgesFile,
  indexes: NameIndex<number>,
): Ends {
  const { header, headerLine } = chunk;
  const named = (['from', 'to'] as const).map((key) => {
    const name = settings[key];
    if (name === undefined) return undefined;
    const column = file.find(chunk, name);
    return column >= 0 ? column : file.refuseColumn(header, name, [...file.at, key]);
  });
  const spare = likelyEnds(header).filter((column) => !named.includes(column));
  const columns = named.map((column) => column ?? spare.shift() ?? -1);
  if (columns.includes(-1) || columns[0] === columns[1]) {
    file.refuse(headerLine, `expected two columns of units, found ${quoteSome(header)}`);
  }
  if (named.some((column) => column !== undefined)) return { columns };

  const isUnit = (name: string): boolean => indexes.find(name) !== undefined;
  if (header.length > 3 && header.slice(1).every(isUnit)) {
    file.refuse(headerLine, 'this looks like a matrix: expected a row for each pair of neighbours');
  }
  const names = columns.map((column) => header[column]);
  const doubtful = DOUBTFUL_HEADERS.includes(names.join());
  if (doubtful && names.every(isUnit)) {
    file.refuse(
      headerLine,
      `${quoteSome(names)} could be an edge or the header: add the header from,to above an edge, ` +
        'or name the columns in edges.from and edges.to',
    );
  }
  const isEdge =
    chunk.delimiter !== null &&
    (names.every((name) => /^\d+$/.test(name)) || (!doubtful && names.some(isUnit)));
  // Numbers after an edge are weights. Further names would be neighbours, and be lost.
  const listsMore = (cells: readonly string[]): boolean =>
    cells.some((cell, at) => !columns.includes(at) && Number.isNaN(Number(cell)) && isUnit(cell));
  if (isEdge && listsMore(header)) {
    file.refuse(
      headerLine,
      'this looks like a list of neighbours: expected a row for each pair of them',
    );
  }
  return { columns, firstRow: isEdge ? { line: headerLine, cells: header } : undefined };
}

/** The columns whose names say that they are an edge's ends, or else the first two. */
function likelyEnds(header: readonly string[]): number[] {
  const byName = [FROM_NAMES, TO_NAMES].map((names) =>
    header.findIndex((name) => names.includes(name.toLowerCase().split(/[\s_.-]/)[0])),
  );
  if (!byName.includes(-1)) return byName;
  const columns = header.flatMap((name, column) => (name === '' ? [] : [column]));
  const numbersRows = columns.length > 2 && ROW_NUMBER.test(columnKey(header[columns[0]]));
  return columns.slice(numbersRows ? 1 : 0);
}
