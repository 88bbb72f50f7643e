import { EventEmitter, once } from 'node:events';
import type { Broker, Cluster, Consumer } from 'kafkajs';
import type { KafkaSettings } from '../../config/kafka.js';
import type { Partition, PartitionOffset } from '../record-sink.js';
import { Client, errorType } from './client.js';
import { unlessAborted } from './waiting.js';

const HEARTBEAT_MS = 1000;
const LEAVE_MS = 3000;

export interface Assignment {
  readonly memberId: string;
  readonly partitions: readonly Partition[];
}

export interface MemberListener {
  assigned(assignment: Assignment): void;
  /** The member is out of the group for good. */
  failed(error: unknown): void;
}

interface Coordinator extends Broker {
  leaveGroup(request: { groupId: string; memberId: string }): Promise<unknown>;
}

/**
 * One stay in the consumer group. The consumer has every topic paused, so all it does is join and
 * send heartbeats, however long the store takes; records are fetched beside it by the reader.
 */
export class Member {
  private readonly client: Client;
  private readonly consumer: Consumer;
  private readonly cluster: Cluster;
  private readonly events = new EventEmitter();
  private silence: NodeJS.Timeout | undefined;

  constructor(private readonly settings: KafkaSettings) {
    const heartbeatInterval = Math.min(HEARTBEAT_MS, settings.sessionTimeout / 4);
    this.client = new Client(settings);
    ({ consumer: this.consumer, cluster: this.cluster } = this.client.consumer({
      groupId: settings.groupId,
      sessionTimeout: settings.sessionTimeout,
      // Rejoining waits for no batch, so a member that is slower than this is as good as dead.
      rebalanceTimeout: settings.sessionTimeout,
      // A paused consumer sleeps for maxWaitTimeInMs, then beats if the interval has passed.
      maxWaitTimeInMs: heartbeatInterval,
      heartbeatInterval: heartbeatInterval / 2,
      retry: {
        retries: 4,
        initialRetryTime: 50,
        maxRetryTime: 400,
        restartOnFailure: () => Promise.resolve(false),
      },
    }));
  }

  /** `dead` are members known to be gone, whose sessions the group would otherwise wait out. */
  async join(
    topics: readonly string[],
    dead: readonly string[],
    listener: MemberListener,
  ): Promise<void> {
    const { consumer, settings } = this;
    // Longer than any join or request may take, so only a consumer that hangs stays silent so long.
    const patience = 2 * settings.sessionTimeout + settings.requestTimeout;
    const giveUp = (): void =>
      listener.failed(new Error('the coordinator has not been heard from'));
    this.silence = setTimeout(giveUp, patience).unref();
    this.events.on('heartbeat', () => this.silence?.refresh());
    consumer.on(consumer.events.GROUP_JOIN, ({ payload: { memberId, memberAssignment } }) => {
      consumer.pause(topics.map((topic) => ({ topic })));
      const partitions = Object.entries(memberAssignment).flatMap(([topic, numbers]) =>
        numbers.map((partition) => ({ topic, partition })),
      );
      listener.assigned({ memberId, partitions });
    });
    consumer.on(consumer.events.HEARTBEAT, () => void this.events.emit('heartbeat'));
    consumer.on(consumer.events.CRASH, ({ payload }) => listener.failed(payload.error));
    try {
      await consumer.connect();
      await consumer.subscribe({ topics: [...topics], fromBeginning: true });
      await this.evict(dead);
      // It resolves even if the join failed: only the events above tell.
      await consumer.run({ autoCommit: false });
    } catch (error) {
      listener.failed(error);
    }
  }

  /** Resolves when the coordinator next confirms the assignment. */
  async confirmed(signal: AbortSignal): Promise<void> {
    await once(this.events, 'heartbeat', { signal });
  }

  /** For lag tools only: reading never starts from these offsets. */
  async commit(offsets: readonly PartitionOffset[]): Promise<void> {
    await this.consumer.commitOffsets(
      offsets.map(({ topic, partition, offset }) => ({ topic, partition, offset: String(offset) })),
    );
  }

  /** Hands the partitions over at once if the broker answers; else the session runs out. */
  async leave(offsets: readonly PartitionOffset[]): Promise<void> {
    clearTimeout(this.silence);
    this.silence = undefined;
    const deadline = AbortSignal.timeout(LEAVE_MS);
    await unlessAborted(this.commit(offsets), deadline).catch(() => undefined);
    await unlessAborted(this.consumer.disconnect(), deadline).catch(() => undefined);
    this.client.destroy();
  }

  private async evict(memberIds: readonly string[]): Promise<void> {
    const { groupId } = this.settings;
    for (const memberId of memberIds) {
      const coordinator = (await this.cluster.findGroupCoordinator({ groupId })) as Coordinator;
      await coordinator.leaveGroup({ groupId, memberId }).catch((error: unknown) => {
        if (errorType(error) !== 'UNKNOWN_MEMBER_ID') throw error;
      });
    }
  }
}
