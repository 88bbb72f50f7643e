/** All that the user has said of each unit, as a table that can take further columns. */
import { stringify } from 'csv-stringify/sync';
import type { Config } from '../../config/config.js';
import { NamedFile } from '../../config/named-file.js';
import type { ExperimentEntry } from '../../config/schema/experiment.js';
import { labelKey } from '../../config/units.js';
import type { InputSettings } from '../../events/settings.js';
import { tidyName } from '../../events/values/names.js';
import { isMissing } from '../../events/values/number.js';
import type { Experiment } from '../../experiment/experiment.js';
import { findColumns } from '../../files/layout.js';

export interface UnitColumn {
  readonly name: string;
  /** By unit; empty where it has no value. */
  readonly cells: readonly string[];
}

const FORMULA = /^[=+\-@＝＋－＠]/;

/** The first column has the ids. `directory` is the configuration's. */
export async function readColumns(
  { units }: ExperimentEntry,
  experiment: Experiment,
  { fields, input }: Config,
  directory: string,
): Promise<UnitColumn[]> {
  const ids = experiment.units.map(({ id }) => id);
  if (Array.isArray(units)) {
    const others = (['group', 'cluster', 'from', 'until'] as const).map((name) => ({
      name,
      cells: units.map((unit) => textOf(typeof unit === 'string' ? undefined : unit[name])),
    }));
    return [{ name: 'id', cells: ids }, ...others.filter(({ cells }) => cells.some(Boolean))];
  }
  const idNames = units.column ? [units.column] : [fields.unit ?? 'unit', 'unit', 'id'];
  return readFileColumns(new NamedFile(units.file, directory, [], input), idNames, ids);
}

function textOf(value: string | number | Date = ''): string {
  return value instanceof Date ? value.toISOString() : String(value);
}

/** A file of events serves as a list of units too, so only columns with one value a unit are kept. */
async function readFileColumns(
  file: NamedFile,
  idNames: readonly string[],
  ids: readonly string[],
): Promise<UnitColumn[]> {
  const indexes = new Map(ids.map((id, unit) => [id, unit]));
  const columns: { name: string; cells: string[]; varies: boolean }[] = [];
  let idColumn: number | undefined;
  for await (const chunk of file.chunks(idNames)) {
    for (const name of chunk.header.slice(columns.length)) {
      columns.push({ name, cells: ids.map(() => ''), varies: false });
    }
    idColumn ??= idNames.map((name) => file.find(chunk, name)).find((at) => at >= 0);
    for (const { cells } of chunk.rows) {
      const unit = indexes.get(tidyName(cells[idColumn ?? -1] ?? ''));
      if (unit === undefined) continue;
      columns.forEach((column, at) => {
        const [before, cell] = [column.cells[unit], cells[at] ?? ''];
        if (column.varies || cell === before) return;
        if (isMissing(before)) column.cells[unit] = cell || before;
        else column.varies = !isMissing(cell) && labelKey(cell) !== labelKey(before);
      });
    }
  }
  const others = columns.filter(({ name, varies }, at) => at !== idColumn && name && !varies);
  return [{ name: columns[idColumn ?? 0].name, cells: ids }, ...others];
}

/** By unit. A design that has no use for the column `cluster` leaves it unread, so it is read here. */
export function ownClusters({ units }: Experiment, columns: UnitColumn[]): (string | undefined)[] {
  const [at] = findColumns(namesOf(columns), 'cluster');
  const cells = units.some(({ cluster }) => cluster !== undefined)
    ? []
    : (columns[at]?.cells ?? []);
  return units.map(
    ({ cluster }, unit) => cluster ?? (isMissing(cells[unit]) ? undefined : labelKey(cells[unit])),
  );
}

/** `wanted`, or it with a number if a column has that name. */
export function freeName(columns: readonly UnitColumn[], wanted: string): string {
  let name = wanted;
  for (let count = 2; findColumns(namesOf(columns), name).length > 0; count++) {
    name = `${wanted}_${count}`;
  }
  return name;
}

function namesOf(columns: readonly UnitColumn[]): string[] {
  return columns.map(({ name }) => name);
}

/** In a form that the configuration's `input` reads back. */
export function columnsAsCsv(columns: readonly UnitColumn[], input: InputSettings): string {
  const rows = columns[0].cells.map((_, unit) => columns.map(({ cells }) => cells[unit]));
  return stringify([namesOf(columns), ...rows], {
    delimiter: input.delimiter ?? ',',
    // The mark outranks `input.encoding`.
    bom: input.encoding !== null,
    // A leading tab keeps a spreadsheet from running a name as a formula, and is no part of it.
    cast: { string: (text) => (FORMULA.test(text) && isNaN(Number(text)) ? `\t${text}` : text) },
    quoted_match: /[,;|\t\r]|^#/,
  });
}
