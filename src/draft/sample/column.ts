import { isMissing } from '../../events/values/number.js';

/** `order.createdAt` has the words order, created and at. */
export function wordsOf(name: string): string[] {
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').toLowerCase();
  return spaced.match(/[\p{L}\p{N}]+/gu) ?? [];
}

type Test = (value: string) => boolean;

const JUDGED_VALUES = 1000;

/** One field of a sample, as some of its rows have it. Every cell is text, and an absent one is empty. */
export class Column {
  /** The words of its name, without those of enclosing objects. */
  readonly leaf: readonly string[];
  readonly words: readonly string[];
  private readonly cells: readonly string[];
  private readonly judged = new WeakMap<Test, boolean>();
  private knownTally?: Map<string, number>;

  /** `cells` are those of the whole sample, by row. */
  constructor(
    readonly name: string,
    cells: readonly string[],
    readonly rows: readonly number[],
  ) {
    this.cells = cells;
    this.words = wordsOf(name);
    this.leaf = wordsOf(name.slice(name.lastIndexOf('.') + 1));
  }

  within(rows: readonly number[], name = this.name): Column {
    return rows === this.rows && name === this.name ? this : new Column(name, this.cells, rows);
  }

  text(row: number): string {
    return row < this.cells.length ? this.cells[row] : '';
  }

  /** Gives each row's meaning, and works it out once for each value. */
  reader<T>(read: (value: string) => T): (row: number) => T {
    const meanings = new Map<string, T>();
    return (row) => {
      const value = this.text(row);
      if (!meanings.has(value)) meanings.set(value, read(value));
      return meanings.get(value) as T;
    };
  }

  /** The number of rows with each value, but the empty one. */
  get tally(): ReadonlyMap<string, number> {
    if (this.knownTally === undefined) {
      this.knownTally = new Map();
      for (const row of this.rows) {
        const value = this.text(row);
        if (value !== '') this.knownTally.set(value, (this.knownTally.get(value) ?? 0) + 1);
      }
    }
    return this.knownTally;
  }

  get values(): string[] {
    return [...this.tally.keys()];
  }

  get distinct(): number {
    return this.tally.size;
  }

  get filled(): number {
    let filled = 0;
    for (const count of this.tally.values()) filled += count;
    return filled;
  }

  /** Whether nine in ten of its values pass, judged on the first that are not missing. */
  mostly(passes: Test): boolean {
    let verdict = this.judged.get(passes);
    if (verdict !== undefined) return verdict;
    let [passed, total, judged] = [0, 0, 0];
    for (const [value, count] of this.tally) {
      if (++judged > JUDGED_VALUES) break;
      if (isMissing(value)) continue;
      total += count;
      if (passes(value)) passed += count;
    }
    verdict = total > 0 && passed >= 0.9 * total;
    this.judged.set(passes, verdict);
    return verdict;
  }

  /** Whether this is its name, whatever the letter case, separators and enclosing objects. */
  isCalled(pattern: RegExp): boolean {
    return [this.words, this.leaf].some((words) => pattern.test(words.join('')));
  }

  mentions(pattern: RegExp): boolean {
    return this.words.some((word) => pattern.test(word));
  }
}

/** The columns in which these rows have a value. */
export function columnsWithin(columns: readonly Column[], rows: readonly number[]): Column[] {
  return columns
    .filter((column) => rows.some((row) => column.text(row) !== ''))
    .map((column) => column.within(rows));
}

/** One column with the cells of several, which have no rows in common. */
export function joinColumns(columns: readonly Column[]): Column | undefined {
  if (columns.length === 0) return undefined;
  const rows = joinRows(columns);
  const cells = new Array<string>((rows.at(-1) ?? -1) + 1).fill('');
  for (const column of columns) for (const row of column.rows) cells[row] = column.text(row);
  return new Column(columns[0].name, cells, rows);
}

export function joinRows(parts: readonly { rows: readonly number[] }[]): readonly number[] {
  if (parts.length === 1) return parts[0].rows;
  return parts.flatMap(({ rows }) => rows).sort((a, b) => a - b);
}

/** Whether rows that agree in `keys` agree in `others` too. */
export function determines(
  keys: readonly Column[],
  others: readonly Column[],
  rows: readonly number[],
): boolean {
  const firstRows = new Map<string, number>();
  return rows.every((row) => {
    const key = keyOf(keys, row);
    const first = firstRows.get(key) ?? row;
    firstRows.set(key, first);
    return others.every((column) => column.text(row) === column.text(first));
  });
}

export function keyOf(columns: readonly Column[], row: number): string {
  return columns.map((column) => column.text(row)).join('\0');
}

export function columnNames(columns: readonly Column[]): string[] {
  return [...new Set(columns.map(({ name }) => name))];
}
