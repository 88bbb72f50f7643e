import {
  partitionName,
  type Partition,
  type PartitionOffset,
  type Position,
  type RecordBatch,
  type RecordSink,
} from '../record-sink.js';
import { messageOf } from './client.js';
import type { Log } from './log.js';
import { Member, type Assignment } from './member.js';
import type { Logger, Problems } from './problems.js';
import { Fenced, Reader, type ReaderListener } from './reader.js';

export interface SessionContext {
  readonly log: Log;
  readonly sink: RecordSink;
  readonly logger: Logger;
  readonly problems: Problems;
}

/** A stay in the group for one set of partitions: it reads whichever of them it is assigned. */
export class Session {
  assignment: Assignment | null = null;
  failed = false;
  /** What this replica has stored since it claimed its partitions. */
  readonly positions = new Map<string, Partition & Position>();

  private readonly member: Member;
  private reading = Promise.resolve();
  private revoke = new AbortController();
  private closed = false;
  private committed = '';

  constructor(
    private readonly context: SessionContext,
    readonly partitions: readonly Partition[],
    deadMembers: readonly string[],
  ) {
    this.member = new Member(context.log.currentSettings());
    const topics = [...new Set(partitions.map(({ topic }) => topic))];
    void this.member.join(topics, deadMembers, {
      assigned: (assignment) => this.assign(assignment),
      failed: (error) => this.fail(error),
    });
  }

  assigned(): readonly Partition[] {
    return this.failed ? [] : (this.assignment?.partitions ?? []);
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

  private assign(assignment: Assignment): void {
    if (this.closed) return;
    const { logger, problems } = this.context;
    logger.info(
      { partitions: assignment.partitions.map(partitionName) },
      'Joined the consumer group',
    );
    problems.clear('group');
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

  private async keepReading(assignment: Assignment, signal: AbortSignal): Promise<void> {
    const { log, sink, logger, problems } = this.context;
    const listener: ReaderListener = {
      claimed: (batches) => this.remember(batches),
      stored: (batches) => {
        this.remember(batches);
        problems.clear('reading');
      },
      lost: (partition, loss) =>
        logger.error(`Events are missing from ${partitionName(partition)}: ${loss}`),
    };
    while (!signal.aborted) {
      this.positions.clear();
      try {
        await new Reader(log, sink, listener).read(assignment, signal);
        return problems.clear('reading');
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
