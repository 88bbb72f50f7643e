import { setMaxListeners } from 'node:events';
import {
  partitionName,
  type Partition,
  type Position,
  type RecordBatch,
  type RecordSink,
} from '../record-sink.js';
import { markOf, toPlace, toPosition, unreadPlace, type Place } from './bookmark.js';
import { messageOf } from './client.js';
import { FetchBudget } from './fetch-budget.js';
import { committedRecords, offsetAfter, type Fetched } from './fetched.js';
import type { Extent, Log } from './log.js';
import type { Assignment } from './member.js';
import { byName, groupBy } from './partitions.js';
import { resume } from './resume.js';
import { pause, unlessAborted } from './waiting.js';

/** Once caught up, records gather for this long, so that a trickle is not a transaction each. */
const LINGER_MS = 50;
/** A topic may have been re-created unnoticed if no fetch has watched it for this long. */
const UNWATCHED_MS = 2500;
/** Fetches in a row that leave a partition behind and bring nothing, before the cause is sought. */
const STALLED_FETCHES = 10;

export interface ReaderListener {
  claimed(batches: readonly RecordBatch[]): void;
  /** A fetch has been dealt with. There are no batches if it brought nothing. */
  stored(batches: readonly RecordBatch[]): void;
  lost(partition: Partition, loss: string): void;
}

/** Another replica has written the position of a partition that this one was reading. */
export class Fenced extends Error {}

interface Cursor extends Extent {
  /** Runs ahead of the store by the commit in flight. */
  place: Place;
  position: Position;
  /** Whether the broker had more to send than the last fetch brought. */
  behind: boolean;
  stalledFetches: number;
}

/**
 * Moves the records of assigned partitions into the sink. Every fetch starts at the position that
 * the previous commit stores, and every commit expects that position; after any failure a new
 * reader starts from the store. So each record is stored once.
 */
export class Reader {
  private readonly halt = new AbortController();

  constructor(
    private readonly log: Log,
    private readonly sink: RecordSink,
    private readonly listener: ReaderListener,
  ) {
    // One listener for each broker, and a cluster may have any number.
    setMaxListeners(0, this.halt.signal);
  }

  /**
   * Rejects with the first failure, or with the signal's reason, once no commit is in flight.
   * It resolves only if there is no partition to read.
   */
  async read(assignment: Assignment, signal: AbortSignal): Promise<void> {
    const stop = (): void => this.halt.abort(signal.reason);
    signal.addEventListener('abort', stop);
    try {
      const cursors = await this.claim(assignment);
      const byLeader = groupBy(cursors, ({ leader }) => leader);
      await Promise.all([...byLeader].map(([leader, led]) => this.follow(leader, led)));
      this.halt.signal.throwIfAborted();
    } finally {
      signal.removeEventListener('abort', stop);
    }
  }

  /** Finds where each partition goes on, and stores that under this member's name. */
  private async claim({ memberId, partitions }: Assignment): Promise<Cursor[]> {
    const positions = byName(await this.wait(this.sink.positions().catch(storeFailed)));
    const extents = byName(await this.wait(this.log.extents()));
    const cursors: Cursor[] = [];
    const batches: RecordBatch[] = [];
    const losses: [Partition, string][] = [];
    for (const partition of partitions) {
      const extent = extents.get(partitionName(partition));
      if (!extent) throw new Error(`${partitionName(partition)} does not exist`);
      const stored = positions.get(partitionName(partition));
      const resumed = stored
        ? await this.wait(resume(this.log, extent, toPlace(stored)))
        : { place: unreadPlace(extent.start), loss: null };
      const place = { ...resumed.place, owner: memberId };
      const position = toPosition(place);
      cursors.push({ ...extent, place, position, behind: true, stalledFetches: 0 });
      batches.push({ ...partition, records: [], expected: stored ?? null, next: position });
      if (resumed.loss !== null) losses.push([partition, resumed.loss]);
    }
    await this.commit(batches);
    this.listener.claimed(batches);
    for (const [partition, loss] of losses) this.listener.lost(partition, loss);
    return cursors;
  }

  /** Reads one broker's partitions, fetching the next records while the last are being stored. */
  private async follow(leader: number, cursors: readonly Cursor[]): Promise<void> {
    const budget = new FetchBudget();
    let committing = Promise.resolve();
    let watchedAt = performance.now();
    try {
      for (;;) {
        const startedAt = performance.now();
        const from = cursors.map((cursor) => ({ ...cursor, offset: cursor.place.offset }));
        const limits = budget.limits(cursors.filter(({ behind }) => behind).length);
        const fetched = byName(await this.wait(this.log.fetch(leader, from, limits)));
        if (performance.now() - watchedAt > UNWATCHED_MS) await this.assertSameLog(cursors);
        watchedAt = performance.now();

        const batches = cursors.flatMap((cursor) =>
          advance(cursor, fetched.get(partitionName(cursor))),
        );
        const stalled = cursors.find(({ stalledFetches }) => stalledFetches >= STALLED_FETCHES);
        if (stalled) batches.push(...(await this.unstall(stalled)));
        const behind = cursors.some((cursor) => cursor.behind);
        budget.observe([...fetched.values()], behind);

        await committing;
        this.halt.signal.throwIfAborted();
        committing = this.commit(batches).then(
          () => this.listener.stored(batches),
          (error: unknown) => this.halt.abort(error),
        );
        const linger = startedAt + LINGER_MS - performance.now();
        if (linger > 0 && (!behind || batches.length === 0)) await pause(linger, this.halt.signal);
      }
    } catch (error) {
      this.halt.abort(error);
    }
    await committing;
  }

  private async assertSameLog(cursors: readonly Cursor[]): Promise<void> {
    const extents = byName(await this.wait(this.log.extents()));
    for (const cursor of cursors) {
      const extent = extents.get(partitionName(cursor));
      const resumed = extent && (await this.wait(resume(this.log, extent, cursor.place)));
      if (resumed?.loss !== null)
        throw new Error(`${partitionName(cursor)} changed while it was read`);
    }
  }

  /**
   * Asks for a stalled partition alone, since its next batch may be larger than its share of a
   * fetch. If even that brings nothing, compaction has left a batch without records, which kafkajs
   * does not show. Stepping over it is safe only in a compacted topic: in another, an empty answer
   * means that the broker is still loading the records from tiered storage.
   */
  private async unstall(cursor: Cursor): Promise<RecordBatch[]> {
    const from = cursor.place.offset;
    cursor.stalledFetches = 0;
    for (let offset = from; ; offset++) {
      const fetched = await this.wait(this.log.batchAt(cursor.leader, { ...cursor, offset }));
      if (fetched.messages.length > 0 || offset >= Number(fetched.lastStableOffset)) {
        return advance(cursor, fetched, offset);
      }
      if (offset === from && !(await this.wait(this.log.isCompacted(cursor.topic)))) return [];
    }
  }

  private async commit(batches: readonly RecordBatch[]): Promise<void> {
    if (batches.length === 0) return;
    if ((await this.sink.commit(batches).catch(storeFailed)) === 'fenced') throw new Fenced();
  }

  private wait<T>(work: Promise<T>): Promise<T> {
    return unlessAborted(work, this.halt.signal);
  }
}

/** Moves the cursor past what was fetched, and gives the batch that stores the move, if any. */
function advance(
  cursor: Cursor,
  fetched: Fetched | undefined,
  from: number = cursor.place.offset,
): RecordBatch[] {
  if (!fetched) return [];
  const offset = offsetAfter(fetched, from);
  const { topic, partition, place, position: expected } = cursor;
  cursor.behind = offset < Number(fetched.lastStableOffset);
  cursor.stalledFetches = cursor.behind && offset === place.offset ? cursor.stalledFetches + 1 : 0;
  if (offset === place.offset) return [];

  const [oldest, latest] = [fetched.messages.at(0), fetched.messages.at(-1)];
  cursor.place = {
    ...place,
    offset,
    first: place.first ?? (oldest ? markOf(oldest) : null),
    last: latest ? markOf(latest) : place.last,
  };
  cursor.position = toPosition(cursor.place);
  const records = committedRecords(fetched, from);
  return [{ topic, partition, records, expected, next: cursor.position }];
}

function storeFailed(error: unknown): never {
  throw new Error(`the store failed: ${messageOf(error)}`, { cause: error });
}
