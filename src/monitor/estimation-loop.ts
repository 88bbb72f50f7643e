/** Decides when an experiment's publisher steps: on new events, at due times, and after failures. */
import type { Logger } from 'pino';
import {
  asyncScheduler,
  defer,
  EMPTY,
  first,
  merge,
  of,
  repeat,
  Subject,
  switchMap,
  throttleTime,
  timer,
  type Observable,
  type Subscription,
} from 'rxjs';
import type { CellLayout } from '../store/layout.js';
import { FencedError } from '../store/publications.js';
import { exhaustLatest } from './exhaust-latest.js';
import { Publisher, type NextStep, type PublisherContext } from './publisher.js';
import { TimeSlicer } from './time-slicer.js';

/** A stream of commits causes one step in this time. */
const DEBOUNCE_MS = 100;
/** The clock may be set, or be a simulation's, so no timer trusts it for longer than this. */
const LONGEST_TIMER_MS = 1000;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 15_000;

export interface LoopContext extends PublisherContext {
  readonly logger: Logger;
}

export class EstimationLoop {
  /** Why the last step failed. A failure stays within its experiment. */
  failure: string | null = null;

  private readonly changes$ = new Subject<void>();
  private readonly nextSteps$ = new Subject<NextStep>();
  private readonly stopping = new AbortController();
  private readonly slicer = new TimeSlicer(this.stopping.signal);
  private readonly subscription: Subscription;
  private publisher: Publisher | null = null;
  private steps: Promise<unknown> = Promise.resolve();
  private retry = { at: 0, delay: FIRST_RETRY_MS };

  constructor(
    private readonly context: LoopContext,
    readonly layout: CellLayout,
  ) {
    const changes$ = this.changes$.pipe(
      throttleTime(DEBOUNCE_MS, asyncScheduler, { leading: true, trailing: true }),
    );
    const alarms$ = this.nextSteps$.pipe(
      switchMap(({ dueAt, delay }) =>
        merge(dueAt === null ? EMPTY : this.whenRead(dueAt), delay === null ? EMPTY : timer(delay)),
      ),
    );
    this.subscription = merge(changes$, alarms$, of('start'))
      .pipe(exhaustLatest(() => this.enqueue(false)))
      .subscribe();
  }

  /** Tells the loop that the experiment's cells have changed. */
  notify(): void {
    this.changes$.next();
  }

  async refresh(): Promise<void> {
    await this.enqueue(true);
  }

  /** Abandons a recomputation under way. The last publication stands. */
  async stop(): Promise<void> {
    this.subscription.unsubscribe();
    this.stopping.abort();
    await this.steps;
  }

  /** Emits once the clock has reached `time`, and the log has been read that far. */
  private whenRead(time: number): Observable<unknown> {
    const { clock, catchUp } = this.context;
    return defer(() => timer(Math.max(0, Math.min(time - clock(), LONGEST_TIMER_MS)))).pipe(
      repeat(),
      first(() => clock() >= time),
      switchMap(() => catchUp.reach(time)),
    );
  }

  private enqueue(urgent: boolean): Promise<unknown> {
    return (this.steps = this.steps.then(async () =>
      this.nextSteps$.next(await this.step(urgent)),
    ));
  }

  private async step(urgent: boolean): Promise<NextStep> {
    const wait = this.retry.at - performance.now();
    if (wait > 0 && !urgent) return { dueAt: null, delay: wait };
    try {
      this.stopping.signal.throwIfAborted();
      this.publisher ??= await Publisher.resume(this.context, this.layout, this.slicer);
      const next = await this.publisher.step(urgent);
      this.failure = null;
      this.retry = { at: 0, delay: FIRST_RETRY_MS };
      return next;
    } catch (error) {
      this.publisher = null;
      if (!this.stopping.signal.aborted && !(error instanceof FencedError)) this.report(error);
      const { delay } = this.retry;
      this.retry = { at: performance.now() + delay, delay: Math.min(2 * delay, LONGEST_RETRY_MS) };
      return { dueAt: null, delay };
    }
  }

  private report(error: unknown): void {
    const failure = error instanceof Error ? error.message : String(error);
    const experiment = this.layout.experiment.id;
    if (failure !== this.failure)
      this.context.logger.error(
        { err: error, experiment },
        'Estimation failed, and will be retried',
      );
    this.failure = failure;
  }
}
