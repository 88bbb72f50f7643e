import { isMissing } from '../events/number.js';
import { FIELD_NAMES, type InputSettings } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';
import { displayName } from '../files/read.js';
import { streamRows } from '../config/rows.js';

const MOST_CELLS = 10_000_000;
export const EMPTY = 0;

/** `order.createdAt` has the words order, created and at. */
export function wordsOf(name: string): string[] {
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').toLowerCase();
  return spaced.match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** A column, stored by distinct value, so that each value is parsed once. */
export class Column {
  /** The distinct values. The first is the empty one. */
  readonly values: string[] = [''];
  /** The number of rows with each value. */
  readonly counts: number[] = [0];
  readonly words: readonly string[];
  readonly #codeOf = new Map<string, number>([['', EMPTY]]);
  readonly #codes: number[] = [];

  constructor(readonly name: string) {
    this.words = wordsOf(name);
  }

  /** Rows are added in ascending order; those that are skipped are empty. */
  add(row: number, value: string): void {
    let code = this.#codeOf.get(value);
    if (code === undefined) {
      code = this.values.push(value) - 1;
      this.#codeOf.set(value, code);
      this.counts.push(0);
    }
    while (this.#codes.length < row) this.#codes.push(EMPTY);
    this.#codes.push(code);
    this.counts[code]++;
  }

  /** The position in `values` of a row's value. */
  code(row: number): number {
    return row < this.#codes.length ? this.#codes[row] : EMPTY;
  }

  get distinct(): number {
    return this.values.length - 1;
  }

  get filled(): number {
    return this.counts.reduce((sum, count) => sum + count);
  }

  /** Whether nine in ten of its values pass, judged on the first that are not missing. */
  mostly(passes: (value: string) => boolean): boolean {
    let [passed, total] = [0, 0];
    this.values.slice(0, 1000).forEach((value, code) => {
      if (isMissing(value)) return;
      total += this.counts[code];
      if (passes(value)) passed += this.counts[code];
    });
    return total > 0 && passed >= 0.9 * total;
  }

  /** Whether this is its name, whatever the letter case, separators and enclosing objects. */
  isCalled(pattern: RegExp): boolean {
    const leaf = wordsOf(this.name.slice(this.name.lastIndexOf('.') + 1));
    return [this.words, leaf].some((words) => pattern.test(words.join('')));
  }

  mentions(pattern: RegExp): boolean {
    return this.words.some((word) => pattern.test(word));
  }
}

/** The start of a file of events, or all of it. */
export interface Sample {
  /** Those that have a name and a value. */
  readonly columns: readonly Column[];
  readonly rows: readonly number[];
  /** Null for JSON. */
  readonly delimiter: string | null;
  readonly whole: boolean;
}

export async function readSample(
  path: string,
  input: InputSettings,
  onBytes?: (bytes: number) => void,
): Promise<Sample> {
  const columns: Column[] = [];
  const rows: number[] = [];
  let delimiter: string | null = null;
  let whole = true;
  for await (const chunk of streamRows(path, input, FIELD_NAMES, onBytes)) {
    if (rows.length * columns.length > MOST_CELLS) {
      whole = false;
      break;
    }
    delimiter = chunk.delimiter;
    for (const name of chunk.header.slice(columns.length)) columns.push(new Column(name));
    for (const { cells } of chunk.rows) {
      const row = rows.push(rows.length) - 1;
      cells.forEach((cell, column) => cell !== '' && columns[column].add(row, cell));
    }
  }
  if (rows.length === 0) throw new InputError(`There is no event in ${displayName(path)}.`);
  // A data frame's index has no name, or the one that pandas gives it.
  const named = columns.filter(({ name, distinct }) => !/^(|Unnamed: \d+)$/.test(name) && distinct);
  return { columns: named, rows, delimiter, whole };
}
