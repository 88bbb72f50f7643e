import { RowSplitter, type Row } from './row-splitter.js';

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_LENGTH = 1 << 16;
const SAMPLE_ROWS = 200;
/** Excel's way to name the delimiter, on the first line. */
const SEPARATOR_LINE = /^\s*"?sep=([^\n])"?[,;\t|]*\n/i;

/** Where a table is in its text. */
export interface Layout {
  readonly delimiter: string;
  readonly header: readonly string[];
  /** Lines above it are titles. */
  readonly headerLine: number;
  /** The most cells that a sound row has: more than the header if rows end in a delimiter. */
  readonly width: number;
}

/** `Zone ID`, `zone_id` and `zoneId` are one name. */
export function columnKey(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_\u200b-]+/g, '');
}

/** The columns called `name`: those spelled exactly so, or else those spelled loosely so. */
export function findColumns(header: readonly string[], name: string): number[] {
  const where = (matches: (column: string) => boolean): number[] =>
    header.flatMap((column, index) => (matches(column) ? [index] : []));
  const exact = where((column) => column === name);
  const key = columnKey(name);
  return exact.length > 0 ? exact : where((column) => column !== '' && columnKey(column) === key);
}

function commonestWidth(rows: readonly Row[]): number {
  const tally = new Map<number, number>();
  for (const { cells } of rows) tally.set(cells.length, (tally.get(cells.length) ?? 0) + 1);
  return [...tally].reduce((a, b) => (b[1] >= a[1] ? b : a))[0];
}

const filled = (row: Row): number => row.cells.filter((cell) => cell !== '').length;

/** The row of words with the most expected names; failing that, the first about as full as any. */
function findHeader(rows: readonly Row[], expected: ReadonlySet<string>): [Row, matches: number] {
  const matchesIn = ({ cells }: Row): number =>
    cells.filter((cell) => expected.has(columnKey(cell))).length;
  const width = commonestWidth(rows);
  const fullest = Math.max(...rows.filter((row) => row.cells.length === width).map(filled));
  // A data frame's index column has no name.
  const enough = (row: Row): number => (row.cells[0] === '' ? fullest - 1 : fullest);
  let header = rows.find((row) => filled(row) >= enough(row)) ?? rows[0];
  for (const row of rows) {
    const wordsOnly =
      row.line < header.line || !row.cells.some((cell) => /^-?\d[^a-y]*$/.test(cell));
    if (wordsOnly && matchesIn(row) > matchesIn(header)) header = row;
  }
  return [header, matchesIn(header)];
}

/**
 * Finds the delimiter and the header from the start of a table's text; null if it has no rows.
 * The delimiter is the one that shows the most expected names, and then the most even rows.
 */
export function sniffLayout(
  head: string,
  delimiter: string | null,
  expectedColumns: readonly string[],
): Layout | null {
  const expected = new Set(expectedColumns.map(columnKey));
  const declared = SEPARATOR_LINE.exec(head);
  const known = declared?.[1] ?? delimiter;
  const cut = head.indexOf('\n', SAMPLE_LENGTH);
  const sample = cut < 0 ? head : head.slice(0, cut);

  const candidates = (known === null ? DELIMITERS : [known]).flatMap((candidate) => {
    const splitter = new RowSplitter(candidate);
    const rows = splitter
      .push(sample)
      .concat(splitter.end())
      .slice(declared ? 1 : 0, SAMPLE_ROWS);
    if (rows.length === 0) return [];
    const [{ cells, line }, matches] = findHeader(rows, expected);
    const body = rows.filter((row) => row.line >= line);
    const usual = commonestWidth(body);
    const padded = usual > cells.length && body.every((row) => !row.cells[usual - 1]);
    const width = padded ? usual : cells.length;
    const even = rows.filter((row) => [cells.length, width].includes(row.cells.length)).length;
    // Any text is one even column, so that reading needs a handicap.
    const weight = cells.length > 1 ? 0.9 : 0.4;
    const score = matches + (weight * even) / rows.length + cells.length * 1e-6;
    const layout = { delimiter: candidate, header: cells, headerLine: line, width };
    return [{ layout, score }];
  });
  return candidates.sort((a, b) => b.score - a.score).at(0)?.layout ?? null;
}

/** False for titles, and for the header, which joined files repeat. */
export function isDataRow({ header, headerLine }: Layout, { line, cells }: Row): boolean {
  if (line <= headerLine) return false;
  if (cells[0] !== header[0] || header.some((name, index) => cells[index] !== name)) return true;
  // Under the header `a,b`, the row `a,b` may well be an edge.
  return header.every((name) => name.length <= 1);
}

/** Why the row's cells cannot be matched to the header, or null. Missing last cells are empty. */
export function rowFault({ header, width, delimiter }: Layout, { cells }: Row): string | null {
  if (cells.length === 0) return 'the row is too long';
  if (cells.length <= header.length) return null;
  if (cells.length <= width && cells.slice(header.length).join('') === '') return null;
  return `the row has ${cells.length} cells and the header ${header.length}: a cell that contains ${JSON.stringify(delimiter)} needs double quotes, or input.delimiter is another character`;
}
