/** Takes a rebuild's steps in the background, and follows its progress whichever replica takes them. */
import type { Logger } from 'pino';
import { Subject } from 'rxjs';
import { Rebuild } from '../store/rebuild.js';
import type { State } from '../store/state.js';
import type { Store } from '../store/store.js';
import type { RebuildProgress } from './monitor.js';
import { describeRebuild } from './rebuild-progress.js';

/** A replica takes over a rebuild that has stood still for this long. */
const STALL_MS = 3000;
/** The pace is measured over about this long. */
const PACE_MS = 30_000;
const LOG_EVERY_MS = 10_000;

export class Rebuilder {
  progress: RebuildProgress | null = null;
  /** This replica has seen a rebuild to its end. */
  readonly finished$ = new Subject<void>();

  private readonly rebuild: Rebuild;
  private running: Promise<void> | null = null;
  private stopped = false;
  private failure: string | null = null;
  /** Of the rebuild under way, oldest first. Times are real, whatever the monitor's clock. */
  private sightings: { at: number; left: number }[] = [];
  private last = { edition: NaN, replayed: NaN, movedAt: 0, loggedAt: 0 };

  constructor(
    private readonly store: Store,
    private readonly keepRejected: () => number,
    private readonly logger: Logger,
  ) {
    this.rebuild = new Rebuild(store.ledger);
  }

  /** Takes note of the store's state, and steps in if nobody else is rebuilding. */
  observe(state: State): void {
    this.follow(state);
    const stalled = !this.store.shared || performance.now() - this.last.movedAt >= STALL_MS;
    if (state.replayed !== null && stalled) this.start();
  }

  start(): void {
    this.run().catch((error: Error) => {
      if (error.message !== this.failure)
        this.logger.error({ err: error }, 'The rebuild failed, and will be retried');
      this.failure = error.message;
    });
  }

  /** Resolves once no rebuild is under way. */
  async finish(): Promise<void> {
    while (!this.stopped && (await this.store.ledger.look()).state.replayed !== null)
      await this.run();
  }

  /** What has been rebuilt so far stays. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.running?.catch(() => undefined);
    this.finished$.complete();
  }

  private run(): Promise<void> {
    return (this.running ??= this.takeSteps().finally(() => (this.running = null)));
  }

  /** Of two replicas that both take steps, the one that is overtaken leaves the rest to the other. */
  private async takeSteps(): Promise<void> {
    while (!this.stopped) {
      const before = (await this.store.ledger.look()).state;
      this.follow(before);
      if (before.replayed === null) return;
      const step = await this.rebuild.step(this.keepRejected());
      this.failure = null;
      if (step === 'finished') this.finished$.next();
      if (step === 'overtaken' && this.store.ledger.edition.number === before.edition) return;
    }
  }

  private follow({ edition, replayed, horizon, head }: State): void {
    const now = performance.now();
    if (
      edition < this.last.edition ||
      (edition === this.last.edition && Number(replayed) < this.last.replayed)
    )
      return;
    if (replayed === null) {
      if (this.progress !== null) this.logger.info('The rebuild has finished');
      this.progress = null;
      this.last = { ...this.last, edition, replayed: 0 };
      return;
    }
    if (this.progress === null || replayed < this.last.replayed) {
      this.logger.info({ events: head - horizon }, 'Rebuilding from the journal');
      this.sightings = [];
      this.last.loggedAt = now;
    }
    if (edition !== this.last.edition || replayed !== this.last.replayed) {
      this.last = { ...this.last, edition, replayed, movedAt: now };
    }

    const left = head - replayed;
    this.sightings = [...this.sightings.filter(({ at }) => now - at <= PACE_MS), { at: now, left }];
    const [first] = this.sightings;
    const secondsLeft =
      left < first.left ? (left * (now - first.at)) / (first.left - left) / 1000 : null;
    this.progress = { done: 1 - left / (head - horizon), secondsLeft };
    if (now - this.last.loggedAt < LOG_EVERY_MS) return;
    this.last.loggedAt = now;
    this.logger.info(this.progress, `Rebuilding: ${describeRebuild(this.progress)}`);
  }
}
