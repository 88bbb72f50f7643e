import type { Partition } from '../../record-sink.js';
import type { Decoder, Encoder } from '../kafkajs.js';

/** A request of Kafka's protocol. An error for one topic or partition is part of the answer. */
export interface Request<Answer> {
  readonly key: number;
  readonly name: string;
  /** The latest first. */
  readonly versions: readonly number[];
  /** How long the broker may hold it on purpose. */
  readonly waitMs?: number;
  write(encoder: Encoder, version: number): void;
  /** `throttle` takes the time for which a quota bids the client send nothing. */
  read(decoder: Decoder, version: number, throttle: (milliseconds: number) => void): Answer;
}

/** The replica id of a client that is no broker. */
export const CONSUMER = -1;

/** In place of a leader epoch that is not known. A broker then does not check it. */
export const NO_EPOCH = -1;

/** A partition with the leader epoch that its leader must be in, or refuse the request. */
export interface EpochPartition extends Partition {
  readonly epoch: number;
}

/** Keeps the order, which decides who gets a fetch's bytes. So a topic may be written twice. */
export function writePartitions<T extends Partition>(
  encoder: Encoder,
  partitions: readonly T[],
  writeFields: (partition: T) => void,
): void {
  const runs: T[][] = [];
  for (const each of partitions) {
    const run = runs.at(-1);
    if (run?.[0].topic === each.topic) run.push(each);
    else runs.push([each]);
  }
  encoder.writeInt32(runs.length);
  for (const run of runs) {
    encoder.writeString(run[0].topic).writeInt32(run.length);
    for (const each of run) {
      encoder.writeInt32(each.partition);
      writeFields(each);
    }
  }
}

export function readPartitions<T>(decoder: Decoder, read: (topic: string) => T): T[] {
  return decoder
    .readArray(() => {
      const topic = decoder.readString();
      return decoder.readArray(() => read(topic));
    })
    .flat();
}
