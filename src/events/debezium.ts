/** Debezium's change events. */
import { isJsonObject, type JsonObject } from './fields.js';
import { quote, Rejection } from './rejection.js';
import type { Version } from './version.js';

export interface Change {
  readonly envelope: JsonObject;
  /** As it is after the change. That of a deletion may have only its key. */
  readonly row: JsonObject;
  readonly version: Version;
  readonly deleted: boolean;
  /** Tells apart the rows of two tables that have the same key. */
  readonly table: string;
}

/** Where two changes have the same position, they came in this order. */
const OPERATIONS = ['r', 'c', 'u', 'd'];

function envelopeOf(record: JsonObject): unknown {
  return 'payload' in record && !('op' in record) ? record.payload : record;
}

export function isTombstone(record: JsonObject): boolean {
  return envelopeOf(record) === null;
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
  const source = isJsonObject(envelope.source) ? envelope.source : {};
  const row = op === 'd' ? (before ?? {}) : after;
  if (!OPERATIONS.includes(op) || !isJsonObject(row)) {
    return new Rejection('bad-envelope', `the operation ${quote(op)} has no row`);
  }
  const position = Number(source.lsn ?? source.ts_ms ?? envelope.ts_ms ?? NaN);
  if (Number.isNaN(position)) {
    return new Rejection('bad-envelope', 'the change has no position and no time in its source');
  }
  return {
    envelope,
    row,
    version: [position, OPERATIONS.indexOf(op)],
    deleted: op === 'd',
    table: typeof source.table === 'string' ? source.table : '',
  };
}
