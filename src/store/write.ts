/** What one caller hands to the store: its records, cut into entries of the journal and read. */
import type { EventDecoder } from '../events/decoder.js';
import { pack, sizeOf, type Packed, type RecordRun } from './journal/records.js';
import type { PositionMove } from './positions.js';
import { readInTurns, type ReadEntry } from './read-entry.js';
import type { KeptRejection } from './rejections.js';
import type { Edition } from './state.js';

/** An entry is read in one turn of the event loop, live and in a rebuild. */
const ENTRY_BYTES = 1 << 20;
const ENTRY_RECORDS = 2500;

export interface WriteOptions {
  /** The positions in the log that the records account for. */
  readonly moves?: readonly PositionMove[];
  /** The kept rejections that the records come from. */
  readonly resent?: readonly KeptRejection[];
  /** How many of the first rejections the caller wants to hear of. */
  readonly listed?: number;
}

export interface Listed {
  /** The position among the write's records, from 0. */
  readonly index: number;
  readonly reason: string;
  readonly message: string;
}

export class Entry {
  readonly runs: RecordRun[] = [];
  records = 0;
  size = 0;
  private packing: Promise<Packed> | null = null;

  packed(): Promise<Packed> {
    return (this.packing ??= pack(this.runs, this.size));
  }
}

export interface ReadWrite {
  /** In the order of the entries. */
  readonly entries: readonly ReadEntry[];
  readonly listed: readonly Listed[];
}

export class Write {
  readonly entries: readonly Entry[];
  readonly size: number;
  private last: { decoder: EventDecoder; read: ReadWrite } | null = null;

  constructor(
    runs: readonly RecordRun[],
    readonly options: WriteOptions = {},
  ) {
    this.entries = cutIntoEntries(runs);
    this.size = this.entries.reduce((sum, { size }) => sum + size, 0);
  }

  /**
   * The records under an edition's rules, with the newest `keep` rejections. Call it ahead of the
   * commit, which then reads them again only if the rules or the schemas have changed in between.
   * See `ReadOptions` for `due`.
   */
  async read(edition: Edition, keep: number, due?: Promise<void>): Promise<ReadWrite> {
    const { decoder, keepsEvents } = edition;
    if (this.last?.decoder === decoder) return this.last.read;
    const entries: ReadEntry[] = [];
    const listed: Listed[] = [];
    let [start, held] = [0, 0];
    const backlog = this.options.moves !== undefined;
    for await (const read of readInTurns(edition, this.entries, { backlog, due })) {
      const entry = this.entries[entries.length];
      // A failure is met below.
      if (keepsEvents) entry.packed().catch(() => undefined);
      const room = (this.options.listed ?? 0) - listed.length;
      for (const { index, rejection } of read.rejected.slice(0, room)) {
        listed.push({ index: start + index, reason: rejection.reason, message: rejection.message });
      }
      entries.push(read);
      held += read.rejected.length;
      for (const { rejected } of entries) held -= rejected.splice(0, held - keep).length;
      start += entry.records;
    }
    // The commit would otherwise wait for this under the store's lock.
    if (keepsEvents) await Promise.all(this.entries.map((entry) => entry.packed()));
    this.last = { decoder, read: { entries, listed } };
    return this.last.read;
  }
}

function cutIntoEntries(runs: readonly RecordRun[]): Entry[] {
  const entries = [new Entry()];
  for (const run of runs) {
    for (let from = 0, until = 0; from < run.records.length; from = until) {
      const entry = entries[entries.length - 1];
      const last = Math.min(run.records.length, from + ENTRY_RECORDS - entry.records);
      while (until < last && entry.size + sizeOf(run.records, from, until) < ENTRY_BYTES) until++;
      entry.records += until - from;
      entry.size += sizeOf(run.records, from, until);
      entry.runs.push({ ...run, records: run.records.slice(from, until) });
      if (entry.records >= ENTRY_RECORDS || entry.size >= ENTRY_BYTES) entries.push(new Entry());
    }
  }
  return entries.filter(({ records }) => records > 0);
}
