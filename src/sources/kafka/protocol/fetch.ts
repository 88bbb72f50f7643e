/** A fetch that leaves the records as bytes: see batches.ts for why. */
import type { Partition, PartitionOffset } from '../../record-sink.js';
import type { AbortedTransaction } from '../batches.js';
import { errorOf, errorType } from '../errors.js';
import {
  CONSUMER,
  readPartitions,
  writePartitions,
  type EpochPartition,
  type Request,
} from './request.js';

const READ_COMMITTED = 1;
/** The errors with which a broker meets a damaged header. The last has other causes too. */
const STUMBLES = ['CORRUPT_MESSAGE', 'INVALID_RECORD', 'UNKNOWN'];

export interface FetchLimits {
  readonly maxWaitMs: number;
  readonly maxBytes: number;
  readonly maxBytesPerPartition: number;
}

/** One partition's share of a fetch. */
export interface Fetched extends Partition {
  readonly error: Error | null;
  /** Record batches, unchecked. The last may be cut off. */
  readonly bytes: Buffer;
  /** Where the oldest open transaction begins, else the log's end. Nothing later is sent. */
  readonly lastStableOffset: number;
  readonly aborted: readonly AbortedTransaction[];
}

/** Throws the partition's error, unless it may mean damage. */
export function unlessRefused(fetched: Fetched): Fetched {
  const { error } = fetched;
  if (error && !STUMBLES.includes(errorType(error) ?? '')) throw error;
  return fetched;
}

/** The answer is empty when a quota holds the client back. */
export function fetchRequest(
  from: readonly (EpochPartition & PartitionOffset)[],
  { maxWaitMs, maxBytes, maxBytesPerPartition }: FetchLimits,
): Request<Fetched[]> {
  return {
    key: 1,
    name: 'Fetch',
    // 4 brought transactions, 9 leader epochs and 10 zstd. From 11 on, a follower would answer too.
    versions: [10, 9, 8, 7, 6, 5, 4],
    waitMs: maxWaitMs,
    write(encoder, version) {
      encoder.writeInt32(CONSUMER).writeInt32(maxWaitMs).writeInt32(1).writeInt32(maxBytes);
      encoder.writeInt8(READ_COMMITTED);
      if (version >= 7) encoder.writeInt32(0).writeInt32(-1); // No fetch session.
      writePartitions(encoder, from, ({ epoch, offset }) => {
        if (version >= 9) encoder.writeInt32(epoch);
        encoder.writeInt64(offset);
        if (version >= 5) encoder.writeInt64(-1); // A follower's log start.
        encoder.writeInt32(maxBytesPerPartition);
      });
      if (version >= 7) encoder.writeInt32(0); // Topics for the session to forget.
    },
    read(decoder, version, throttle) {
      const throttleTime = decoder.readInt32();
      // Before version 8 the broker has already waited, instead of asking the client to.
      if (version >= 8) throttle(throttleTime);
      if (version >= 7) {
        const refusal = errorOf(decoder.readInt16());
        if (refusal) throw refusal;
        decoder.readInt32(); // The fetch session.
      }
      return readPartitions(decoder, (topic) => {
        const [partition, error] = [decoder.readInt32(), errorOf(decoder.readInt16())];
        decoder.readInt64(); // The high watermark.
        const lastStableOffset = Number(decoder.readInt64());
        if (version >= 5) decoder.readInt64(); // The log's start.
        const aborted = decoder.readArray(() => ({
          producerId: decoder.readInt64(),
          firstOffset: Number(decoder.readInt64()),
        }));
        const bytes = decoder.readBytes() ?? Buffer.alloc(0);
        return { topic, partition, error, bytes, lastStableOffset, aborted };
      });
    },
  };
}
