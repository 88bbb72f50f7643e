/**
 * Knows up to what time the log has been read. It notes the ends of all partitions at one instant,
 * and waits for the stored positions to pass them. Positions are shared, so this covers every
 * replica; the noted ends do not move, so steady traffic cannot put it off; and a partition without
 * records has nothing to wait for.
 */
import type { Logger } from 'pino';
import {
  BehaviorSubject,
  defer,
  filter,
  first,
  firstValueFrom,
  merge,
  of,
  Subject,
  takeUntil,
  timer,
  type Observable,
} from 'rxjs';
import { partitionName, type PartitionOffset } from '../sources/record-sink.js';
import { exhaustLatest } from './exhaust-latest.js';

/** The end of every partition that has records, whichever replica reads it. */
export type LogEnds = () => Promise<readonly PartitionOffset[]>;

export interface CatchUpSources {
  /** Absent when there is no log, and so never a backlog. */
  readonly logEnds: LogEnds | undefined;
  readonly positions: () => Promise<readonly PartitionOffset[]>;
  /** This replica's commits. Those of the others are found by polling. */
  readonly commits$: Observable<unknown>;
  readonly stop$: Observable<unknown>;
  readonly clock: () => number;
  readonly logger: Logger;
}

const POLL_MS = 100;
const RETRY_MS = 1000;
/** Ends that no position has come closer to for this long may be those of a log since replaced. */
const STALL_MS = 5000;

export class CatchUp {
  private readonly readThrough$ = new BehaviorSubject(-Infinity);
  private readonly requests$ = new Subject<void>();
  private wanted = -Infinity;
  private stopped = false;
  /** Why new periods wait. Each reason is logged once. */
  private failure: string | null = null;

  constructor(private readonly sources: CatchUpSources) {
    this.requests$
      .pipe(
        exhaustLatest(() => this.pursue()),
        takeUntil(sources.stop$),
      )
      .subscribe({
        complete: () => {
          this.stopped = true;
          this.readThrough$.complete();
        },
      });
  }

  /** Every record that was in the log at this time is stored. */
  readThrough(): number {
    return this.sources.logEnds ? this.readThrough$.value : this.sources.clock();
  }

  /** Emits once the log has been read through `time`, which must not lie in the future. */
  reach(time: number): Observable<unknown> {
    if (!this.sources.logEnds) return of(time);
    return defer(() => {
      this.wanted = Math.max(this.wanted, time);
      this.requests$.next();
      return this.readThrough$.pipe(
        filter((through) => through >= time),
        first(undefined, time),
      );
    });
  }

  private async pursue(): Promise<void> {
    const { logEnds, clock, logger } = this.sources;
    while (logEnds && !this.stopped && this.readThrough$.value < this.wanted) {
      try {
        const time = Math.max(clock(), this.wanted);
        if (await this.passed(await logEnds())) this.readThrough$.next(time);
        this.failure = null;
      } catch (error) {
        if (this.failure !== String(error) && !this.stopped) {
          logger.warn(
            { err: error },
            'New periods wait: cannot tell how far the log has been read',
          );
        }
        this.failure = String(error);
        await this.pause(timer(RETRY_MS));
      }
    }
  }

  /** False if reading has stalled short of the ends. */
  private async passed(ends: readonly PartitionOffset[]): Promise<boolean> {
    let [closest, giveUpAt] = [Infinity, Infinity];
    while (!this.stopped && performance.now() < giveUpAt) {
      const positions = await this.sources.positions();
      const stored = new Map(
        positions.map((position) => [partitionName(position), position.offset]),
      );
      const behind = ends.reduce(
        (sum, end) => sum + Math.max(0, end.offset - (stored.get(partitionName(end)) ?? 0)),
        0,
      );
      if (behind === 0) return true;
      if (behind < closest) [closest, giveUpAt] = [behind, performance.now() + STALL_MS];
      await this.pause(merge(this.sources.commits$, timer(POLL_MS)));
    }
    return false;
  }

  private pause(until$: Observable<unknown>): Promise<unknown> {
    return firstValueFrom(merge(until$, this.sources.stop$));
  }
}
