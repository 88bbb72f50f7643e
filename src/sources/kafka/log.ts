import type { BrokerMetadata, Cluster } from 'kafkajs';
import type { KafkaSettings } from '../../config/kafka.js';
import { partitionName, type Partition, type PartitionOffset } from '../record-sink.js';
import { Client, errorType, messageOf } from './client.js';
import { fetchFrom, type Fetched, type FetchLimits } from './fetch.js';
import { groupBy } from './partitions.js';

/** A partition holds the offsets from `start` up to, but without, `end`. */
export interface Extent extends Partition {
  readonly leader: number;
  readonly start: number;
  readonly end: number;
}

interface Connection {
  readonly client: Client;
  readonly cluster: Cluster;
  readonly opened: Promise<void>;
}

/** The configured topics as the brokers hold them. It knows nothing of the consumer group. */
export class Log {
  private connection: Connection | null = null;
  private closed = false;
  private discovered: string[] = [];

  constructor(private readonly settings: KafkaSettings) {}

  /** With every broker last seen, so that a new connection does not depend on the listed ones. */
  currentSettings(): KafkaSettings {
    return {
      ...this.settings,
      brokers: [...new Set([...this.discovered, ...this.settings.brokers])],
    };
  }

  /** Every partition of the topics that exist. */
  extents(): Promise<Extent[]> {
    return this.use(async (cluster) => {
      const partitions = await this.partitions(cluster);
      // Starts first, so that retention cannot move a start past the end that is read with it.
      const starts = await offsets(cluster, partitions, true);
      const ends = await offsets(cluster, partitions, false);
      return partitions.map((each, index) => ({ ...each, start: starts[index], end: ends[index] }));
    });
  }

  fetch(leader: number, from: readonly PartitionOffset[], limits: FetchLimits): Promise<Fetched[]> {
    return this.use(async (cluster) => {
      const broker = await cluster.findBroker({ nodeId: String(leader) });
      return fetchFrom(broker, from, limits);
    });
  }

  /** The batch that holds an offset, or the next one. A broker always sends one batch whole. */
  async batchAt(leader: number, at: PartitionOffset): Promise<Fetched> {
    const limits = { maxWaitMs: 0, maxBytes: 1, maxBytesPerPartition: 1 };
    const fetched = (await this.fetch(leader, [at], limits)).at(0);
    if (!fetched) throw new Error(`the broker throttled a read of ${partitionName(at)}`);
    return fetched;
  }

  close(): void {
    this.closed = true;
    this.connection?.client.destroy();
  }

  private async partitions(cluster: Cluster): Promise<(Partition & { leader: number })[]> {
    const { topics } = this.settings;
    // One by one, because a missing topic fails the whole request that names it.
    for (const topic of topics) {
      await cluster.addTargetTopic(topic).catch((error: unknown) => {
        if (errorType(error) === 'UNKNOWN_TOPIC_OR_PARTITION') return;
        throw new Error(`topic ${topic}: ${messageOf(error)}`, { cause: error });
      });
    }
    await cluster.refreshMetadata();
    const { brokerPool } = cluster as Cluster & { brokerPool: { metadata: BrokerMetadata } };
    // kafkajs splits an address at its first colon, so it cannot be given an IPv6 one.
    this.discovered = brokerPool.metadata.brokers
      .filter(({ host }) => !host.includes(':'))
      .map(({ host, port }) => `${host}:${port}`);
    return topics.flatMap((topic) =>
      cluster
        .findTopicPartitionMetadata(topic)
        .map(({ partitionId, leader }) => ({ topic, partition: partitionId, leader }))
        .sort((a, b) => a.partition - b.partition),
    );
  }

  /** Any failure discards the connections, and with them every stale leader and deleted topic. */
  private async use<T>(request: (cluster: Cluster) => Promise<T>): Promise<T> {
    if (this.closed) throw new Error('the Kafka source has stopped');
    const connection = (this.connection ??= connect(this.currentSettings()));
    try {
      await connection.opened;
      return await request(connection.cluster);
    } catch (error) {
      if (this.connection === connection) this.connection = null;
      connection.client.destroy();
      throw error;
    }
  }
}

function connect(settings: KafkaSettings): Connection {
  const client = new Client(settings);
  // Ends are high watermarks: records that wait behind an open transaction are still to be read.
  const { cluster } = client.consumer({ groupId: settings.groupId, readUncommitted: true });
  return { client, cluster, opened: cluster.connect() };
}

async function offsets(
  cluster: Cluster,
  partitions: readonly Partition[],
  fromBeginning: boolean,
): Promise<number[]> {
  const topics = await cluster.fetchTopicsOffset(
    [...groupBy(partitions, ({ topic }) => topic)].map(([topic, group]) => ({
      topic,
      partitions: group.map(({ partition }) => ({ partition })),
      fromBeginning,
    })),
  );
  const found = new Map(
    topics.flatMap(({ topic, partitions }) =>
      partitions.map(({ partition, offset }) => [
        partitionName({ topic, partition }),
        Number(offset),
      ]),
    ),
  );
  return partitions.map((partition) => {
    const offset = found.get(partitionName(partition)) ?? -1;
    if (offset < 0) throw new Error(`no broker gave the offsets of ${partitionName(partition)}`);
    return offset;
  });
}
