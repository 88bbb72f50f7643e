import type { LogRecord, Partition } from '../record-sink.js';

/** A record as kafkajs decodes it. Those in the format before Kafka 0.11 have no batch. */
export interface FetchedRecord extends LogRecord {
  readonly key: Buffer | null;
  readonly timestamp: string;
  readonly isControlRecord?: boolean;
  readonly batchContext?: {
    readonly firstOffset: string;
    readonly lastOffsetDelta: number;
    readonly producerId: string;
    readonly inTransaction: boolean;
  };
}

/** One partition's share of a fetch: whole batches, with their markers and aborted records. */
export interface Fetched extends Partition {
  readonly messages: readonly FetchedRecord[];
  /** Where the oldest open transaction begins, else the log's end. Nothing later is sent. */
  readonly lastStableOffset: string;
  readonly abortedTransactions: readonly { producerId: string; firstOffset: string }[];
}

const ABORT_MARKER = 0;

/**
 * The records from an offset on that count: no markers, and none of an aborted transaction.
 *
 * kafkajs's consumer cannot be trusted with this. It takes the aborted transactions to be sorted
 * by their start (they are by their end), enters at most one of them for each record, and takes
 * any record whose key is four zero bytes for a marker. Each lets aborted records through.
 */
export function committedRecords(fetched: Fetched, from: number): LogRecord[] {
  const { messages } = fetched;
  const first = messages.findIndex(({ offset }) => Number(offset) >= from);
  if (first < 0) return [];
  const upcoming = fetched.abortedTransactions
    .map(({ producerId, firstOffset }) => ({ producerId, start: Number(firstOffset) }))
    .sort((a, b) => a.start - b.start);
  const aborting = new Set<string>();
  let entered = 0;
  return messages.filter(({ offset, key, isControlRecord, batchContext }, index) => {
    if (!batchContext?.inTransaction) return index >= first && !isControlRecord;
    while (entered < upcoming.length && upcoming[entered].start <= Number(offset)) {
      aborting.add(upcoming[entered++].producerId);
    }
    if (!isControlRecord) return index >= first && !aborting.has(batchContext.producerId);
    if (key?.readInt16BE(2) === ABORT_MARKER) aborting.delete(batchContext.producerId);
    return false;
  });
}

/** The offset after the fetched batches, whose last records compaction may have removed. */
export function offsetAfter({ messages }: Fetched, from: number): number {
  const last = messages.at(-1);
  if (!last) return from;
  const { batchContext: batch } = last;
  const end = batch ? Number(batch.firstOffset) + batch.lastOffsetDelta : Number(last.offset);
  return Math.max(from, end + 1);
}
