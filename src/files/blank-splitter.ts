import { MAX_EVENT_LENGTH } from '../events/settings.js';
import { LineSplitter, type JsonRecord } from './json-splitter.js';
import type { TableRow } from './row-splitter.js';

/** R escapes a quote with a backslash, and others double it. */
const QUOTED = /"((?:\\"|""|[^"])*)"(?![^ \t])/.source;
/** NetworkX ends a line with the edge's attributes. */
const ATTRIBUTES = /\{(?:'.*)?\}[ \t]*$/.source;
/** R and pandas put no quotes around a time. */
const TIME = /\d{4}-\d\d-\d\d \d\d:\d\d[^ \t]*/.source;
const WORD = /[^ \t]+/.source;

/** Splits text into rows whose cells are parted by runs of spaces and tabs. A row is one line. */
export class BlankSplitter {
  private readonly lines = new LineSplitter();
  private readonly cell: RegExp;

  /** With `joinsTimes`, a date and the time after it are one cell. */
  constructor(joinsTimes: boolean) {
    const kinds = [QUOTED, ATTRIBUTES, ...(joinsTimes ? [TIME] : []), WORD];
    this.cell = new RegExp(kinds.join('|'), 'g');
  }

  push(piece: string): TableRow[] {
    return this.lines.push(piece).map((line) => this.split(line));
  }

  end(): TableRow[] {
    return this.push('\n');
  }

  private split({ line, text }: JsonRecord): TableRow {
    const cells: string[] = [];
    if (text.length > MAX_EVENT_LENGTH) return { line, cells };
    for (let match; (match = this.cell.exec(text)) !== null;) {
      const quoted = match[1] as string | undefined;
      cells.push(quoted === undefined ? match[0] : quoted.replace(/[\\"]"/g, '"').trim());
    }
    return { line, cells };
  }
}
