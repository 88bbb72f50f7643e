import { EventEmitter, once } from 'node:events';
import kafkajs from 'kafkajs';
import { groupBy } from '../../experiment/group-by.js';
import type { Partition, PartitionOffset } from '../record-sink.js';
import { Channel } from './channel.js';
import type { Cluster } from './cluster.js';
import { errorType } from './errors.js';
import type { Topology } from './topology.js';
import { pause, unlessAborted } from './waiting.js';

const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;

/** kafkajs's name for it. Members of one group must agree on it, whatever their release. */
const ASSIGNER = { name: 'RoundRobinAssigner', version: 0 };
const GROUP_COORDINATOR = 0;
const HEARTBEAT_MS = 1000;
const RETRY_MS = 250;
/** A coordinator that is frozen or out of date does not say that it has been replaced. */
const LOCATE_MS = 4000;
const LEAVE_MS = 3000;
const REJOIN = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID'];
/** Refusals that pass by themselves, as connection failures may. */
const PASSING = [
  'NOT_COORDINATOR_FOR_GROUP',
  'GROUP_COORDINATOR_NOT_AVAILABLE',
  'GROUP_LOAD_IN_PROGRESS',
];

export interface PartitionAssignment {
  readonly memberId: string;
  readonly partitions: readonly Partition[];
}

export interface MemberListener {
  assigned(assignment: PartitionAssignment): void;
  /** The member is out of the group for good. */
  failed(error: unknown): void;
}

/**
 * One stay in the consumer group. It only joins and sends heartbeats, however long the store takes;
 * records are fetched beside it by the reader. It needs no partition to have a leader.
 */
export class Member {
  private readonly leaving = new AbortController();
  private readonly events = new EventEmitter();
  private readonly groupId: string;
  private coordinator: Channel | null = null;
  private memberId = '';
  /** Null while it must join. */
  private generation: number | null = null;

  constructor(
    private readonly cluster: Cluster,
    private readonly topology: () => Topology,
  ) {
    this.groupId = cluster.settings.groupId;
  }

  /** `dead` are members known to be gone, whose sessions the group would otherwise wait out. */
  async join(dead: readonly string[], listener: MemberListener): Promise<void> {
    const { signal } = this.leaving;
    const { sessionTimeout } = this.cluster.settings;
    const unevicted = new Set(dead);
    void this.watchCoordinator();
    for (let heardAt = performance.now(); !signal.aborted;) {
      try {
        const coordinator = this.coordinator ?? (await this.locate());
        for (const memberId of unevicted) {
          await this.remove(coordinator, memberId);
          unevicted.delete(memberId);
        }
        if (this.generation === null) listener.assigned(await this.enter(coordinator));
        else await this.beat(coordinator, this.generation);
        heardAt = performance.now();
        await pause(Math.min(HEARTBEAT_MS, sessionTimeout / 4), signal);
      } catch (error) {
        const type = errorType(error);
        if (type !== undefined && REJOIN.includes(type)) {
          if (type === 'UNKNOWN_MEMBER_ID') this.memberId = '';
          [this.generation, heardAt] = [null, performance.now()];
          continue;
        }
        // The group outlives its coordinator, so reading goes on while the next is found.
        const passing = type === undefined || PASSING.includes(type);
        if (!passing || performance.now() - heardAt > sessionTimeout) return listener.failed(error);
        this.moveTo(null);
        await pause(RETRY_MS, signal);
      }
    }
  }

  /** Resolves when the coordinator next confirms the assignment. */
  async confirmed(signal: AbortSignal): Promise<void> {
    await once(this.events, 'heartbeat', { signal });
  }

  /** For lag tools only: reading never starts from these offsets. */
  async commit(offsets: readonly PartitionOffset[]): Promise<void> {
    const { coordinator, groupId, memberId, generation } = this;
    if (offsets.length === 0) return;
    if (coordinator === null || generation === null) throw new Error('not in the group');
    const topics = [...groupBy(offsets, ({ topic }) => topic)].map(([topic, group]) => ({
      topic,
      partitions: group.map(({ partition, offset }) => ({ partition, offset: String(offset) })),
    }));
    await coordinator.call((broker) =>
      broker.offsetCommit({ groupId, groupGenerationId: generation, memberId, topics }),
    );
  }

  /** Hands the partitions over at once if the broker answers; else the session runs out. */
  async leave(offsets: readonly PartitionOffset[]): Promise<void> {
    this.leaving.abort();
    const { coordinator, memberId } = this;
    const deadline = AbortSignal.timeout(LEAVE_MS);
    await unlessAborted(this.commit(offsets), deadline).catch(() => undefined);
    if (coordinator && memberId !== '') {
      await unlessAborted(this.remove(coordinator, memberId), deadline).catch(() => undefined);
    }
    this.moveTo(null);
  }

  private async enter(coordinator: Channel): Promise<PartitionAssignment> {
    const { groupId } = this;
    const { sessionTimeout } = this.cluster.settings;
    const topics = [...new Set(this.topology().leads.map(({ topic }) => topic))];
    const metadata = MemberMetadata.encode({
      version: ASSIGNER.version,
      topics,
      userData: Buffer.alloc(0),
    });
    const request = {
      groupId,
      memberId: this.memberId,
      sessionTimeout,
      // Rejoining waits for no batch, so a member that is slower than this is as good as dead.
      rebalanceTimeout: sessionTimeout,
      groupProtocols: [{ name: ASSIGNER.name, metadata }],
    };
    const { generationId, leaderId, memberId, members } = await coordinator.call(
      (broker) => broker.joinGroup(request),
      sessionTimeout,
    );
    this.memberId = memberId;
    const groupAssignment = leaderId === memberId ? deal(this.topology().leads, members) : [];
    const { memberAssignment } = await coordinator.call(
      (broker) => broker.syncGroup({ groupId, generationId, memberId, groupAssignment }),
      sessionTimeout,
    );
    this.generation = generationId;
    const partitions = Object.entries(MemberAssignment.decode(memberAssignment)?.assignment ?? {})
      .filter(([topic]) => topics.includes(topic))
      .flatMap(([topic, numbers]) => numbers.map((partition) => ({ topic, partition })));
    return { memberId, partitions };
  }

  private async beat(coordinator: Channel, groupGenerationId: number): Promise<void> {
    const { groupId, memberId } = this;
    await coordinator.call((broker) => broker.heartbeat({ groupId, groupGenerationId, memberId }));
    this.events.emit('heartbeat');
  }

  private async remove(coordinator: Channel, memberId: string): Promise<void> {
    const { groupId } = this;
    await coordinator
      .call((broker) => broker.leaveGroup({ groupId, memberId }))
      .catch((error: unknown) => {
        if (errorType(error) !== 'UNKNOWN_MEMBER_ID') throw error;
      });
  }

  private async watchCoordinator(): Promise<void> {
    const { signal } = this.leaving;
    for (await pause(LOCATE_MS, signal); !signal.aborted; await pause(LOCATE_MS, signal)) {
      await this.locate().catch(() => undefined);
    }
  }

  private async locate(): Promise<Channel> {
    const { cluster, groupId } = this;
    const { coordinator: found } = await cluster
      .channel(this.topology().informants[0], 'control')
      .call((broker) =>
        broker.findGroupCoordinator({ groupId, coordinatorType: GROUP_COORDINATOR }),
      );
    this.leaving.signal.throwIfAborted();
    const address = `${found.host}:${found.port}`;
    if (this.coordinator?.address === address) return this.coordinator;
    const channel = new Channel(address, cluster.settings, cluster.login);
    this.moveTo(channel);
    return channel;
  }

  private moveTo(coordinator: Channel | null): void {
    this.coordinator?.close();
    this.coordinator = coordinator;
  }
}

/** Deals the partitions round the members. */
function deal(
  partitions: readonly Partition[],
  members: readonly { memberId: string }[],
): { memberId: string; memberAssignment: Buffer }[] {
  const memberIds = members.map(({ memberId }) => memberId).sort();
  return memberIds.map((memberId, seat) => {
    const hand = partitions.filter((_, index) => index % memberIds.length === seat);
    const assignment = Object.fromEntries(
      [...groupBy(hand, ({ topic }) => topic)].map(([topic, group]) => [
        topic,
        group.map(({ partition }) => partition),
      ]),
    );
    const { version } = ASSIGNER;
    return {
      memberId,
      memberAssignment: MemberAssignment.encode({ version, assignment, userData: Buffer.alloc(0) }),
    };
  });
}
