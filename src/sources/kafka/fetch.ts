/** A fetch through kafkajs that leaves the records as bytes: see batches.ts for why. */
import { createRequire } from 'node:module';
import type { Broker } from 'kafkajs';
import type { Partition, PartitionOffset } from '../record-sink.js';
import { splitBatches, type AbortedTransaction, type Batch } from './batches.js';

const READ_COMMITTED = 1;

export interface FetchLimits {
  readonly maxWaitMs: number;
  readonly maxBytes: number;
  readonly maxBytesPerPartition: number;
}

/** One partition's share of a fetch. */
export interface Fetched extends Partition {
  readonly batches: readonly Batch[];
  /** Where the oldest open transaction begins, else the log's end. Nothing later is sent. */
  readonly lastStableOffset: number;
  readonly aborted: readonly AbortedTransaction[];
}

/** What kafkajs's `parse` needs to raise a partition's error and to obey a quota. */
interface Response {
  readonly clientSideThrottleTime: number;
  readonly responses: { topicName: string; partitions: (Fetched & { errorCode: number })[] }[];
}

/** The parts of kafkajs 2.2.4 that it publishes no types for. */
interface Exchange {
  readonly request: { readonly apiVersion: number };
  readonly response: { decode(payload: Buffer): unknown };
}
interface BrokerInternals {
  lookupRequest(...api: unknown[]): (options: unknown) => Exchange;
}
interface Decoder {
  readInt16(): number;
  readInt32(): number;
  readInt64(): bigint;
  readString(): string;
  readBytes(): Buffer | null;
  readArray<T>(read: () => T): T[];
}
const Decoder = createRequire(import.meta.url)('kafkajs/src/protocol/decoder') as new (
  payload: Buffer,
) => Decoder;

/** It may lack partitions, when the broker enforces a quota. */
export async function fetchFrom(
  broker: Broker,
  from: readonly PartitionOffset[],
  { maxWaitMs, maxBytes, maxBytesPerPartition }: FetchLimits,
): Promise<Fetched[]> {
  const { responses } = (await withOwnDecoding(broker).fetch({
    isolationLevel: READ_COMMITTED,
    maxWaitTime: maxWaitMs,
    maxBytes,
    topics: from.map(({ topic, partition, offset }) => ({
      topic,
      partitions: [{ partition, fetchOffset: String(offset), maxBytes: maxBytesPerPartition }],
    })),
  })) as Response;
  return responses.flatMap(({ partitions }) => partitions);
}

/** A view of the broker that differs only in how it decodes the answer. */
function withOwnDecoding(broker: Broker): Broker {
  const internals = broker as Broker & BrokerInternals;
  const view = Object.create(broker) as typeof internals;
  view.lookupRequest =
    (...api) =>
    (options) => {
      const exchange = internals.lookupRequest(...api)(options);
      const decode = (payload: Buffer): Response =>
        decodeResponse(payload, exchange.request.apiVersion);
      return { ...exchange, response: { ...exchange.response, decode } };
    };
  return view;
}

/** Versions 4 to 11: from the first with transactions to the last that kafkajs asks for. */
export function decodeResponse(payload: Buffer, version: number): Response {
  if (version < 4) throw new Error('the broker is older than Kafka 0.11');
  const decoder = new Decoder(payload);
  const throttleTime = decoder.readInt32();
  if (version >= 7) {
    const errorCode = decoder.readInt16();
    if (errorCode !== 0) throw new Error(`the broker refused a fetch with error ${errorCode}`);
    decoder.readInt32(); // The fetch session.
  }
  const responses = decoder.readArray(() => {
    const topic = decoder.readString();
    const partitions = decoder.readArray(() => {
      const [partition, errorCode] = [decoder.readInt32(), decoder.readInt16()];
      decoder.readInt64(); // The high watermark.
      const lastStableOffset = Number(decoder.readInt64());
      if (version >= 5) decoder.readInt64(); // The log's start.
      const aborted = decoder.readArray(() => ({
        producerId: decoder.readInt64(),
        firstOffset: Number(decoder.readInt64()),
      }));
      if (version >= 11) decoder.readInt32(); // The preferred replica.
      const batches = splitBatches(decoder.readBytes() ?? Buffer.alloc(0));
      return { topic, partition, errorCode, lastStableOffset, aborted, batches };
    });
    return { topicName: topic, partitions };
  });
  // Before version 8 the broker has already waited, instead of asking the client to.
  return { clientSideThrottleTime: version >= 8 ? throttleTime : 0, responses };
}
