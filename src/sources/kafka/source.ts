import type { KafkaSettings } from '../../config/kafka.js';
import {
  partitionName,
  type Partition,
  type PartitionOffset,
  type Position,
  type RecordSink,
} from '../record-sink.js';
import { toPlace, unreadPlace } from './bookmark.js';
import { describeFailure } from './client.js';
import { Log, type Extent } from './log.js';
import { byName } from './partitions.js';
import { Problems, type Logger } from './problems.js';
import { Session } from './session.js';
import type { KafkaStatus } from './status.js';
import { pause, unlessAborted } from './waiting.js';

/** How often the brokers are asked for new topics, new partitions and the logs' ends. */
const SURVEY_MS = 2000;
/** The first wait while not ready, when the survey is also what retries. It doubles from there. */
const RETRY_MS = 250;

export interface KafkaSourceOptions {
  /** No other process can use the sink's store, so this one must read every partition. */
  readonly soleReader?: boolean;
}

/** Reads the configured topics into a sink, as one member of a consumer group. It never gives up. */
export class KafkaSource {
  private readonly log: Log;
  private readonly problems: Problems;
  private readonly stopping = new AbortController();
  private supervising: Promise<void> | null = null;
  private session: Session | null = null;
  /** This replica's name in its previous session, which the group may still be waiting for. */
  private formerMemberId: string | null = null;
  private extents: readonly Extent[] | null = null;
  private positions = new Map<string, Partition & Position>();

  constructor(
    private readonly settings: KafkaSettings,
    private readonly sink: RecordSink,
    private readonly logger: Logger,
    private readonly options: KafkaSourceOptions = {},
  ) {
    this.log = new Log(settings);
    this.problems = new Problems(logger);
  }

  start(): void {
    this.supervising ??= this.supervise();
  }

  /** Finishes the commits in flight and leaves the group. */
  async stop(): Promise<void> {
    this.stopping.abort();
    await this.supervising;
    this.log.close();
  }

  status(): KafkaStatus {
    const assigned = byName(this.session?.assigned() ?? []);
    const problem = this.problem();
    return {
      ready: problem === null,
      problem,
      missingTopics: this.missingTopics(),
      partitions: (this.extents ?? []).map(({ topic, partition, start, end }) => {
        const name = partitionName({ topic, partition });
        const position = this.session?.positions.get(name) ?? this.positions.get(name);
        const { offset, lostOffsets, resets } = position ? toPlace(position) : unreadPlace(start);
        const lag = Math.max(0, end - Math.max(start, offset));
        return { topic, partition, assigned: assigned.has(name), offset, lag, lostOffsets, resets };
      }),
    };
  }

  /**
   * The present end of every partition that holds records, whoever reads it. Once the stored
   * offsets have reached these, everything produced before this call is in the store.
   * Rejects if that cannot be known now.
   */
  async logEnds(): Promise<PartitionOffset[]> {
    const positions = byName(await this.sink.positions());
    const extents = await this.log.extents();
    for (const extent of extents) {
      if ((positions.get(partitionName(extent))?.offset ?? 0) > extent.end) {
        throw new Error(`the stored offset of ${partitionName(extent)} belongs to an earlier log`);
      }
    }
    return extents
      .filter(({ start, end }) => start < end)
      .map(({ topic, partition, end }) => ({ topic, partition, offset: end }));
  }

  private async supervise(): Promise<void> {
    const { signal } = this.stopping;
    let retries = 0;
    while (!signal.aborted) {
      try {
        const extents = await unlessAborted(this.survey(), signal);
        this.problems.clear('brokers');
        await this.keepSession(extents);
      } catch (error) {
        if (signal.aborted) break;
        this.problems.raise('brokers', `Cannot use ${describeFailure(this.settings, error)}`);
      }
      retries = this.problem() === null ? 0 : retries + 1;
      await pause(
        retries === 0 ? SURVEY_MS : Math.min(SURVEY_MS, RETRY_MS * 2 ** (retries - 1)),
        signal,
      );
    }
    await this.endSession();
  }

  private async survey(): Promise<readonly Extent[]> {
    // While the store is down the reader reports it, and lag grows from the positions last seen.
    this.positions = await this.sink.positions().then(byName, () => this.positions);
    const known = this.missingTopics();
    this.extents = await this.log.extents();
    for (const topic of this.missingTopics().filter((topic) => !known.includes(topic))) {
      this.logger.warn(`Topic ${topic} does not exist; it will be read once it does`);
    }
    return this.extents;
  }

  /** Joins anew after a failure, and when topics or partitions have come or gone. */
  private async keepSession(extents: readonly Extent[]): Promise<void> {
    const names = (partitions: readonly Partition[]): string =>
      partitions.map(partitionName).join();
    if (this.session?.failed || names(this.session?.partitions ?? []) !== names(extents)) {
      await this.endSession();
      if (extents.length === 0) this.problems.clear('group');
      if (extents.length === 0 || this.stopping.signal.aborted) return;
      const { log, sink, logger, problems } = this;
      this.session = new Session({ log, sink, logger, problems }, extents, this.deadMembers());
    }
    void this.session?.commitOffsets();
    this.checkSharing(extents);
  }

  private async endSession(): Promise<void> {
    await this.session?.close();
    this.formerMemberId = this.session?.assignment?.memberId ?? this.formerMemberId;
    this.session = null;
  }

  private deadMembers(): string[] {
    const members = this.options.soleReader
      ? [...this.positions.values()].map((position) => toPlace(position).owner)
      : [];
    return [...new Set([...members, this.formerMemberId ?? ''])].filter((id) => id !== '');
  }

  private checkSharing(extents: readonly Extent[]): void {
    const assigned = this.session?.assignment?.partitions.length ?? extents.length;
    if (!this.options.soleReader || assigned >= extents.length) {
      return this.problems.clear('sharing');
    }
    this.problems.raise(
      'sharing',
      `Another consumer in group ${this.settings.groupId} takes some of the partitions, so their events do not reach this store. Give each monitor its own kafka.groupId, or give replicas one store.url.`,
    );
  }

  /** Where no configured topic exists, there is no group to join. */
  private problem(): string | null {
    const joining = this.extents?.length !== 0 && !this.session?.assignment;
    return this.problems.first() ?? (joining ? 'Not in the consumer group yet' : null);
  }

  private missingTopics(): string[] {
    const { extents } = this;
    if (extents === null) return [];
    return this.settings.topics.filter((name) => !extents.some(({ topic }) => topic === name));
  }
}
