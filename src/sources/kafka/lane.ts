import { setImmediate } from 'node:timers/promises';
import { partitionName } from '../record-sink.js';
import { soundBatches } from './batches.js';
import type { Cursor, Move, Tenure } from './cursor.js';
import { lookCloser, logStretchOf, type Holder, type LogStretch } from './damage.js';
import { asError } from './errors.js';
import { FetchBudget } from './fetch-budget.js';
import type { Log } from './log.js';
import { byName } from './partitions.js';
import { unlessRefused, type Fetched } from './protocol/fetch.js';
import { resume } from './resume.js';
import { pause } from './waiting.js';

/** Once caught up, records gather for this long, so that a trickle is not a transaction each. */
const LINGER_MS = 50;
/** A topic may have been re-created unnoticed if no fetch has watched it for this long. */
const UNWATCHED_MS = 2500;

export interface LaneOwner {
  readonly recordsPerCommit?: number;
  /** Rejects if its records cannot be stored yet. */
  admit(move: Move): Promise<void>;
  /** It never rejects, and stores a partition's moves in the order of the calls. */
  store(moves: readonly Move[]): Promise<void>;
  /** A fetch has been dealt with, whether or not it brought these partitions anything. */
  flowing(tenures: readonly Tenure[]): void;
  failed(tenure: Tenure, error: Error): void;
  throttled(): void;
}

/** What one fetch did for each partition that it has an answer for. Null is nothing new. */
type Round = Map<Cursor, LogStretch | Error | null>;

/** Reads the partitions of one leader. One that fails leaves the lane, and the others go on. */
export class Lane {
  /** A broker fills a fetch in this order, so those that got something move to the back. */
  private cursors: Cursor[] = [];
  private readonly budget: FetchBudget;
  private running = false;
  private nextFetchAt = 0;

  constructor(
    private readonly log: Log,
    private readonly owner: LaneOwner,
    private readonly signal: AbortSignal,
  ) {
    this.budget = new FetchBudget(owner.recordsPerCommit);
  }

  /** Settles when the lane has run empty, or at once if it was already running. */
  async add(cursors: readonly Cursor[]): Promise<void> {
    this.cursors.unshift(...cursors);
    if (this.running) return;
    this.running = true;
    // While one round is stored, the next is decoded, and the one after that is fetched.
    let storing = Promise.resolve();
    for (let fetching = this.fetch(); fetching !== null;) {
      const round = await fetching;
      fetching = this.fetch();
      // The request must be on its way before decoding takes the event loop.
      await setImmediate();
      const { moves, flowing } = await this.sift(round);
      const earlier = storing;
      storing = Promise.all([earlier, this.owner.store(moves)]).then(() =>
        this.owner.flowing(flowing),
      );
      await (fetching === null ? storing : earlier);
      fetching ??= this.fetch();
    }
    this.running = false;
  }

  private async sift(round: Round): Promise<{ moves: Move[]; flowing: Tenure[] }> {
    const moves: Move[] = [];
    const flowing: Tenure[] = [];
    for (const [cursor, outcome] of round) {
      if (cursor.tenure.ended) continue;
      const move =
        outcome instanceof Error ? outcome : outcome && (await this.pass(cursor, outcome));
      if (move instanceof Error) {
        this.owner.failed(cursor.tenure, move);
        continue;
      }
      if (move) moves.push(move);
      flowing.push(cursor.tenure);
    }
    return { moves, flowing };
  }

  private async pass(cursor: Cursor, stretch: LogStretch): Promise<Move | Error> {
    const move = await cursor.advance(stretch);
    return this.owner.admit(move).then(() => move, asError);
  }

  /** Null if there is nothing left to read. It never rejects. */
  private fetch(): Promise<Round> | null {
    this.cursors = this.cursors.filter(({ tenure }) => !tenure.ended);
    if (this.cursors.length === 0 || this.signal.aborted) return null;
    const asked = [...this.cursors];
    return this.ask(asked)
      .catch((error: unknown): Round => new Map(asked.map((cursor) => [cursor, asError(error)])))
      .then((round) => {
        const waiting = this.cursors.filter((cursor) => !round.get(cursor));
        const served = asked.filter(
          (cursor) => round.get(cursor) && !(round.get(cursor) instanceof Error),
        );
        this.cursors = [...waiting, ...served];
        return round;
      });
  }

  /** Moves the cursors' offsets past what it brings. */
  private async ask(cursors: readonly Cursor[]): Promise<Round> {
    const linger = this.nextFetchAt - performance.now();
    if (linger > 0) await pause(linger, this.signal);
    const askedAt = performance.now();
    const limits = this.budget.limits(cursors.filter(({ behind }) => behind).length);
    const from = cursors.map(({ extent, offset }) => ({ ...extent, offset }));
    const answer = byName(await this.log.fetch(from, limits));
    if (answer.size === 0) {
      this.budget.throttled();
      this.owner.throttled();
    }

    const round: Round = new Map();
    const topics = new Map<string, Promise<boolean>>();
    let [records, bytes, moved] = [0, 0, false];
    for (const cursor of cursors) {
      const fetched = answer.get(partitionName(cursor.extent));
      if (!fetched) continue;
      try {
        const stretch = await this.step(cursor, fetched, bytes === 0);
        await this.watch(cursor, topics);
        round.set(cursor, stretch);
        if (stretch)
          [cursor.offset, cursor.damagedAt, moved] = [stretch.offset, stretch.damagedAt, true];
        cursor.behind = cursor.offset < fetched.lastStableOffset;
        for (const { count } of stretch?.batches ?? []) records += count;
      } catch (error) {
        round.set(cursor, asError(error));
      }
      bytes += fetched.bytes.length;
    }
    const behind = cursors.some((cursor) => cursor.behind);
    this.budget.observe(records, behind);
    this.nextFetchAt = behind && moved ? 0 : askedAt + LINGER_MS;
    return round;
  }

  /** `first` if no partition before this one got bytes: the broker then owes it a whole batch. */
  private async step(cursor: Cursor, fetched: Fetched, first: boolean): Promise<LogStretch | null> {
    const { extent, offset, damagedAt } = cursor;
    const { error, bytes, lastStableOffset } = unlessRefused(fetched);
    const { batches, fault } = soundBatches(bytes, offset, lastStableOffset);
    if (batches.at(0)?.firstOffset === offset) return logStretchOf(batches, fetched);
    const owed = first && offset < lastStableOffset;
    if (!error && !fault && !owed && batches.length === 0) return null;
    const holder: Holder = {
      probe: (at, maxBytes) => this.log.probe(extent, at, maxBytes),
      extent: () => this.log.extent(extent),
    };
    return lookCloser(holder, { offset, damagedAt });
  }

  /** Rejects if the topic was replaced while nobody looked. `topics` are those already asked for. */
  private async watch(cursor: Cursor, topics: Map<string, Promise<boolean>>): Promise<void> {
    const now = performance.now();
    if (now - cursor.watchedAt > UNWATCHED_MS) {
      const { topic, topicId } = cursor.extent;
      const same =
        topicId === null
          ? this.sameRecords(cursor)
          : (topics.get(topic) ?? this.log.hasTopic(cursor.extent));
      topics.set(topic, same);
      if (!(await same)) throw new Error('its log changed while it was read');
    }
    cursor.watchedAt = now;
  }

  private async sameRecords({ extent, place }: Cursor): Promise<boolean> {
    return (await resume(this.log, await this.log.extent(extent), place)).loss === null;
  }
}
