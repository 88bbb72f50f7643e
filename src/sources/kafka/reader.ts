import { once, setMaxListeners } from 'node:events';
import { RecordList } from '../record-list.js';
import {
  partitionName,
  type Partition,
  type Position,
  type RecordBatch,
  type RecordSink,
} from '../record-sink.js';
import { groupBy } from '../../experiment/group-by.js';
import type { SchemaGate } from '../registry/gate.js';
import { toPlace, toPosition, unreadPlace } from './bookmark.js';
import { Cursor, type Move, type Tenure } from './cursor.js';
import { asError, messageOf } from './errors.js';
import { Lane, type LaneOwner } from './lane.js';
import type { LogExtent, Log } from './log.js';
import type { PartitionAssignment } from './member.js';
import { byName } from './partitions.js';
import { resume } from './resume.js';
import { sameLead, type Lead } from './topology.js';
import { unlessAborted } from './waiting.js';

export interface ReaderListener {
  stored(batches: readonly RecordBatch[]): void;
  /** A fetch for these partitions has been dealt with, whether or not it brought anything. */
  flowing(partitions: readonly Partition[]): void;
  /** It is tried again at the next `steer`. */
  blocked(partition: Partition, error: Error): void;
  lost(partition: Partition, loss: string): void;
  throttled(): void;
}

/** Another replica has written the position of a partition that this one was reading. */
export class Fenced extends Error {}

/**
 * Moves the records of assigned partitions into the sink. Every fetch starts at the position that
 * the previous commit stores, and every commit expects that position. So each record is stored once.
 *
 * Trouble with Kafka ends the tenure of the partitions concerned, and the next begins at their
 * stored positions. Trouble with the store ends the reader, and a new one starts from the store.
 */
export class Reader {
  private readonly halt = new AbortController();
  private readonly lanes = new Map<string | null, Lane>();
  private leads: readonly Lead[] = [];
  /**
   * These three go by the partition's name. The positions are null until they have been read, and
   * then are as the latest commits store them.
   */
  private positions: Map<string, Position> | null = null;
  private readonly tenures = new Map<string, Tenure>();
  /** The latest commit of each partition that this reader has claimed. It never rejects. */
  private readonly commits = new Map<string, Promise<void>>();

  constructor(
    private readonly log: Log,
    private readonly sink: RecordSink,
    private readonly gate: SchemaGate | null,
    private readonly assignment: PartitionAssignment,
    private readonly listener: ReaderListener,
  ) {
    // One listener for each broker, and a cluster may have any number.
    setMaxListeners(0, this.halt.signal);
  }

  /** Rejects with the store's failure, or with the signal's reason, once no commit is in flight. */
  async read(signal: AbortSignal): Promise<never> {
    const stop = (): void => this.halt.abort(signal.reason);
    signal.addEventListener('abort', stop, { signal: this.halt.signal });
    const halted = once(this.halt.signal, 'abort');
    try {
      this.positions = byName(
        await unlessAborted(this.sink.positions().catch(storeFailed), signal),
      );
      this.steer(this.leads);
    } catch (error) {
      this.halt.abort(error);
    }
    await halted;
    await Promise.all(this.commits.values());
    throw this.halt.signal.reason;
  }

  /** Begins a tenure for each assigned partition that has none under its present leadership. */
  steer(leads: readonly Lead[]): void {
    this.leads = leads;
    if (this.positions === null || this.halt.signal.aborted) return;
    const assigned = byName(this.assignment.partitions);
    const begun: Tenure[] = [];
    for (const lead of leads.filter((each) => assigned.has(partitionName(each)))) {
      const former = this.tenures.get(partitionName(lead));
      if (former && !former.ended && !supersedes(lead, former.lead)) continue;
      if (former) former.ended = true;
      const tenure = { lead, ended: false };
      this.tenures.set(partitionName(lead), tenure);
      begun.push(tenure);
    }
    for (const [leader, tenures] of groupBy(begun, ({ lead }) => lead.leader)) {
      this.claim(tenures)
        .then((cursors) => this.lane(leader).add(cursors))
        .catch((error: unknown) => this.halt.abort(error));
    }
  }

  /** Finds where each of one leader's partitions goes on, and stores that in this member's name. */
  private async claim(tenures: readonly Tenure[]): Promise<Cursor[]> {
    await Promise.all(tenures.flatMap(({ lead }) => this.commits.get(partitionName(lead)) ?? []));
    const watchedAt = performance.now();
    const extents = await this.log.extents(tenures.map(({ lead }) => lead));
    const cursors: Cursor[] = [];
    const moves: Move[] = [];
    for (const [index, tenure] of tenures.entries()) {
      const extent = extents[index];
      try {
        if (extent instanceof Error) throw extent;
        const move = await this.firstMove(tenure, extent);
        cursors.push(new Cursor(tenure, extent, move.place, watchedAt));
        moves.push(move);
      } catch (error) {
        this.end(tenure, asError(error));
      }
    }
    await this.store(moves);
    return cursors;
  }

  private async firstMove(tenure: Tenure, extent: LogExtent): Promise<Move> {
    const { start, epoch, topicId } = extent;
    const stored = this.positions?.get(partitionName(extent));
    const { place, loss } = stored
      ? await resume(this.log, extent, toPlace(stored))
      : { place: { ...unreadPlace(start), epoch, topicId }, loss: null };
    const owner = this.assignment.memberId;
    return {
      tenure,
      place: { ...place, owner },
      records: RecordList.of([]),
      losses: loss === null ? [] : [loss],
    };
  }

  private lane(leader: string | null): Lane {
    const owner: LaneOwner = {
      recordsPerCommit: this.sink.recordsPerCommit,
      admit: async ({ tenure, records }) => this.gate?.admit(tenure.lead.topic, records),
      store: (moves) => this.store(moves),
      flowing: (tenures) => {
        const current = tenures.filter((tenure) => this.current(tenure));
        if (current.length > 0) this.listener.flowing(current.map(({ lead }) => lead));
      },
      failed: (tenure, error) => this.end(tenure, error),
      throttled: () => this.listener.throttled(),
    };
    const lane = this.lanes.get(leader) ?? new Lane(this.log, owner, this.halt.signal);
    this.lanes.set(leader, lane);
    return lane;
  }

  private current(tenure: Tenure): boolean {
    return !tenure.ended && !this.halt.signal.aborted;
  }

  private end(tenure: Tenure, error: Error): void {
    if (this.current(tenure)) this.listener.blocked(tenure.lead, error);
    tenure.ended = true;
  }

  /** A failure halts the reader. */
  private async store(moves: readonly Move[]): Promise<void> {
    const due = moves.filter((move) => this.current(move.tenure) && !this.isStored(move));
    if (due.length === 0) return;
    const commit = this.commit(due).catch((error: unknown) => this.halt.abort(error));
    for (const { tenure } of due) this.commits.set(partitionName(tenure.lead), commit);
    await commit;
  }

  /** A partition that stays blocked is claimed again and again, which need not be written each time. */
  private isStored({ tenure, place }: Move): boolean {
    const name = partitionName(tenure.lead);
    const stored = this.positions?.get(name);
    return (
      this.commits.has(name) &&
      stored?.offset === place.offset &&
      stored.bookmark === toPosition(place).bookmark
    );
  }

  private async commit(moves: readonly Move[]): Promise<void> {
    const batches = moves.map(({ tenure: { lead }, place, records }): RecordBatch => {
      const expected = this.positions?.get(partitionName(lead)) ?? null;
      return {
        topic: lead.topic,
        partition: lead.partition,
        records,
        expected,
        next: toPosition(place),
      };
    });
    const earlier = batches.flatMap((batch) => this.commits.get(partitionName(batch)) ?? []);
    for (const batch of batches) this.positions?.set(partitionName(batch), batch.next);
    const commit =
      this.sink.prepare?.(batches) ?? ((): Promise<string> => this.sink.commit(batches));
    await Promise.all(earlier);
    if (this.halt.signal.aborted) return;
    if ((await commit().catch(storeFailed)) === 'fenced') throw new Fenced();
    this.listener.stored(batches);
    for (const { tenure, losses } of moves) {
      for (const loss of losses) this.listener.lost(tenure.lead, loss);
    }
  }
}

/** News of an earlier epoch is stale, and no reason to leave a leader that still serves. */
function supersedes(lead: Lead, current: Lead): boolean {
  return (
    !sameLead(lead, current) && (lead.topicId !== current.topicId || lead.epoch >= current.epoch)
  );
}

function storeFailed(error: unknown): never {
  throw new Error(`the store failed: ${messageOf(error)}`, { cause: error });
}
