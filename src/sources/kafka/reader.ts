import { setMaxListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import {
  partitionName,
  type Partition,
  type Position,
  type RecordBatch,
  type RecordSink,
} from '../record-sink.js';
import { committedBatches, recordsOf } from './batches.js';
import { markOf, toPlace, toPosition, unreadPlace, type Place } from './bookmark.js';
import { messageOf } from './client.js';
import { FetchBudget } from './fetch-budget.js';
import type { Fetched } from './fetch.js';
import type { Extent, Log } from './log.js';
import type { Assignment } from './member.js';
import { byName, groupBy } from './partitions.js';
import { resume } from './resume.js';
import { pause, unlessAborted } from './waiting.js';

/** Once caught up, records gather for this long, so that a trickle is not a transaction each. */
const LINGER_MS = 50;
/** A topic may have been re-created unnoticed if no fetch has watched it for this long. */
const UNWATCHED_MS = 2500;

export interface ReaderListener {
  claimed(batches: readonly RecordBatch[]): void;
  /** A fetch has been dealt with. There are no batches if it brought nothing. */
  stored(batches: readonly RecordBatch[]): void;
  lost(partition: Partition, loss: string): void;
}

/** Another replica has written the position of a partition that this one was reading. */
export class Fenced extends Error {}

interface Cursor extends Extent {
  /** As stored, or as the commit in flight stores it. */
  place: Place;
  position: Position;
  /** Where the next fetch starts, which is ahead of the place by one fetch at most. */
  offset: number;
  /** Whether the broker had more to send than the last fetch brought. */
  behind: boolean;
}

/** What a fetch brought for a partition, up to `offset`. */
interface Stretch {
  readonly cursor: Cursor;
  readonly fetched: Fetched;
  readonly offset: number;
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
      cursors.push({ ...extent, place, position, offset: place.offset, behind: true });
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
    const fetches = this.fetches(leader, cursors);
    try {
      let fetching = fetches.next();
      for (;;) {
        const { value: stretches } = await fetching;
        fetching = fetches.next();
        // A failure is dealt with when its turn comes, after the commit.
        fetching.catch(() => undefined);
        // The request must be on its way before decoding takes the event loop.
        await setImmediate();
        const batches = await Promise.all(stretches.map(advance));
        this.halt.signal.throwIfAborted();
        await this.commit(batches);
        this.listener.stored(batches);
      }
    } catch (error) {
      this.halt.abort(error);
    }
  }

  /** Yields once for each fetch, and moves the cursors' offsets past it. */
  private async *fetches(
    leader: number,
    cursors: readonly Cursor[],
  ): AsyncGenerator<Stretch[], never> {
    const budget = new FetchBudget();
    let answeredAt = performance.now();
    for (;;) {
      const askedAt = performance.now();
      const limits = budget.limits(cursors.filter(({ behind }) => behind).length);
      const answer = byName(await this.wait(this.log.fetch(leader, cursors, limits)));
      if (performance.now() - answeredAt > UNWATCHED_MS) await this.assertSameLog(cursors);
      answeredAt = performance.now();

      const stretches: Stretch[] = [];
      let records = 0;
      for (const cursor of cursors) {
        const fetched = answer.get(partitionName(cursor));
        if (!fetched) continue;
        const offset = fetched.batches.at(-1)?.nextOffset ?? cursor.offset;
        if (offset > cursor.offset) stretches.push({ cursor, fetched, offset });
        cursor.offset = Math.max(cursor.offset, offset);
        cursor.behind = offset < fetched.lastStableOffset;
        for (const { count } of fetched.batches) records += count;
      }
      const behind = cursors.some((cursor) => cursor.behind);
      budget.observe(records, behind);
      yield stretches;

      const linger = askedAt + LINGER_MS - performance.now();
      if (linger > 0 && (!behind || stretches.length === 0)) await pause(linger, this.halt.signal);
    }
  }

  private async assertSameLog(cursors: readonly Cursor[]): Promise<void> {
    const extents = byName(await this.wait(this.log.extents()));
    for (const cursor of cursors) {
      const extent = extents.get(partitionName(cursor));
      const resumed = extent && (await this.wait(resume(this.log, extent, cursor.place)));
      if (resumed?.loss !== null) {
        throw new Error(`${partitionName(cursor)} changed while it was read`);
      }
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

/** Moves the cursor's place past the stretch, and gives the batch that stores the move. */
async function advance({ cursor, fetched, offset }: Stretch): Promise<RecordBatch> {
  const { topic, partition, place, position: expected } = cursor;
  const records = await recordsOf(committedBatches(fetched.batches, fetched.aborted), place.offset);
  const [oldest, latest] = [records.at(0), records.at(-1)];
  cursor.place = {
    ...place,
    offset,
    first: place.first ?? (oldest ? markOf(oldest) : null),
    last: latest ? markOf(latest) : place.last,
  };
  cursor.position = toPosition(cursor.place);
  return { topic, partition, records, expected, next: cursor.position };
}

function storeFailed(error: unknown): never {
  throw new Error(`the store failed: ${messageOf(error)}`, { cause: error });
}
