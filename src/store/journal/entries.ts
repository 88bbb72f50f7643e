/** Writing entries to the journal, and reading them back in order. */
import type { Counts } from '../counters.js';
import { inLots } from '../database.js';
import type { Queries, Tables } from '../schema.js';
import type { Locked } from '../state.js';
import type { Packed } from './records.js';

export type EntryRow = Tables['journal'];
export type EntryHeader = Omit<EntryRow, 'data'>;

export const HEADERS_PER_PAGE = 500;
/** A commit's entries mostly fit one statement, which a large request's would make too long. */
const ENTRIES_PER_INSERT = 16;

export interface NewEntry extends Pick<EntryRow, 'first_record' | 'records' | 'at'> {
  readonly packed: Packed;
  readonly counts: Counts;
}

export async function insertEntries(
  { db, state }: Locked,
  entries: readonly NewEntry[],
): Promise<void> {
  const rows = entries.map(({ packed: { data, rawBytes }, counts, ...header }) => ({
    ...header,
    raw_bytes: rawBytes,
    bytes: data.length,
    counts: JSON.stringify(counts),
    data,
  }));
  for await (const some of inLots(rows, ENTRIES_PER_INSERT)) {
    await db.insertInto('journal').values(some).execute();
  }
  for (const { bytes } of rows) state.journal_bytes += bytes;
}

/** The serial number after an entry's last record. */
export function endOfEntry(entry: Pick<EntryRow, 'first_record' | 'records'>): number {
  return entry.first_record + entry.records;
}

/** The entries from a record on, without their data. */
export function readEntryHeaders(
  db: Queries,
  from: number,
  limit = HEADERS_PER_PAGE,
): Promise<EntryHeader[]> {
  return db
    .selectFrom('journal')
    .select(['first_record', 'records', 'at', 'raw_bytes', 'bytes', 'counts'])
    .where('first_record', '>=', from)
    .orderBy('first_record')
    .limit(limit)
    .execute();
}

export function readEntries(db: Queries, from: number, until: number): Promise<EntryRow[]> {
  return db
    .selectFrom('journal')
    .selectAll()
    .where('first_record', '>=', from)
    .where('first_record', '<', until)
    .orderBy('first_record')
    .execute();
}

/** Gives the number of entries deleted. */
export async function deleteEntries(
  { db, state }: Locked,
  from: number,
  until: number,
): Promise<number> {
  const deleted = await db
    .deleteFrom('journal')
    .where('first_record', '>=', from)
    .where('first_record', '<', until)
    .returning('bytes')
    .execute();
  for (const { bytes } of deleted) state.journal_bytes -= bytes;
  return deleted.length;
}
