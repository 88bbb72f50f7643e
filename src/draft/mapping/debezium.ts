/** Finds Debezium's change events in a sample, and takes their rows out of the envelope. */
import { groupBy } from '../../experiment/group-by.js';
import { columnsWithin, keyOf, columnNames, type Column } from '../sample/column.js';
import { isNumber } from '../sample/values.js';
import { chosen } from './roles.js';
import type { Kind, DraftSource } from './source.js';

/** A kind for each table, of the rows as they were after each change, and one for all other events. */
export function splitChanges(kind: Kind): Kind[] {
  const find = (name: string): Column | undefined =>
    kind.columns.find((column) => column.name === name);
  const under = (prefix: string, rows: readonly number[]): Column[] =>
    columnsWithin(
      kind.columns.filter(({ name }) => name.startsWith(prefix)),
      rows,
    ).map((column) => column.within(rows, column.name.slice(prefix.length)));

  for (const wrapper of ['', 'payload.']) {
    const operation = find(`${wrapper}op`);
    const after = under(`${wrapper}after.`, kind.rows);
    if (operation === undefined || after.length === 0) continue;
    const isChange = (row: number): boolean => /^[crudtm]$/.test(operation.text(row));
    const table = find(`${wrapper}source.table`) ?? find(`${wrapper}source.collection`);
    const changes = groupBy(kind.rows.filter(isChange), (row) => table?.text(row) ?? '');
    if (changes.size === 0) continue;
    const tables = [...changes].flatMap(([name, all]): Kind[] => {
      const rows = all.filter((row) => /[cru]/.test(operation.text(row)));
      const deletions = all.filter((row) => operation.text(row) === 'd');
      const columns = columnsWithin(after, rows);
      const inserted = rows.filter((row) => operation.text(row) !== 'u');
      const kept = keptByDeletions(under(`${wrapper}before.`, deletions), columns.length);
      const key = [under('$key.', all), kept]
        .map(columnNames)
        .find((names) => couldBeKey(names, columns, inserted));
      return rows.length > 0 ? [{ ...kind, rows, columns, table: { name, key: key ?? [] } }] : [];
    });
    const rows = kind.rows.filter((row) => !isChange(row));
    const rest = { ...kind, rows, columns: columnsWithin(kind.columns, rows) };
    return rows.length > 0 ? [...splitChanges(rest), ...tables] : tables;
  }
  return [kind];
}

/** Unless a table logs whole rows, a deletion has its key, and a zero or a default in each other column. */
function keptByDeletions(before: readonly Column[], width: number): readonly Column[] {
  const kept = before.length === 1 ? before : before.filter(({ distinct }) => distinct > 1);
  return kept.length <= width / 2 ? kept : [];
}

/** A connector may key its records by another column, such as the zone, which many rows share. */
function couldBeKey(
  names: readonly string[],
  columns: readonly Column[],
  inserted: readonly number[],
): boolean {
  const key = columns.filter(({ name }) => names.includes(name));
  const distinct = new Set(inserted.map((row) => keyOf(key, row))).size;
  // Each snapshot gives every row again.
  return names.length > 0 && key.length === names.length && distinct >= 0.2 * inserted.length;
}

/** Debezium writes a column with a zone as text, and one without as its wall time since 1970. */
export function hasWallEpochs({ table, roles }: DraftSource): boolean {
  return table !== undefined && (chosen(roles.timestamp)?.mostly(isNumber) ?? false);
}

/** The columns of decimals that came as bytes, with no schema to give their scale. */
export function unscaledDecimals({ table, columns }: DraftSource): Column[] {
  const isBytes = (value: string): boolean =>
    value.length % 4 === 0 && /^[a-z\d+/]{2,22}={0,2}$/i.test(value);
  return (table ? columns : []).filter(
    ({ values }) => values.every(isBytes) && values.some((value) => value.endsWith('=')),
  );
}
