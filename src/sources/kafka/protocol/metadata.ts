import { errorOf } from '../errors.js';
import type { Decoder } from '../kafkajs.js';
import { NO_EPOCH, type Request } from './request.js';

const NO_ID = Buffer.alloc(16);
/** Kafka 2.8 and later: topic ids, leader epochs that can be relied on, and a compact encoding. */
const MODERN = 10;

/** The cluster as one broker believes it to be. Brokers are given as `host:port`. */
export interface Metadata {
  /** Those that it takes to be alive. */
  readonly brokers: readonly string[];
  readonly topics: readonly TopicMetadata[];
}

export interface TopicMetadata {
  readonly topic: string;
  readonly error: Error | null;
  /** It differs after the topic is deleted and created again. Null if the broker does not say. */
  readonly id: string | null;
  readonly partitions: readonly PartitionMetadata[];
}

export interface PartitionMetadata {
  readonly partition: number;
  readonly leader: string | null;
  /** Rises with each change of leader. */
  readonly epoch: number;
  /** Only those alive. */
  readonly replicas: readonly string[];
  readonly replicasDown: number;
}

export function metadataRequest(topics: readonly string[]): Request<Metadata> {
  return {
    key: 3,
    name: 'Metadata',
    versions: [MODERN, 4],
    write(encoder, version) {
      if (version === MODERN) {
        // Each 0 is an empty set of tagged fields. The first belongs to the request's header.
        encoder.writeUVarInt(0).writeUVarInt(topics.length + 1);
        for (const topic of topics)
          encoder.writeBuffer(NO_ID).writeUVarIntString(topic).writeUVarInt(0);
        // Create no topic, and list no rights on the cluster or on the topics.
        encoder.writeInt8(0).writeInt8(0).writeInt8(0).writeUVarInt(0);
      } else {
        encoder.writeInt32(topics.length);
        for (const topic of topics) encoder.writeString(topic);
        encoder.writeInt8(0);
      }
    },
    read: (decoder, version, throttle) => readMetadata(decoder, version === MODERN, throttle),
  };
}

function readMetadata(
  decoder: Decoder,
  modern: boolean,
  throttle: (time: number) => void,
): Metadata {
  const compactLength = (): number => decoder.readUVarInt() - 1;
  const string = (): string =>
    modern ? (decoder.readBytes(compactLength())?.toString() ?? '') : decoder.readString();
  const array = <T>(read: () => T): T[] =>
    modern ? Array.from({ length: compactLength() }, read) : decoder.readArray(read);
  const skipTags = (): void => {
    for (let tags = modern ? decoder.readUVarInt() : 0; tags > 0; tags--) {
      decoder.readUVarInt();
      decoder.forward(decoder.readUVarInt());
    }
  };
  const nodes = (): number[] => array(() => decoder.readInt32());

  skipTags();
  const throttleTime = decoder.readInt32();
  if (modern) throttle(throttleTime);
  const addresses = new Map(
    array(() => {
      const [node, host, port] = [decoder.readInt32(), string(), decoder.readInt32()];
      string(); // The rack.
      skipTags();
      return [node, `${host}:${port}`];
    }),
  );
  string(); // The cluster's id.
  decoder.readInt32(); // The controller.

  const readPartition = (): PartitionMetadata => {
    decoder.readInt16(); // An error here only repeats that the leader or a replica is down.
    const partition = decoder.readInt32();
    const leader = addresses.get(decoder.readInt32()) ?? null;
    const epoch = modern ? decoder.readInt32() : NO_EPOCH;
    const assigned = nodes();
    const replicas = assigned.flatMap((node) => addresses.get(node) ?? []);
    nodes(); // Those in sync.
    if (modern) nodes(); // Those offline.
    skipTags();
    return { partition, leader, epoch, replicas, replicasDown: assigned.length - replicas.length };
  };
  const topics = array(() => {
    const [error, topic] = [errorOf(decoder.readInt16()), string()];
    const id = (modern && decoder.readBytes(NO_ID.length)) || NO_ID;
    decoder.forward(1); // Whether it is internal.
    const partitions = array(readPartition);
    if (modern) decoder.readInt32(); // The rights.
    skipTags();
    return { topic, error, id: id.equals(NO_ID) ? null : id.toString('base64url'), partitions };
  });
  return { brokers: [...addresses.values()], topics };
}
