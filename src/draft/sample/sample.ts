import { streamRows } from '../../config/rows.js';
import { FIELD_NAMES, type InputSettings } from '../../events/settings.js';
import { InputError } from '../../experiment/input-error.js';
import { displayName } from '../../files/read.js';
import { Column } from './column.js';

const MOST_CELLS = 10_000_000;
/** Drafting takes about a kilobyte for each. */
const MOST_ROWS = 1_000_000;

/** Some or all of the events, as a table with a column for each field. */
export interface Sample {
  /** Those that have a name and a value. */
  readonly columns: readonly Column[];
  readonly rows: readonly number[];
  /** For Kafka records: the topic of each row. */
  readonly topic?: Column;
  /** Null unless the events are a table of text. */
  readonly delimiter: string | null;
  readonly whole: boolean;
}

export class SampleBuilder {
  readonly rows: number[] = [];
  private readonly cells: string[][] = [];
  /** Equal cells share one string. */
  private readonly texts = new Map<string, string>();

  get isFull(): boolean {
    return this.rows.length > Math.min(MOST_ROWS, MOST_CELLS / this.cells.length);
  }

  add(cells: readonly string[]): void {
    const row = this.rows.push(this.rows.length) - 1;
    cells.forEach((cell, index) => {
      const column = (this.cells[index] ??= []);
      if (cell === '') return;
      while (column.length < row) column.push('');
      if (!this.texts.has(cell)) this.texts.set(cell, cell);
      column.push(this.texts.get(cell) ?? cell);
    });
  }

  columns(header: readonly string[]): Column[] {
    return header.flatMap((name, index) => {
      const cells = this.cells.at(index) ?? [];
      // A data frame's index has no name, or the one that pandas gives it.
      if (cells.length === 0 || /^(|Unnamed: \d+)$/.test(name)) return [];
      return [new Column(name, cells, this.rows)];
    });
  }
}

export async function readSample(
  path: string,
  input: InputSettings,
  onBytes?: (bytes: number) => void,
): Promise<Sample> {
  const builder = new SampleBuilder();
  let header: readonly string[] = [];
  let delimiter: string | null = null;
  let whole = true;
  for await (const chunk of streamRows(path, input, FIELD_NAMES, onBytes)) {
    if (builder.isFull) {
      whole = false;
      break;
    }
    ({ header, delimiter } = chunk);
    for (const { cells } of chunk.rows) builder.add(cells);
  }
  const { rows } = builder;
  if (rows.length === 0) throw new InputError(`There is no event in ${displayName(path)}.`);
  return { columns: builder.columns(header), rows, delimiter, whole };
}
