/** The groups into which a sample's events fall. */
import { quote, quoteSome } from '../../events/rejection.js';
import { joinColumns, columnNames, type Column } from '../sample/column.js';
import { chosen, type Roles } from './roles.js';

export interface ChangedTable {
  readonly name: string;
  /** The columns of the primary key, if the records' keys or the deletions show them. */
  readonly key: readonly string[];
}

/** The events of one topic, table and type. */
export interface Kind {
  readonly rows: readonly number[];
  /** Those that it has, named as a source would name them. */
  readonly columns: readonly Column[];
  readonly topic?: string;
  readonly table?: ChangedTable;
  readonly type?: { readonly field: string; readonly value: string };
  /** The fields in which other events have their type, and these have none. */
  readonly lacks?: readonly string[];
}

/** Events that one entry of `sources` reads. */
export interface DraftSource extends Omit<Kind, 'type'> {
  readonly roles: Roles;
  readonly typeField?: string;
  /** The values of `typeField`. */
  readonly types: readonly string[];
  readonly set?: { readonly experiment?: string; readonly metric?: string };
}

export function describeKind({ type, table, topic, columns }: Kind): string {
  if (type) return `the events ${quote(type.value)}`;
  if (table) return table.name ? `the table ${quote(table.name)}` : "a table's changes";
  if (topic !== undefined) return `the topic ${quote(topic)}`;
  return `the events with ${quoteSome(columnNames(columns), 4)}`;
}

/** A role's cells in all the sources that have it. */
export function joinRole(
  sources: readonly DraftSource[],
  role: Exclude<keyof Roles, 'id'>,
): Column | undefined {
  return joinColumns(sources.flatMap(({ roles }) => chosen(roles[role]) ?? []));
}
