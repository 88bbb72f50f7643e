import {
  partitionName,
  type Partition,
  type PartitionOffset,
  type Position,
  type RecordBatch,
  type RecordSink,
} from '../record-sink.js';
import type { SchemaGate } from '../registry/gate.js';
import type { Cluster } from './cluster.js';
import { messageOf } from './errors.js';
import type { Log } from './log.js';
import { Member, type PartitionAssignment } from './member.js';
import type { Logger, Problems } from './problems.js';
import { Fenced, Reader, type ReaderListener } from './reader.js';
import type { Topology } from './topology.js';

export interface SessionContext {
  readonly cluster: Cluster;
  readonly log: Log;
  readonly sink: RecordSink;
  readonly gate: SchemaGate | null;
  readonly logger: Logger;
  readonly problems: Problems;
}

/** A stay in the group for one set of partitions: it reads whichever of them it is assigned. */
export class Session {
  assignment: PartitionAssignment | null = null;
  failed = false;
  /** What this replica has stored since it claimed its partitions. */
  readonly positions = new Map<string, Partition & Position>();

  private readonly member: Member;
  private reader: Reader | null = null;
  private reading = Promise.resolve();
  private revoke = new AbortController();
  private closed = false;
  private committed = '';
  private throttled = false;

  constructor(
    private readonly context: SessionContext,
    public topology: Topology,
    deadMembers: readonly string[],
  ) {
    this.member = new Member(context.cluster, () => this.topology);
    void this.member.join(deadMembers, {
      assigned: (assignment) => this.assign(assignment),
      failed: (error) => this.fail(error),
    });
  }

  assigned(): readonly Partition[] {
    return this.failed ? [] : (this.assignment?.partitions ?? []);
  }

  /** The same partitions, with their present leaders. Those that could not be read are tried again. */
  steer(topology: Topology): void {
    this.topology = topology;
    this.reader?.steer(topology.leads);
  }

  /** Tells Kafka the stored offsets, if they have moved. A failure is tried again the next time. */
  async commitOffsets(): Promise<void> {
    const offsets = this.offsets();
    const text = JSON.stringify(offsets);
    if (offsets.length === 0 || text === this.committed) return;
    this.committed = text;
    await this.member.commit(offsets).catch((error: unknown) => {
      this.committed = '';
      this.context.logger.debug(`Offsets were not committed to Kafka: ${messageOf(error)}`);
    });
  }

  async close(): Promise<void> {
    this.closed = true;
    this.revoke.abort();
    await this.reading;
    await this.member.leave(this.offsets());
    this.context.problems.clear('reading');
    this.forgetObstacles();
  }

  private forgetObstacles(): void {
    for (const each of this.assignment?.partitions ?? [])
      this.context.problems.forget(partitionName(each));
  }

  private offsets(): PartitionOffset[] {
    return [...this.positions.values()].map(({ topic, partition, offset }) => ({
      topic,
      partition,
      offset,
    }));
  }

  private remember(batches: readonly RecordBatch[]): void {
    for (const { topic, partition, next } of batches) {
      this.positions.set(partitionName({ topic, partition }), { topic, partition, ...next });
    }
  }

  private assign(assignment: PartitionAssignment): void {
    if (this.closed) return;
    const { logger, problems } = this.context;
    logger.info(
      { partitions: assignment.partitions.map(partitionName) },
      'Joined the consumer group',
    );
    problems.clear('group');
    this.forgetObstacles();
    this.assignment = assignment;
    this.revoke.abort();
    this.revoke = new AbortController();
    const { signal } = this.revoke;
    this.reading = this.reading.then(() => this.keepReading(assignment, signal));
  }

  private fail(error: unknown): void {
    if (this.closed) return;
    this.context.problems.raise('group', `Cannot stay in the consumer group: ${messageOf(error)}`);
    this.failed = true;
    this.revoke.abort();
  }

  private async keepReading(assignment: PartitionAssignment, signal: AbortSignal): Promise<void> {
    const { log, sink, gate, logger, problems } = this.context;
    const listener: ReaderListener = {
      stored: (batches) => this.remember(batches),
      flowing: (partitions) => {
        for (const each of partitions) problems.unblock(partitionName(each));
        problems.clear('reading');
      },
      blocked: (partition, error) => problems.block(partitionName(partition), messageOf(error)),
      throttled: () => {
        if (!this.throttled) logger.info('A quota on the brokers is slowing the reading');
        this.throttled = true;
      },
      lost: (partition, loss) =>
        logger.error(`Events are missing from ${partitionName(partition)}: ${loss}`),
    };
    this.positions.clear();
    if (assignment.partitions.length === 0) return problems.clear('reading');
    while (!signal.aborted) {
      this.positions.clear();
      try {
        this.reader = new Reader(log, sink, gate, assignment, listener);
        this.reader.steer(this.topology.leads);
        await this.reader.read(signal);
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof Fenced) logger.info('Another replica has taken over a partition');
        else problems.raise('reading', `Reading from Kafka is paused: ${messageOf(error)}`);
      }
      // The partitions may be another's by now, so claim them again only if the group agrees.
      await this.member.confirmed(signal).catch(() => undefined);
    }
  }
}
