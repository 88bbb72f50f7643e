import { variableScaleDecimal, withConnectTypes } from '../events/formats/connect.js';
import { parseJson, quoteLongIntegers } from '../events/formats/json.js';
import { isJsonObject, type JsonObject } from '../events/mapping/fields.js';
import { Rejection } from '../events/rejection.js';
import type { InputSettings } from '../events/settings.js';
import type { JsonRecord } from '../files/json-splitter.js';
import { rowFault } from '../files/layout.js';
import { streamRecords } from '../files/records.js';
import type { TableRow } from '../files/row-splitter.js';

/** JSON whose keys are data would otherwise make a column for each record. */
const MOST_JSON_COLUMNS = 1000;

export interface RowChunk {
  /** For JSON, the dotted paths met so far: later chunks may add to them. */
  readonly header: readonly string[];
  readonly headerLine: number;
  /** Null for JSON. */
  readonly delimiter: string | null;
  /** A row may have fewer cells than the header. */
  readonly rows: readonly TableRow[];
  /** The lines that could not be read as rows. */
  readonly faults: readonly { readonly line: number; readonly message: string }[];
}

/** Reads a table, or JSON records as if they were one, in bounded memory. */
export async function* streamRows(
  path: string,
  input: InputSettings,
  expectedColumns: readonly string[],
  onBytes?: (bytes: number) => void,
): AsyncGenerator<RowChunk, void> {
  const jsonColumns = new Map<string, number>();
  for await (const chunk of streamRecords(path, input, expectedColumns, onBytes)) {
    if (chunk.format === 'json') {
      yield tabulate(chunk.records, jsonColumns);
      continue;
    }
    const faults: RowChunk['faults'][number][] = [];
    const rows = chunk.rows.filter((row) => {
      const message = rowFault(chunk.layout, row);
      if (message !== null) faults.push({ line: row.line, message });
      return message === null;
    });
    yield { ...chunk.layout, rows, faults };
  }
}

function tabulate(records: readonly JsonRecord[], columns: Map<string, number>): RowChunk {
  const rows: TableRow[] = [];
  const faults: RowChunk['faults'][number][] = [];
  for (const { line, text } of records) {
    const value = parseJson(/\d{16}/.test(text) ? quoteLongIntegers(text) : text);
    for (const item of Array.isArray(value) ? (value as unknown[]) : [value]) {
      if (item instanceof Rejection) faults.push({ line, message: item.message });
      else if (isJsonObject(item))
        rows.push({ line, cells: flatten(withConnectTypes(item), '', columns, []) });
      else faults.push({ line, message: 'expected a JSON object' });
    }
  }
  return { header: [...columns.keys()], headerLine: 1, delimiter: null, rows, faults };
}

/** Puts a record's values in `cells`, and gives each new path a place in `columns`. */
export function flatten(
  record: JsonObject,
  prefix: string,
  columns: Map<string, number>,
  cells: string[],
): string[] {
  for (const [key, given] of Object.entries(record)) {
    const value = given instanceof Date ? given.toJSON() : variableScaleDecimal(given);
    const path = prefix + key;
    if (isJsonObject(value)) flatten(value, `${path}.`, columns, cells);
    if (typeof value === 'object') continue;
    if (!columns.has(path) && columns.size < MOST_JSON_COLUMNS) columns.set(path, columns.size);
    const column = columns.get(path);
    if (column === undefined) continue;
    while (cells.length < column) cells.push('');
    cells[column] = `${value as string | number | boolean}`.trim();
  }
  return cells;
}
