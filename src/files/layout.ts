import { BlankSplitter } from './blank-splitter.js';
import { RowSplitter, type TableRow } from './row-splitter.js';

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_LENGTH = 1 << 16;
const SAMPLE_ROWS = 200;
/** Excel's way to name the delimiter, on the first line. */
const SEPARATOR_LINE = /^\s*"?sep=([^\n])"?[,;\t|]*\n/i;

/** Starts a comment, where blanks part the cells. */
const COMMENT_MARK = /^[#%]+$/;

interface Splitting {
  readonly delimiter: string;
  /** Set if any run of spaces and tabs parts two cells, so that no cell is empty. */
  readonly blanks?: { readonly joinsTimes: boolean };
}

/** Of readings that fit equally well, the first is taken. */
const BY_SPACES: readonly Splitting[] = [
  { delimiter: ' ', blanks: { joinsTimes: true } },
  { delimiter: ' ', blanks: { joinsTimes: false } },
  { delimiter: ' ' },
];

export function splitterFor({ delimiter, blanks }: Splitting): RowSplitter | BlankSplitter {
  return blanks ? new BlankSplitter(blanks.joinsTimes) : new RowSplitter(delimiter);
}

/** Where a table is in its text. */
export interface TableLayout extends Splitting {
  /** R's row names have no cell in the header's line. Here they have an empty one. */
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

function commonestWidth(rows: readonly TableRow[]): number {
  const tally = new Map<number, number>();
  for (const { cells } of rows) tally.set(cells.length, (tally.get(cells.length) ?? 0) + 1);
  return [...tally].reduce((a, b) => (b[1] >= a[1] ? b : a))[0];
}

const filled = (row: TableRow): number => row.cells.filter((cell) => cell !== '').length;

/** The row of words with the most expected names; failing that, the first about as full as any. */
function findHeader(
  rows: readonly TableRow[],
  expected: ReadonlySet<string>,
): [TableRow, matches: number] {
  const matchesIn = ({ cells }: TableRow): number =>
    cells.filter((cell) => expected.has(columnKey(cell))).length;
  const width = commonestWidth(rows);
  const fullest = Math.max(...rows.filter((row) => row.cells.length === width).map(filled));
  // A data frame's index column has no name.
  const enough = (row: TableRow): number => (row.cells[0] === '' ? fullest - 1 : fullest);
  let header = rows.find((row) => filled(row) >= enough(row)) ?? rows[0];
  for (const row of rows) {
    const wordsOnly =
      row.line < header.line || !row.cells.some((cell) => /^-?\d[^a-y]*$/.test(cell));
    if (wordsOnly && matchesIn(row) > matchesIn(header)) header = row;
  }
  return [header, matchesIn(header)];
}

/**
 * Any sentence has cells between its spaces, so a title is told from a row only by a comment's
 * mark, or by a header with expected names below it. NumPy writes the header as a comment.
 */
function findSpacedHeader(
  rows: readonly TableRow[],
  expected: ReadonlySet<string>,
): [TableRow, number] {
  const width = commonestWidth(rows);
  const unmarked = rows.flatMap(({ line, cells }) => {
    if (!COMMENT_MARK.test(cells[0])) return [{ line, cells }];
    return cells.length === width + 1 ? [{ line, cells: cells.slice(1) }] : [];
  });
  const named = unmarked.length > 0 ? findHeader(unmarked, expected) : null;
  if (named !== null && named[1] > 0) return named;
  const isComment = ({ cells }: TableRow): boolean =>
    COMMENT_MARK.test(cells[0]) || (/^[#%]/.test(cells[0]) && cells.length !== width);
  return [rows.find((row) => !isComment(row)) ?? rows[0], 0];
}

/**
 * Whether the rows start with names for which the header has no cell, as R writes them. A stray
 * delimiter in each row looks much the same, so the names must be distinct, and be either quoted
 * like the header, or whole numbers in a table that blanks or tabs part.
 */
function hasRowNames(
  header: TableRow,
  body: readonly TableRow[],
  lines: string[],
  by: string,
): boolean {
  const longer = body.filter(({ cells }) => cells.length === header.cells.length + 1);
  if (longer.length === 0 || longer.length < 0.9 * body.length) return false;
  if (new Set(longer.map(({ cells }) => cells[0])).size < longer.length) return false;
  const isQuoted = ({ line, cells }: TableRow): boolean =>
    lines[line - 1].startsWith(`"${cells[0]}"`);
  if ([header, ...longer].every(isQuoted)) return true;
  const isWhole = (cell: string): boolean => /^\d+$/.test(cell);
  const numbered = longer.every(({ cells }) => isWhole(cells[0])) && !header.cells.some(isWhole);
  return numbered && header.cells.length > 1 && by.trim() === '';
}

interface LayoutGuess {
  readonly layout: TableLayout;
  /** The number of expected names in the header. */
  readonly matches: number;
  /** The share of rows that fit the header: of all, and of those below it. */
  readonly even: number;
  readonly evenBelow: number;
}

function readAs(
  splitting: Splitting,
  sample: string,
  skipped: number,
  expected: ReadonlySet<string>,
): LayoutGuess | null {
  const splitter = splitterFor(splitting);
  const all = splitter.push(sample).concat(splitter.end()).slice(skipped, SAMPLE_ROWS);
  if (all.length === 0) return null;
  const isRow = ({ cells }: TableRow): boolean => !splitting.blanks || !COMMENT_MARK.test(cells[0]);
  const fit = (first: TableRow, matches: number): LayoutGuess & { hasNames: boolean } => {
    const { cells, line } = first;
    const body = all.filter((row) => row.line > line && isRow(row));
    const usual = commonestWidth([first, ...body]);
    const padded = usual > cells.length && body.every((row) => !row.cells[usual - 1]);
    const others = body.filter((row) => row.cells.join() !== cells.join());
    const hasNames = !padded && hasRowNames(first, others, sample.split('\n'), splitting.delimiter);
    const header = hasNames ? ['', ...cells] : cells;
    const width = padded ? usual : header.length;
    const evenIn = (rows: readonly TableRow[]): number =>
      rows.filter((row) => [cells.length, width].includes(row.cells.length)).length / rows.length;
    const layout = { ...splitting, header, headerLine: line, width };
    const even = evenIn([first, ...all.filter((row) => row.line !== line && isRow(row))]);
    return { layout, matches, even, evenBelow: evenIn([first, ...body]), hasNames };
  };
  const found = fit(...(splitting.blanks ? findSpacedHeader : findHeader)(all, expected));
  if (found.matches > 0) return found;
  // A header that is a cell short passes for a title, unless its names are known.
  const above = all.findLast((row) => row.line < found.layout.headerLine);
  const shorter = above && fit(above, 0);
  return shorter?.hasNames ? shorter : found;
}

/** Any text is one even column, and names have spaces, so those readings need a handicap. */
function scoreOf({ layout, matches, even, evenBelow }: LayoutGuess, isGuess: boolean): number {
  const { delimiter, blanks, header } = layout;
  if (delimiter !== ' ' || !isGuess) {
    return matches + (header.length > 1 ? 0.9 : 0.4) * even + header.length * 1e-6;
  }
  if (header.length < 2) return -1;
  // Only in a regular table do two spaces stand for an empty cell, rather than for alignment.
  if (!blanks && (evenBelow < 1 || header.includes('', 1))) return -1;
  return (matches > 1 || evenBelow >= 0.8 ? matches : 0) + 0.8 * even;
}

/**
 * Finds the delimiter and the header from the start of a table's text; null if it has no rows.
 * The delimiter is the one that shows the most expected names, and then the most even rows.
 */
export function sniffLayout(
  head: string,
  delimiter: string | null,
  expectedColumns: readonly string[],
): TableLayout | null {
  const expected = new Set(expectedColumns.map(columnKey));
  const declared = SEPARATOR_LINE.exec(head);
  const known = declared?.[1] ?? delimiter;
  const cut = head.indexOf('\n', SAMPLE_LENGTH);
  // The commas in NetworkX's attributes of an edge are no delimiters.
  const sample = (cut < 0 ? head : head.slice(0, cut)).replace(/ \{'[^{\n]*\}$/gm, ' {}');
  const splittings =
    known === null
      ? [...DELIMITERS.map((each) => ({ delimiter: each })), ...BY_SPACES]
      : [{ delimiter: known }];
  const readings = splittings.flatMap(
    (splitting) => readAs(splitting, sample, declared ? 1 : 0, expected) ?? [],
  );
  const score = (reading: LayoutGuess): number => scoreOf(reading, known === null);
  return readings.sort((a, b) => score(b) - score(a)).at(0)?.layout ?? null;
}

/** False for titles and comments, and for the header, which joined files repeat. */
export function isDataRow(
  { header, headerLine, blanks }: TableLayout,
  { line, cells }: TableRow,
): boolean {
  if (line <= headerLine || (blanks && COMMENT_MARK.test(cells[0]))) return false;
  const names = header[0] === '' && cells.length === header.length - 1 ? header.slice(1) : header;
  if (cells[0] !== names[0] || names.some((name, index) => cells[index] !== name)) return true;
  // Under the header `a,b`, the row `a,b` may well be an edge.
  return header.every((name) => name.length <= 1);
}

/**
 * Why the row's cells cannot be matched to the header, or null. Missing last cells are empty,
 * except between blanks, where nothing shows which cell is missing.
 */
export function rowFault(layout: TableLayout, { cells }: TableRow): string | null {
  const { header, width, delimiter, blanks } = layout;
  if (cells.length === 0) return 'the row is too long';
  if (blanks && cells.length !== header.length) {
    return `the row has ${cells.length} cells between its spaces, not ${header.length}: write NA for an empty cell, and double quotes around a cell with spaces`;
  }
  if (cells.length <= header.length) return null;
  if (cells.length <= width && cells.slice(header.length).join('') === '') return null;
  return `the row has ${cells.length} cells and the header ${header.length}: a cell that contains ${JSON.stringify(delimiter)} needs double quotes, or input.delimiter is another character`;
}
