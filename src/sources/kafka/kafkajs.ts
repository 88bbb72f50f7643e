/**
 * The parts of kafkajs 2.2.4 that it publishes no types for. The host process may use the same
 * copy, so only instances made here are ever changed: never a module or a prototype.
 */
import { createRequire } from 'node:module';
import type { Broker, Kafka, KafkaConfig, Logger } from 'kafkajs';

const require = createRequire(import.meta.url);

export interface Encoder {
  writeInt8(value: number): Encoder;
  writeInt16(value: number): Encoder;
  writeInt32(value: number): Encoder;
  writeInt64(value: number): Encoder;
  writeUVarInt(value: number): Encoder;
  writeString(value: string): Encoder;
  writeUVarIntString(value: string): Encoder;
  writeBuffer(value: Buffer): Encoder;
}

export interface Decoder {
  readInt16(): number;
  readInt32(): number;
  readInt64(): bigint;
  readUVarInt(): number;
  readString(): string;
  /** Without a length, it reads that first. */
  readBytes(length?: number): Buffer | null;
  readArray<T>(read: () => T): T[];
  forward(bytes: number): void;
}

interface RequestQueue {
  readonly pending: readonly unknown[];
  /** By `Date.now()`. Until then, requests wait for a quota. */
  readonly throttledUntil: number;
  maybeThrottle(milliseconds: number): void;
  scheduleCheckPendingRequests(): void;
}

export interface Connection {
  readonly requestQueue: RequestQueue;
  /** How long the login holds, in milliseconds; 0 for ever. */
  readonly sessionLifetime: { toNumber(): number };
  send(exchange: { request: object; response: object }): Promise<unknown>;
}

export interface ConnectionPool {
  /** The first serves every request, unless a fetch is sent through the pool. */
  readonly pool: readonly Connection[];
}

export interface BrokerInternals extends Pick<Broker, 'connect' | 'offsetCommit'> {
  readonly versions: Partial<Record<number, { minVersion: number; maxVersion: number }>>;
  findGroupCoordinator(request: object): Promise<{ coordinator: { host: string; port: number } }>;
  joinGroup(request: object): Promise<{
    generationId: number;
    leaderId: string;
    memberId: string;
    members: { memberId: string }[];
  }>;
  syncGroup(request: object): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: object): Promise<unknown>;
  leaveGroup(request: { groupId: string; memberId: string }): Promise<unknown>;
}

export const Encoder = require('kafkajs/src/protocol/encoder') as new () => Encoder;
export const Decoder = require('kafkajs/src/protocol/decoder') as new (bytes: Buffer) => Decoder;
export const { createErrorFromCode } = require('kafkajs/src/protocol/error') as {
  createErrorFromCode: (code: number) => Error;
};

const Pool = require('kafkajs/src/network/connectionPool') as new (of: object) => ConnectionPool;
const OneBroker = require('kafkajs/src/broker') as new (of: object) => BrokerInternals;

const ignore = (): void => undefined;
const logger: Logger = {
  namespace: () => logger,
  setLogLevel: ignore,
  debug: ignore,
  info: ignore,
  warn: ignore,
  error: ignore,
};

/** A broker and its connection, not yet opened, without kafkajs's view of the cluster. */
export function createBroker(
  options: Omit<KafkaConfig, 'brokers'> & { host: string; port: number },
): { broker: BrokerInternals; connection: Connection } {
  const connectionPool = quiet(new Pool({ ...options, logger }));
  return { broker: new OneBroker({ connectionPool, logger }), connection: connectionPool.pool[0] };
}

/** Quiets every connection that this one client will make. */
export function quietClient(kafka: Kafka): Kafka {
  type Cluster = { connectionPoolBuilder: { build: (to?: object) => Promise<ConnectionPool> } };
  const factories = kafka as unknown as Record<symbol, (options: object) => Cluster>;
  for (const key of Object.getOwnPropertySymbols(kafka)) {
    if (key.description !== 'private:Kafka:createCluster') continue;
    const createCluster = factories[key];
    factories[key] = (options) => {
      const cluster = createCluster(options);
      const { build } = cluster.connectionPoolBuilder;
      cluster.connectionPoolBuilder.build = (to) => build(to).then(quiet);
      return cluster;
    };
  }
  return kafka;
}

/** A queue re-arms a timer every millisecond with nothing to send, and Node 24 warns of its delay. */
function quiet(connections: ConnectionPool): ConnectionPool {
  for (const { requestQueue: queue } of connections.pool) {
    const schedule = queue.scheduleCheckPendingRequests.bind(queue);
    queue.scheduleCheckPendingRequests = () => {
      if (queue.pending.length > 0) schedule();
    };
  }
  return connections;
}
