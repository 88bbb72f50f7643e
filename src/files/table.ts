import type { InputSettings } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';
import { findColumns, isDataRow, rowFault, sniffLayout, splitterFor } from './layout.js';
import { displayName, readText } from './read.js';
import type { Row } from './row-splitter.js';

export interface Table {
  readonly header: readonly string[];
  readonly headerLine: number;
  /** Each has a cell for every column. */
  readonly rows: readonly Row[];
}

/** The first column called `name`, whatever its letter case and spaces; -1 if there is none. */
export function findColumn(header: readonly string[], name: string): number {
  return findColumns(header, name).at(0) ?? -1;
}

/** Reads a whole table. `expectedColumns` are names that help to find its header. */
export function readTable(
  path: string,
  input: Pick<InputSettings, 'encoding' | 'delimiter'>,
  expectedColumns: readonly string[],
): Table {
  const text = readText(path, input.encoding);
  const layout = sniffLayout(text, input.delimiter, expectedColumns);
  if (layout === null) throw new InputError(`${displayName(path)} is empty.`);
  const { header, headerLine } = layout;
  const splitter = splitterFor(layout);
  const rows = splitter
    .push(text)
    .concat(splitter.end())
    .filter((row) => isDataRow(layout, row))
    .map((row) => {
      const fault = rowFault(layout, row);
      if (fault !== null) throw new InputError(`${displayName(path)}:${row.line}: ${fault}.`);
      if (row.cells.length === header.length) return row;
      return { line: row.line, cells: header.map((_, index) => row.cells.at(index) ?? '') };
    });
  return { header, headerLine, rows };
}
