/** The newest rejected events, with their reasons under the rules in force. */
import { schemaIdOf } from '../events/formats/definition.js';
import { jsonOf } from '../events/formats/json.js';
import type { Schemas } from '../events/formats/schemas.js';
import { Rejection } from '../events/rejection.js';
import { addToCounters, Counts, readCounters } from './counters.js';
import { inLots } from './database.js';
import { originOf } from './journal/records.js';
import type { Refused } from './read-entry.js';
import type { RejectedEvent } from './records.js';
import type { Queries, Tables } from './schema.js';

/** With `rejected.keep`, this bounds the space that rejected events take. */
export const MAX_KEPT_BYTES = 65_536;
const ROWS_PER_PAGE = 500;

export interface KeptRejection extends RejectedEvent {
  readonly record: Buffer;
  /** The rest of the event was used, and `record` holds the unused parts as JSON Lines. */
  readonly partial: boolean;
  /** A rebuild rejected it, so cells that were carried over may have counted it before. */
  readonly replayed?: boolean;
  /** The reasons of the other events of its record that were rejected. */
  readonly others?: readonly string[];
}

/** A rejected record, with its serial number. */
export type Numbered = readonly [id: number, refused: Refused];

type Row = Tables['rejected_events'];

function toRow([id, { run, record, rejection }]: Numbered, replayed: boolean): Row {
  const { reason, message, remainder, others } = rejection;
  const bytes = Buffer.from(remainder ?? record.value ?? '');
  const details = JSON.stringify({
    at: run.at,
    reason,
    message,
    origin: originOf(run, record),
    partial: remainder !== undefined,
    truncated: bytes.length > MAX_KEPT_BYTES,
    replayed,
    others,
  });
  return { id, details, record: bytes.subarray(0, MAX_KEPT_BYTES) };
}

function fromRow({ id, details, record }: Row, schemas: Schemas): KeptRejection {
  const known = JSON.parse(details) as Omit<KeptRejection, 'id' | 'text' | 'record'>;
  return { id, ...known, text: textOf(record, schemas), record };
}

/** A binary record is shown as JSON where its schema can read it, and otherwise byte for byte. */
function textOf(record: Buffer, schemas: Schemas): string {
  if (schemaIdOf(record) === 0) return record.toString();
  const value = schemas.read(record);
  return value instanceof Rejection ? `base64:${record.toString('base64')}` : jsonOf(value);
}

/** Adds events, oldest first, and keeps the newest `keep` of all. Gives the change in their number. */
export async function keepRejected(
  db: Queries,
  events: readonly Numbered[],
  keep: number,
  { replayed }: { readonly replayed: boolean },
): Promise<number> {
  if (events.length === 0) return 0;
  const added = events.slice(Math.max(0, events.length - keep));
  for await (const some of inLots(added)) {
    await db
      .insertInto('rejected_events')
      .values(some.map((event) => toRow(event, replayed)))
      .execute();
  }
  const excess = Math.max(0, (await readCounters(db)).get('kept') + added.length - keep);
  if (excess > 0) {
    const oldest = db.selectFrom('rejected_events').select('id').orderBy('id').limit(excess);
    await db.deleteFrom('rejected_events').where('id', 'in', oldest).execute();
  }
  await addToCounters(db, new Counts().add('kept', added.length - excess));
  return added.length - excess;
}

/** Removes those of a range of records that is being read again. */
export async function forgetRejected(db: Queries, from: number, until: number): Promise<void> {
  const { numDeletedRows } = await db
    .deleteFrom('rejected_events')
    .where('id', '>=', from)
    .where('id', '<', until)
    .executeTakeFirst();
  await addToCounters(db, new Counts().add('kept', -Number(numDeletedRows)));
}

/** Takes events that are being sent in again off the list. Fails if any is gone, or it would count twice. */
export async function withdrawRejected(
  db: Queries,
  events: readonly KeptRejection[],
): Promise<void> {
  const counts = new Counts().add('kept', -events.length);
  for await (const some of inLots(events)) {
    const ids = some.map(({ id }) => id);
    const { numDeletedRows } = await db
      .deleteFrom('rejected_events')
      .where('id', 'in', ids)
      .executeTakeFirst();
    if (Number(numDeletedRows) < some.length) {
      throw new Error('Rejected events changed while they were being sent in again. Try again.');
    }
    for (const { reason, others = [] } of some) {
      for (const each of [reason, ...others]) counts.add(`rejected:${each}`, -1);
    }
  }
  await addToCounters(db, counts);
}

/** The kept events in pages, newest first. Those rejected meanwhile are not among them. */
export async function* readRejected(
  db: Queries,
  schemas: Schemas,
  limit = Infinity,
): AsyncGenerator<KeptRejection[]> {
  for (let [before, left] = [Number.MAX_SAFE_INTEGER, limit]; left > 0;) {
    const rows = await db
      .selectFrom('rejected_events')
      .selectAll()
      .where('id', '<', before)
      .orderBy('id', 'desc')
      .limit(Math.min(left, ROWS_PER_PAGE))
      .execute();
    if (rows.length === 0) return;
    yield rows.map((row) => fromRow(row, schemas));
    before = rows[rows.length - 1].id;
    left -= rows.length;
  }
}

/** What is shown of a kept event. */
export function shownOf({
  id,
  at,
  reason,
  message,
  origin,
  text,
  truncated,
}: KeptRejection): RejectedEvent {
  return { id, at, reason, message, origin, text, truncated };
}
