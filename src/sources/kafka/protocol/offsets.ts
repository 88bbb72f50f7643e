import type { PartitionOffset } from '../../record-sink.js';
import { errorOf } from '../errors.js';
import {
  CONSUMER,
  readPartitions,
  writePartitions,
  type EpochPartition,
  type Request,
} from './request.js';

const READ_UNCOMMITTED = 0;
const TIMES = { start: -2, end: -1 };

export interface FoundOffset extends PartitionOffset {
  readonly error: Error | null;
}

/** Ends are high watermarks: records that wait behind an open transaction are still to be read. */
export function listOffsetsRequest(
  partitions: readonly EpochPartition[],
  which: keyof typeof TIMES,
): Request<FoundOffset[]> {
  return {
    key: 2,
    name: 'ListOffsets',
    // In 5, a new leader refuses to give an end until it is no lower than its predecessor's.
    versions: [5, 2],
    write(encoder, version) {
      encoder.writeInt32(CONSUMER).writeInt8(READ_UNCOMMITTED);
      writePartitions(encoder, partitions, ({ epoch }) => {
        if (version >= 4) encoder.writeInt32(epoch);
        encoder.writeInt64(TIMES[which]);
      });
    },
    read(decoder, version, throttle) {
      const throttleTime = decoder.readInt32();
      if (version >= 3) throttle(throttleTime);
      return readPartitions(decoder, (topic) => {
        const [partition, error] = [decoder.readInt32(), errorOf(decoder.readInt16())];
        decoder.readInt64(); // The record's time.
        const offset = Number(decoder.readInt64());
        if (version >= 4) decoder.readInt32(); // The record's epoch.
        return { topic, partition, error, offset };
      });
    },
  };
}

/**
 * Where the leader's log goes on to an epoch after `earlier` (KIP-320). For the current epoch that
 * is the log's end, with records that are not yet replicated. The offset is -1 if it cannot say.
 */
export function epochEndRequest(of: EpochPartition, earlier: number): Request<FoundOffset[]> {
  return {
    key: 23,
    name: 'OffsetForLeaderEpoch',
    // The first version that needs no right on the cluster.
    versions: [3],
    write(encoder) {
      encoder.writeInt32(CONSUMER);
      writePartitions(encoder, [of], ({ epoch }) => encoder.writeInt32(epoch).writeInt32(earlier));
    },
    read(decoder, _version, throttle) {
      throttle(decoder.readInt32());
      return readPartitions(decoder, (topic) => {
        const [error, partition] = [errorOf(decoder.readInt16()), decoder.readInt32()];
        decoder.readInt32(); // The latest epoch in the log that is no later than the one asked for.
        return { topic, partition, error, offset: Number(decoder.readInt64()) };
      });
    },
  };
}
