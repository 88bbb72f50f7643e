import type { KafkaSettings } from '../../config/kafka.js';
import {
  partitionName,
  type Partition,
  type PartitionOffset,
  type Position,
  type RecordSink,
} from '../record-sink.js';
import { groupBy } from '../../experiment/group-by.js';
import { SchemaGate } from '../registry/gate.js';
import { toPlace, unreadPlace } from './bookmark.js';
import { Cluster } from './cluster.js';
import { describeKafkaFailure } from './errors.js';
import { Log, NO_LEADER, type LogExtent } from './log.js';
import { byName } from './partitions.js';
import { Problems, type Logger } from './problems.js';
import { otherTopic } from './resume.js';
import { Session } from './session.js';
import type { KafkaStatus, PartitionStatus } from './status.js';
import type { Lead, Topology } from './topology.js';
import { pause, unlessAborted } from './waiting.js';

/** How often the brokers are asked for new topics, partitions and leaders, and for the logs' ends. */
const SURVEY_MS = 2000;
/** The first wait while something cannot be read, when the survey is also what retries. It doubles from there. */
const RETRY_MS = 250;

export interface KafkaSourceOptions {
  /** No other process can use the sink's store, so this one must read every partition. */
  readonly soleReader?: boolean;
}

/** Reads the configured topics into a sink, as one member of a consumer group. It never gives up. */
export class KafkaSource {
  private readonly cluster: Cluster;
  private readonly log: Log;
  private readonly problems: Problems;
  private readonly gate: SchemaGate | null;
  private readonly stopping = new AbortController();
  private supervising: Promise<void> | null = null;
  private session: Session | null = null;
  /** This replica's name in its previous session, which the group may still be waiting for. */
  private formerMemberId: string | null = null;
  private topology: Topology | null = null;
  /** As last seen, by the partition's name. */
  private readonly extents = new Map<string, LogExtent>();
  /** The leaders that have yet to answer for the extents. */
  private readonly measuring = new Set<string | null>();
  private positions = new Map<string, Partition & Position>();

  constructor(
    private readonly settings: KafkaSettings,
    private readonly sink: RecordSink,
    private readonly logger: Logger,
    private readonly options: KafkaSourceOptions = {},
  ) {
    this.cluster = new Cluster(settings);
    this.log = new Log(this.cluster);
    this.problems = new Problems(logger);
    this.gate = sink.schemas
      ? new SchemaGate(settings, sink.schemas, logger, this.stopping.signal)
      : null;
  }

  start(): void {
    this.supervising ??= this.supervise();
  }

  /** Finishes the commits in flight and leaves the group. */
  async stop(): Promise<void> {
    this.stopping.abort();
    await this.supervising;
    await this.gate?.stopped();
    this.cluster.close();
  }

  status(): KafkaStatus {
    const assigned = byName(this.session?.assigned() ?? []);
    const problem = this.problem();
    return {
      ready: problem === null,
      problem,
      missingTopics: this.topology?.missingTopics ?? [],
      refusedTopics: [...(this.topology?.refusedTopics.keys() ?? [])],
      partitions: (this.topology?.leads ?? []).map((lead) =>
        this.statusOf(lead, assigned.has(partitionName(lead))),
      ),
    };
  }

  /**
   * The present end of every partition that holds records, whoever reads it. Once the stored
   * offsets have reached these, everything produced before this call is in the store.
   * Rejects if that cannot be known now.
   */
  async logEnds(): Promise<PartitionOffset[]> {
    const positions = byName(await this.sink.positions());
    const { leads, refusedTopics } = await this.cluster.survey();
    for (const [topic, reason] of refusedTopics) throw new Error(`topic ${topic}: ${reason}`);
    const groups = [...groupBy(leads, ({ leader }) => leader).values()];
    const ends = await Promise.all(
      groups.map(async (led) =>
        (await this.log.extents(led)).flatMap((extent, index) => {
          const name = partitionName(led[index]);
          if (extent instanceof Error) throw new Error(`${name}: ${extent.message}`);
          assertCurrent(extent, positions.get(name));
          const { topic, partition, start, end } = extent;
          return start < end ? [{ topic, partition, offset: end }] : [];
        }),
      ),
    );
    return ends.flat();
  }

  private statusOf(lead: Lead, assigned: boolean): PartitionStatus {
    const { topic, partition, leader } = lead;
    const name = partitionName(lead);
    const { start, end } = this.extents.get(name) ?? { start: 0, end: 0 };
    const position = this.session?.positions.get(name) ?? this.positions.get(name);
    const { offset, lostOffsets, resets } = position ? toPlace(position) : unreadPlace(start);
    const lag = Math.max(0, end - Math.max(start, offset));
    const blocked = leader === null ? NO_LEADER : this.problems.obstacle(name);
    return { topic, partition, assigned, blocked, offset, lag, lostOffsets, resets };
  }

  private async supervise(): Promise<void> {
    const { signal } = this.stopping;
    let retries = 0;
    while (!signal.aborted) {
      void this.gate?.review();
      try {
        const topology = await unlessAborted(this.survey(), signal);
        this.problems.clear('brokers');
        await this.keepSession(topology);
      } catch (error) {
        if (signal.aborted) break;
        this.problems.raise('brokers', `Cannot use ${describeKafkaFailure(this.settings, error)}`);
      }
      const blocked = this.session
        ?.assigned()
        .some((each) => this.problems.obstacle(partitionName(each)));
      retries = this.problem() === null && !blocked ? 0 : retries + 1;
      await pause(
        retries === 0 ? SURVEY_MS : Math.min(SURVEY_MS, RETRY_MS * 2 ** (retries - 1)),
        signal,
      );
    }
    await this.endSession();
  }

  private async survey(): Promise<Topology> {
    // While the store is down the reader reports it, and lag grows from the positions last seen.
    this.positions = await this.sink.positions().then(byName, () => this.positions);
    const topology = await this.cluster.survey();
    for (const topic of this.settings.topics) {
      if (topology.missingTopics.includes(topic) && !this.topology?.missingTopics.includes(topic)) {
        this.logger.warn(`Topic ${topic} does not exist; it will be read once it does`);
      }
      const refusal = topology.refusedTopics.get(topic);
      if (refusal === undefined) this.problems.unblock(`topic ${topic}`);
      else this.problems.block(`topic ${topic}`, refusal);
    }
    for (const [leader, leads] of groupBy(topology.leads, ({ leader }) => leader)) {
      void this.measure(leader, leads);
    }
    return (this.topology = topology);
  }

  /** Nothing waits for this, as a leader may be silent. */
  private async measure(leader: string | null, leads: readonly Lead[]): Promise<void> {
    if (this.measuring.has(leader)) return;
    this.measuring.add(leader);
    for (const extent of await this.log.extents(leads)) {
      if (!(extent instanceof Error)) this.extents.set(partitionName(extent), extent);
    }
    this.measuring.delete(leader);
  }

  /** Joins anew after a failure, and when topics or partitions have come or gone. */
  private async keepSession(topology: Topology): Promise<void> {
    const { leads } = topology;
    const names = (partitions: readonly Partition[]): string =>
      partitions.map(partitionName).join();
    if (this.session?.failed || names(this.session?.topology.leads ?? []) !== names(leads)) {
      await this.endSession();
      if (leads.length === 0) this.problems.clear('group');
      if (leads.length === 0 || this.stopping.signal.aborted) return;
      const { cluster, log, sink, gate, logger, problems } = this;
      this.session = new Session(
        { cluster, log, sink, gate, logger, problems },
        topology,
        this.deadMembers(),
      );
    }
    this.session?.steer(topology);
    void this.session?.commitOffsets();
    this.checkSharing(leads);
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

  private checkSharing(leads: readonly Lead[]): void {
    const assigned = this.session?.assignment?.partitions.length ?? leads.length;
    if (!this.options.soleReader || assigned >= leads.length) {
      return this.problems.clear('sharing');
    }
    this.problems.raise(
      'sharing',
      `Another consumer in group ${this.settings.groupId} takes some of the partitions, so their events do not reach this store. Give each monitor its own kafka.groupId, or give replicas one store.url.`,
    );
  }

  /** Where no configured topic exists, there is no group to join. */
  private problem(): string | null {
    const joining = this.topology?.leads.length !== 0 && !this.session?.assignment;
    return this.problems.first() ?? (joining ? 'Not in the consumer group yet' : this.standstill());
  }

  /** Why nothing at all can be read, though there is something to read. */
  private standstill(): string | null {
    const names = this.session
      ? this.session.assigned().map(partitionName)
      : [...(this.topology?.refusedTopics.keys() ?? [])].map((topic) => `topic ${topic}`);
    const reasons = names.map((name) => this.problems.obstacle(name));
    return names.length > 0 && !reasons.includes(null)
      ? `Cannot read ${names[0]}: ${reasons[0]}`
      : null;
  }
}

/** Throws unless the extent is of the log that the position is in, and no older than it. */
function assertCurrent(extent: LogExtent, position: Position | undefined): void {
  if (!position) return;
  const [name, place] = [partitionName(extent), toPlace(position)];
  if (place.offset > extent.end || place.epoch > extent.epoch || otherTopic(extent, place)) {
    throw new Error(
      `the stored offset of ${name} belongs to an earlier log, or ${extent.leader} is out of date`,
    );
  }
}
