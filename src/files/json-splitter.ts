import { MAX_EVENT_LENGTH } from '../events/settings.js';

/** One event's text, unparsed, and the line on which it starts. */
export interface JsonRecord {
  readonly line: number;
  readonly text: string;
}

export interface JsonSplitter {
  push(text: string): JsonRecord[];
  end(): JsonRecord[];
  /** After `end`: the line of an array or object that was never closed. */
  readonly unclosed: number | null;
}

/** Keeps just enough of an overlong record for the decoder to refuse it. */
function append(held: string, more: string): string {
  return held.length > MAX_EVENT_LENGTH ? held : held + more;
}

/** JSON Lines: a broken line harms no other. */
export class LineSplitter implements JsonSplitter {
  readonly unclosed = null;
  private held = '';
  private line = 1;

  push(piece: string): JsonRecord[] {
    const records: JsonRecord[] = [];
    let start = 0;
    for (let end = piece.indexOf('\n'); end >= 0; end = piece.indexOf('\n', start)) {
      const text = start === 0 ? append(this.held, piece.slice(0, end)) : piece.slice(start, end);
      if (text.charCodeAt(0) === 123 || text.trim() !== '') records.push({ line: this.line, text });
      this.line++;
      start = end + 1;
    }
    this.held = append(start === 0 ? this.held : '', piece.slice(start));
    return records;
  }

  end(): JsonRecord[] {
    return this.push('\n');
  }
}

/** Arrays of events, and objects that span lines: finds where each ends by its brackets. */
class BracketSplitter implements JsonSplitter {
  unclosed: number | null = null;
  private line = 1;
  private arrayLine: number | null = null;
  /** The line of the record being read; null between records. */
  private recordLine: number | null = null;
  private held = '';
  private depth = 0;
  private inString = false;
  private escaped = false;

  push(piece: string): JsonRecord[] {
    const records: JsonRecord[] = [];
    let start = 0;
    for (let at = 0; at < piece.length; at++) {
      const character = piece[at];
      if (this.recordLine === null && this.startsRecord(character)) {
        this.recordLine = this.line;
        start = at;
      }
      const ending = this.recordLine === null ? null : this.read(character);
      if (ending !== null && this.recordLine !== null) {
        const text = append(this.held, piece.slice(start, ending === 'with' ? at + 1 : at));
        records.push({ line: this.recordLine, text });
        [this.recordLine, this.held] = [null, ''];
        if (ending === 'before' && character === ']') this.arrayLine = null;
      }
      if (character === '\n') this.line++;
    }
    if (this.recordLine !== null) this.held = append(this.held, piece.slice(start));
    return records;
  }

  end(): JsonRecord[] {
    const records = this.push('\n');
    this.unclosed = this.recordLine ?? this.arrayLine;
    if (this.unclosed !== null) records.push({ line: this.unclosed, text: this.held || '[' });
    return records;
  }

  private startsRecord(character: string): boolean {
    if (character === '[' && this.arrayLine === null) this.arrayLine = this.line;
    else if (character === ']') this.arrayLine = null;
    else return character > ' ' && character !== ',';
    return false;
  }

  /** Whether the record ends with this character, before it, or not yet. */
  private read(character: string): 'with' | 'before' | null {
    if (this.inString && character !== '\n') {
      if (character === '"' && !this.escaped) this.inString = false;
      this.escaped = character === '\\' && !this.escaped;
      return null;
    }
    this.escaped = false;
    this.inString = character === '"';
    if (character === '{' || character === '[') this.depth++;
    else if (this.depth === 0) return ',]\n'.includes(character) ? 'before' : null;
    else if ((character === '}' || character === ']') && --this.depth === 0) return 'with';
    return null;
  }
}

/** Chooses by the text's first two lines, so that a broken first line of JSON Lines stays one. */
export function jsonSplitter(head: string): JsonSplitter {
  const [first, second = ''] = head.trimStart().split(/\n+/, 2);
  const opened = first.trimEnd();
  const spansLines = first.startsWith('[')
    ? !second.startsWith('{') || /[[,]$/.test(opened)
    : first.startsWith('{') && !opened.endsWith('}') && /^\s*["},]/.test(second);
  return spansLines ? new BracketSplitter() : new LineSplitter();
}
