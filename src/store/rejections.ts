/** Rejected events, kept byte for byte so that they can be sent in again. The oldest give way. */
import { addToCounters, Tally } from './counters.js';
import { inLots } from './database.js';
import type { RejectedEvent } from './records.js';
import type { Queries, Tables } from './schema.js';

/** With `rejected.keep`, this bounds the space that rejected events take. */
export const MAX_KEPT_BYTES = 65_536;
const ROWS_PER_PAGE = 500;

export interface Rejected extends Pick<RejectedEvent, 'at' | 'reason' | 'message' | 'origin'> {
  readonly record: Buffer;
  /** The rest of the event was used, and `record` holds the unused parts as JSON Lines. */
  readonly partial: boolean;
}

export interface KeptRejection extends Rejected, RejectedEvent {}

/** A kept event that was sent in again, and what came of it: null if it is now accepted. */
export interface Resent {
  readonly kept: KeptRejection;
  readonly again: Rejected | null;
}

type Row = Tables['rejected_events'];

function toRow(id: number, { at, reason, message, origin, partial, record }: Rejected): Row {
  const truncated = record.length > MAX_KEPT_BYTES;
  const details = JSON.stringify({ at, reason, message, origin, partial, truncated });
  return { id, details, record: record.subarray(0, MAX_KEPT_BYTES) };
}

function fromRow({ id, details, record }: Row): KeptRejection {
  const known = JSON.parse(details) as Omit<KeptRejection, 'id' | 'text' | 'record'>;
  return { id, ...known, text: record.toString(), record };
}

/** Keeps the events under the ids that end at `lastId`, and gives the number that overflowed. */
export async function keepRejected(
  db: Queries,
  events: readonly Rejected[],
  lastId: number,
  keep: number,
): Promise<number> {
  if (events.length === 0) return 0;
  const kept = events.slice(Math.max(0, events.length - keep));
  let id = lastId - kept.length;
  for await (const some of inLots(kept)) {
    await db
      .insertInto('rejected_events')
      .values(some.map((event) => toRow(++id, event)))
      .execute();
  }
  const { numDeletedRows } = await db
    .deleteFrom('rejected_events')
    .where('id', '<=', lastId - keep)
    .executeTakeFirst();
  const overflow = events.length - kept.length + Number(numDeletedRows);
  await addToCounters(db, new Tally().add('rejected-overflow', overflow));
  return overflow;
}

/** Removes or rewrites resent events. Fails if any is gone, since it might then count twice. */
export async function settleResent(db: Queries, resent: readonly Resent[]): Promise<void> {
  for await (const some of inLots(resent)) {
    const removed = await db
      .deleteFrom('rejected_events')
      .where(
        'id',
        'in',
        some.map(({ kept }) => kept.id),
      )
      .returningAll()
      .execute();
    const records = new Map(removed.map((row) => [row.id, row.record]));
    if (!some.every(({ kept }) => records.get(kept.id)?.equals(kept.record))) {
      throw new Error('Rejected events changed while they were being sent in again. Try again.');
    }
    const rows = some.flatMap(({ kept, again }) => (again ? toRow(kept.id, again) : []));
    if (rows.length > 0) await db.insertInto('rejected_events').values(rows).execute();
  }
}

/** The kept events in pages, newest first. Those rejected meanwhile are not among them. */
export async function* readRejected(
  db: Queries,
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
    yield rows.map(fromRow);
    before = rows[rows.length - 1].id;
    left -= rows.length;
  }
}

/** What is shown of a kept event. */
export function listing({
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
