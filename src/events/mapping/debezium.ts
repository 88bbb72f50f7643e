/** Debezium's change events. */
import { variableScaleDecimal, withValues } from '../formats/connect.js';
import { quote, quoteSome, Rejection } from '../rejection.js';
import type { Version } from '../versions/version.js';
import { isJsonObject, type JsonObject } from './fields.js';

export interface Change {
  readonly envelope: JsonObject;
  /** As it is after the change. That of a deletion may have only its key, and placeholders. */
  readonly row: JsonObject;
  readonly version: Version;
  readonly deleted: boolean;
  /** Tells apart the rows of two tables that have the same key. */
  readonly table: string;
}

/** Where two changes have the same position, they came in this order. */
const OPERATIONS = ['r', 'c', 'u', 'd'];
/** Stands for a large value that an update left alone, and PostgreSQL therefore did not log. */
const UNAVAILABLE = '__debezium_unavailable_value';

function envelopeOf(record: JsonObject): unknown {
  return 'payload' in record && !('op' in record) ? record.payload : record;
}

/** A tombstone, or a message that a program wrote to the database's log. */
export function changesNothing(record: JsonObject): boolean {
  const envelope = envelopeOf(record);
  return isJsonObject(envelope) ? envelope.op === 'm' && 'message' in envelope : envelope === null;
}

/** Whether it is an update or a deletion, which only its envelope tells from a new row. */
export function isRevision(record: JsonObject): boolean {
  const { op, before, source } = (record.payload ?? record) as JsonObject;
  return (op === 'u' || op === 'd') && before !== undefined && source !== undefined;
}

/** Null if the record is no change event. */
export function openEnvelope(record: JsonObject): Change | Rejection | null {
  const envelope = envelopeOf(record);
  if (!isJsonObject(envelope) || typeof envelope.op !== 'string') return null;
  const { op, before, after } = envelope;
  if (before === undefined && after === undefined && !isJsonObject(envelope.source)) return null;
  const source = isJsonObject(envelope.source) ? envelope.source : {};
  if (op === 't') {
    return new Rejection(
      'bad-envelope',
      `the table ${quote(source.table)} was truncated, which names no row, so its rows still count: remove rows with DELETE`,
    );
  }
  const row = op === 'd' ? (before ?? {}) : after;
  if (!OPERATIONS.includes(op) || !isJsonObject(row)) {
    return new Rejection('bad-envelope', `the operation ${quote(op)} has no row`);
  }
  const [position, within] = postgresPosition(source) ??
    binlogPosition(source) ?? [numberOf(source.ts_ms ?? envelope.ts_ms), writtenAt(envelope)];
  if (Number.isNaN(position)) {
    return new Rejection('bad-envelope', 'the change has no position and no time in its source');
  }
  return {
    envelope,
    row: withValues(row, Object.keys(row), variableScaleDecimal),
    version: [position, op === 'r' ? 0 : within * OPERATIONS.length + OPERATIONS.indexOf(op)],
    deleted: op === 'd',
    table: [source.db, source.schema, source.table].join('\u001e'),
  };
}

/** NaN for anything but a number or its digits. */
function numberOf(value: unknown): number {
  return value === '' || typeof value === 'object' ? NaN : Number(value);
}

/**
 * `lsn` is where a change was written, which may be before a snapshot that does not see it, as it
 * was committed later. The first part of `sequence`, the commit before its own, is then past the
 * snapshot. An incremental snapshot has only `sequence`.
 */
function postgresPosition({ lsn, sequence }: JsonObject): Version | null {
  const written = numberOf(lsn);
  const lastCommit = Number(typeof sequence === 'string' ? /^\["(\d+)"/.exec(sequence)?.[1] : NaN);
  if (Number.isNaN(written)) return Number.isNaN(lastCommit) ? null : [lastCommit, 0];
  return [Math.max(written, lastCommit || 0), written];
}

/** MySQL's and MariaDB's. `pos` has 32 bits. An incremental snapshot may have no file, and is then oldest. */
function binlogPosition({ file, pos, row }: JsonObject): Version | null {
  if (typeof file !== 'string' || typeof pos !== 'number') return null;
  return [Number(/\d+$/.exec(file)?.[0] ?? 0) * 2 ** 32 + pos, numberOf(row) || 0];
}

/** In microseconds. A connector writes the changes of one moment in the order of its log. */
function writtenAt({ ts_us: micros, ts_ms: millis }: JsonObject): number {
  return numberOf(micros) || 1000 * numberOf(millis) || 0;
}

/** A version of the user's choice. Among equals, the position decides: both its parts only grow. */
export function versionBefore([major]: Version, { version: [position, within] }: Change): Version {
  return [major, position + within];
}

/** Refuses a row that has only a placeholder for a column that one of the paths reads. */
export function refuseUnavailable({ row }: Change, paths: readonly string[]): Rejection | null {
  for (const column in row) {
    const value = row[column];
    if ((Array.isArray(value) ? value[0] : value) !== UNAVAILABLE) continue;
    if (!paths.some((path) => path === column || path.startsWith(`${column}.`))) continue;
    return new Rejection(
      'bad-envelope',
      `the update lacks the large value of ${quote(column)}, so the row stays as it was: give the table REPLICA IDENTITY FULL`,
    );
  }
  return null;
}

/** Rows that share the column `id` would replace each other, if it is only a part of their key. */
export function refusePartOfKey(key: unknown): Rejection | null {
  if (!isJsonObject(key) || !('id' in key)) return null;
  const columns = Object.keys(key).filter((column) => !column.startsWith('__dbz__'));
  if (columns.length < 2) return null;
  return new Rejection(
    'missing-id',
    `the table's key has the columns ${quoteSome(columns)}: list them in fields.id`,
  );
}
