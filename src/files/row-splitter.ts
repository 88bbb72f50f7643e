import { MAX_EVENT_LENGTH } from '../events/settings.js';

export interface TableRow {
  /** The line on which the row starts. */
  readonly line: number;
  /** Without the spaces around them. None, if the row is longer than MAX_EVENT_LENGTH. */
  readonly cells: readonly string[];
}

const [SPACE, QUOTE, NEWLINE] = [32, 34, 10];
const [INCOMPLETE, NOT_QUOTED] = [-1, -2];

function trimmed(cell: string): string {
  const first = cell.charCodeAt(0);
  const last = cell.charCodeAt(cell.length - 1);
  return first > SPACE && first < 127 && last > SPACE && last < 127 ? cell : cell.trim();
}

/**
 * Splits delimited text (RFC 4180) into rows piece by piece, and drops empty rows. A quote that
 * is not closed at the end of a cell is ordinary text, so it cannot swallow the rows after it.
 * Parsing is most of the work of analysing a table, and csv-parse is several times slower:
 * see docs/measurements/files.md. The tests hold the two to the same results.
 */
export class RowSplitter {
  private readonly delimiter: string;
  private text = '';
  private line = 1;
  private skippingLongRow = false;
  /** The next delimiter in the text, kept so that rows without one do not each search for it. */
  private nextDelimiter = -1;

  constructor(delimiter: string) {
    this.delimiter = delimiter;
  }

  push(piece: string): TableRow[] {
    return this.split(piece, false);
  }

  end(): TableRow[] {
    return this.split('\n', true);
  }

  private split(piece: string, last: boolean): TableRow[] {
    const rows: TableRow[] = [];
    let start = 0;
    if (this.skippingLongRow) {
      start = piece.indexOf('\n') + 1;
      if (start === 0) return rows;
      this.skippingLongRow = false;
      this.line++;
    }
    const text = [this.text, piece].join('');
    this.nextDelimiter = -1;
    for (let next = start; next !== INCOMPLETE; next = this.readRow(text, start, last, rows)) {
      start = next;
    }
    this.text = text.slice(start);
    if (this.text.length > 2 * MAX_EVENT_LENGTH) {
      rows.push({ line: this.line, cells: [] });
      this.line += this.text.split('\n').length - 1;
      this.text = '';
      this.skippingLongRow = true;
    }
    return rows;
  }

  /** Returns the start of the next row, or INCOMPLETE. */
  private readRow(text: string, start: number, last: boolean, rows: TableRow[]): number {
    const cells: string[] = [];
    let lineEnd = text.indexOf('\n', start);
    let lines = 1;
    let empty = true;
    let at = start;
    while (at <= lineEnd) {
      let open = at;
      while (text.charCodeAt(open) === SPACE && this.delimiter !== ' ') open++;
      let end = text.charCodeAt(open) === QUOTE ? this.quotedEnd(text, open, last) : NOT_QUOTED;
      let cell: string;
      if (end === INCOMPLETE) return INCOMPLETE;
      if (end === NOT_QUOTED) {
        end = Math.min(this.delimiterFrom(text, at), lineEnd);
        cell = text.slice(at, end);
      } else {
        cell = text.slice(open + 1, text.lastIndexOf('"', end));
        if (cell.includes('"')) cell = cell.replaceAll('""', '"');
        for (; lineEnd >= 0 && lineEnd < end; lines++) lineEnd = text.indexOf('\n', lineEnd + 1);
      }
      if (cell !== '') cell = trimmed(cell);
      empty &&= cell === '';
      cells.push(cell);
      at = end + 1;
    }
    if (lineEnd < 0) return INCOMPLETE;
    if (!empty) rows.push({ line: this.line, cells: at - start > MAX_EVENT_LENGTH ? [] : cells });
    this.line += lines;
    return at;
  }

  private delimiterFrom(text: string, at: number): number {
    if (this.nextDelimiter < at) {
      const found = text.indexOf(this.delimiter, at);
      this.nextDelimiter = found < 0 ? text.length : found;
    }
    return this.nextDelimiter;
  }

  /** The position of the delimiter or line end after the quoted cell that opens at `open`. */
  private quotedEnd(text: string, open: number, last: boolean): number {
    let close = text.indexOf('"', open + 1);
    while (close >= 0 && text.charCodeAt(close + 1) === QUOTE) close = text.indexOf('"', close + 2);
    if ((close < 0 ? text.length : close) - open > MAX_EVENT_LENGTH) return NOT_QUOTED;
    if (close < 0) return last ? NOT_QUOTED : INCOMPLETE;
    let end = close + 1;
    while (text.charCodeAt(end) === SPACE && this.delimiter !== ' ') end++;
    if (end === text.length) return INCOMPLETE;
    return text[end] === this.delimiter || text.charCodeAt(end) === NEWLINE ? end : NOT_QUOTED;
  }
}
