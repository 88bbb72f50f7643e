import { parquetMetadataAsync, parquetSchema, type RowGroup, type SchemaTree } from 'hyparquet';
import { assembleNested } from 'hyparquet/src/assemble.js';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { getTreePath } from 'hyparquet/src/schema.js';
import { excerpt } from '../../events/rejection.js';
import { InputError } from '../../experiment/input-error.js';
import type { JsonRecord } from '../json-splitter.js';
import { findColumns } from '../layout.js';
import { ColumnReader, TooLarge, type ParquetBytes } from './column.js';
import { plainValue } from './values.js';

export { TooLarge };

const BATCH_ROWS = 512;

export interface ParquetOptions {
  /** The file's name in messages. */
  readonly name: string;
  /** A column that is one of these but for letter case and separators takes its spelling. */
  readonly expectedColumns: readonly string[];
  /** Columns that are the same in every row, and so are not in the file. */
  readonly constants?: ReadonlyMap<string, string | null>;
}

function respell(columns: readonly string[], expected: readonly string[]): string[] {
  const names = [...columns];
  for (const name of expected.map((path) => (columns.includes(path) ? path : path.split('.')[0]))) {
    const found = findColumns(names, name);
    if (found.length === 1 && !expected.includes(names[found[0]])) names[found[0]] = name;
  }
  return names;
}

function hasVariant({ element, children }: SchemaTree): boolean {
  return element.logical_type?.type === 'VARIANT' || children.some(hasVariant);
}

/** A batch of a row group's rows at a time, as the JSON of each top-level column's values. */
async function* readGroup(
  file: ParquetBytes,
  schema: SchemaTree,
  { columns, num_rows }: RowGroup,
): AsyncGenerator<string[][], void> {
  const readers = columns.map(({ meta_data: column }) => {
    if (column === undefined) throw new Error('a column is encrypted, or has no metadata');
    const path = column.path_in_schema;
    return { path, reader: new ColumnReader(file, column, getTreePath(schema, path)) };
  });
  for (let left = Number(num_rows); left > 0; left -= BATCH_ROWS) {
    const batch: string[][] = [];
    for (const field of schema.children) {
      const leaves = new Map<string, unknown[]>();
      for (const { path, reader } of readers) {
        if (path[0] !== field.element.name) continue;
        leaves.set(path.join('.'), await reader.take(Math.min(left, BATCH_ROWS)));
      }
      assembleNested(leaves, field, DEFAULT_PARSERS);
      const values = leaves.get(field.element.name);
      if (values === undefined) throw new Error('a row group lacks a column');
      const replace = hasVariant(field)
        ? (_: string, part: unknown) => plainValue(part)
        : undefined;
      batch.push(
        values.map((value) => {
          const text = JSON.stringify(value ?? null, replace);
          if (!file.allows(text.length)) throw new TooLarge();
          return text;
        }),
      );
    }
    yield batch;
  }
  if (num_rows > 0 && !readers.every(({ reader }) => reader.isSpent)) {
    throw new Error('a column has more values than its row group has rows');
  }
}

/** The rows of a Parquet file as JSON objects. A record's `line` is its row's number, from 1. */
export async function* parquetRecords(
  file: ParquetBytes,
  { name, expectedColumns, constants = new Map() }: ParquetOptions,
): AsyncGenerator<JsonRecord[], void> {
  let line = 0;
  try {
    const tail = await file.read(Math.max(0, file.size - 4), file.size);
    if (Buffer.from(tail).toString('latin1') !== 'PAR1') {
      throw new InputError(`${name} is a Parquet file without its footer. Is it cut short?`);
    }
    const slice = async (start: number, end = file.size): Promise<ArrayBuffer> =>
      new Uint8Array(await file.read(start, end)).buffer;
    const metadata = await parquetMetadataAsync(
      { byteLength: file.size, slice },
      { geoparquet: false },
    );
    const schema = parquetSchema(metadata);
    const stored = schema.children.map(({ element }) => element.name);
    const added = [...constants].filter(([column]) => !stored.includes(column));
    const keys = respell([...stored, ...added.map(([column]) => column)], expectedColumns).map(
      (column, index) => `${index === 0 ? '{' : ','}${JSON.stringify(column)}:`,
    );
    const ending = added.map(([, value], at) => keys[stored.length + at] + JSON.stringify(value));
    const close = `${ending.join('')}}`;

    for (const group of metadata.row_groups) {
      for await (const columns of readGroup(file, schema, group)) {
        yield columns[0].map((_, row) => {
          let text = '';
          for (let at = 0; at < columns.length; at++) text += keys[at] + columns[at][row];
          return { line: ++line, text: text + close };
        });
      }
    }
    if (line < metadata.num_rows) throw new Error(`its footer counts ${metadata.num_rows} rows`);
  } catch (error) {
    const place = line === 0 ? '' : ` after row ${line}`;
    if (error instanceof TooLarge) {
      throw new TooLarge(`${name} has a Parquet page${place} that is too large to unpack.`);
    }
    if (error instanceof InputError || (error as NodeJS.ErrnoException).syscall) throw error;
    const cause = excerpt((error as Error).message, 120);
    throw new InputError(
      `${name} is a Parquet file that cannot be read${place} (${cause}). Is it damaged?`,
    );
  }
}
