/**
 * The monitor's stages, joined:
 *
 *     sources ─ decode ─ Writer ─ commits$ ─┬─ Board ─ EstimationLoop ─ Publisher ─ updates$
 *                                           └─ CatchUp ─┘ (due times)
 *     ticks ─ poll the store: other processes' commits and publications, leases, recovery
 */
import { isDeepStrictEqual } from 'node:util';
import { pino, type Logger } from 'pino';
import { exhaustMap, interval, ReplaySubject, takeUntil, type Observable } from 'rxjs';
import type { Config } from '../config/config.js';
import { assertEstimable } from '../estimators/diagnosis.js';
import { estimateAll } from '../estimators/estimator.js';
import type { ExperimentReport } from '../estimators/report.js';
import { EventDecoder } from '../events/decoder.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { RecordSink } from '../sources/record-sink.js';
import type { Commit } from '../store/commit.js';
import { Tally } from '../store/counters.js';
import type { RejectedEvent, Totals } from '../store/records.js';
import { listing } from '../store/rejections.js';
import { Store } from '../store/store.js';
import { Board } from './board.js';
import { CatchUp, type LogEnds } from './catch-up.js';
import { decodeEvents, decodeLog } from './intake.js';
import type {
  Estimation,
  ExperimentState,
  ExperimentUpdate,
  Health,
  IngestOptions,
  IngestResult,
  Monitor,
} from './monitor.js';
import { StoreHealth } from './store-health.js';
import { Writer } from './writer.js';

export interface MonitorOptions {
  /** Epoch milliseconds. A simulation passes its own, and calls `refresh` after moving it. */
  readonly clock?: () => number;
  /** Nothing is logged without one. */
  readonly logger?: Logger;
  /** Given when a log feeds the monitor's `sink`, so that a backlog holds periods until it is read. */
  readonly logEnds?: LogEnds;
}

/** A store that is not shared changes behind the monitor only by `rejected --resend`. */
const POLL_MS = { shared: 1000, alone: 3000 };

/** Opens the configuration's store and starts estimating. It neither reads Kafka nor serves HTTP. */
export async function startMonitor(config: Config, options: MonitorOptions = {}): Promise<Monitor> {
  const store = await Store.open(config.store, 'monitor');
  const monitor = new LiveMonitor(store, config, options);
  try {
    await monitor.start();
  } catch (error) {
    await monitor.stop();
    throw error;
  }
  return monitor;
}

class LiveMonitor implements Monitor {
  readonly updates$: Observable<ExperimentUpdate>;
  readonly estimations$: Observable<Estimation>;
  readonly sink: RecordSink;

  private readonly clock: () => number;
  private readonly logger: Logger;
  private readonly storeHealth: StoreHealth;
  private readonly writer: Writer;
  private readonly board: Board;
  private readonly stop$ = new ReplaySubject<void>(1);
  private readonly counted = new Tally();
  private decoder: EventDecoder;
  private reloadFailed = false;
  /** Polls, reloads and the stop take turns. */
  private chores: Promise<unknown> = Promise.resolve();
  private stopped: Promise<void> | null = null;

  constructor(
    private readonly store: Store,
    private config: Config,
    { clock = Date.now, logger = pino({ enabled: false }), logEnds }: MonitorOptions,
  ) {
    const health = new StoreHealth(store, logger);
    const positions = (): ReturnType<RecordSink['positions']> => health.watch(store.positions());
    this.clock = clock;
    this.logger = logger;
    this.storeHealth = health;
    this.decoder = new EventDecoder(config, { now: clock });
    this.writer = new Writer((writes) =>
      health.watch(store.commit(writes, this.config.rejected.keep, clock)),
    );
    const { commits$ } = this.writer;
    const catchUp = new CatchUp({ logEnds, positions, commits$, stop$: this.stop$, clock, logger });
    this.board = new Board({ store, health, catchUp, clock, logger });
    this.updates$ = this.board.updates$.asObservable();
    this.estimations$ = this.board.estimations$.asObservable();
    this.sink = {
      positions,
      commit: async (batches) => {
        const receipt = await this.writer.write(decodeLog(this.decoder, batches, clock()));
        return receipt === 'fenced' ? 'fenced' : 'stored';
      },
    };
    commits$.subscribe((commit) => this.onCommit(commit));
  }

  async start(): Promise<void> {
    await this.configure(this.config);
    await this.board.poll();
    interval(this.store.shared ? POLL_MS.shared : POLL_MS.alone)
      .pipe(
        exhaustMap(() => this.chore(() => this.poll())),
        takeUntil(this.stop$),
      )
      .subscribe();
  }

  async ingest(
    events: readonly unknown[],
    origin = 'ingest',
    { listed }: IngestOptions = {},
  ): Promise<IngestResult> {
    const decoding = decodeEvents(this.decoder, events, origin, this.clock());
    const receipt = await this.writer.write(decoding.then(({ write }) => write));
    if (receipt === 'fenced') throw new Error('A write without positions cannot be fenced.');
    const { reasons } = await decoding;
    const rejectedByReason: Record<string, number> = {};
    for (const { reason } of reasons)
      rejectedByReason[reason] = (rejectedByReason[reason] ?? 0) + 1;
    return { ...receipt, rejected: reasons.slice(0, listed), rejectedByReason };
  }

  experiments(): readonly ExperimentState[] {
    return this.board.states();
  }

  health(): Health {
    const { failing, failures } = this.storeHealth;
    return {
      unready: this.stopped ? 'stopping' : failing ? 'store-failing' : null,
      ...this.counted.totals(),
      storeFailures: failures,
      reloadFailed: this.reloadFailed,
    };
  }

  async report(id: string): Promise<ExperimentReport | null> {
    const layout = this.board.layout(id);
    if (layout === undefined) return null;
    return (await this.store.publications.report(id)) ?? estimateAll(layout.experiment, []);
  }

  async cells(id: string, first: number, last: number): Promise<PeriodCells[]> {
    const layout = this.board.layout(id);
    const periods: PeriodCells[] = [];
    if (layout)
      for await (const cells of this.store.periods.cells(layout, first, last)) periods.push(cells);
    return periods;
  }

  async rejected(limit: number): Promise<RejectedEvent[]> {
    const events: RejectedEvent[] = [];
    for await (const page of this.store.rejected(limit)) events.push(...page.map(listing));
    return events;
  }

  totals(): Promise<Totals> {
    return this.store.totals();
  }

  async refresh(): Promise<void> {
    await this.chore(() => this.poll());
    await this.board.refresh();
  }

  reload(load: () => Config | Promise<Config>): Promise<void> {
    return this.chore(async () => {
      try {
        if (this.stopped) throw new Error('The monitor is stopping.');
        await this.configure(await load());
        this.reloadFailed = false;
      } catch (error) {
        this.reloadFailed = true;
        throw error;
      }
      await this.poll();
    });
  }

  stop(): Promise<void> {
    return (this.stopped ??= this.chore(async () => {
      this.stop$.next();
      await this.writer.stop();
      await this.board.stop();
      await this.store.close();
    }));
  }

  private async configure(config: Config): Promise<void> {
    // An experiment that has not changed stays the same object, and so keeps its estimator.
    const experiments = config.experiments.map((experiment) => {
      const running = this.board.layout(experiment.id)?.experiment;
      return running && isDeepStrictEqual(running, experiment) ? running : experiment;
    });
    for (const experiment of experiments) assertEstimable(experiment);
    const decoder = new EventDecoder({ ...config, experiments }, { now: this.clock });
    const layouts = await this.store.register(experiments);
    this.config = config;
    this.decoder = decoder;
    await this.board.configure(layouts);
  }

  private onCommit({ changed, counted }: Commit): void {
    for (const [name, amount] of counted.entries()) {
      if (name.startsWith('rejected:') && this.counted.get(name) === 0) {
        this.logger.warn(
          { reason: name.slice('rejected:'.length) },
          'Events are being rejected. "switchwatch rejected" lists them',
        );
      }
      this.counted.add(name, amount);
    }
    for (const id of changed) this.board.notify(id);
  }

  private async poll(): Promise<void> {
    if (this.stopped) return;
    // Failures are logged and counted as they are watched, and the next poll tries again.
    await Promise.allSettled([this.storeHealth.watch(this.board.poll())]);
    await Promise.allSettled([this.storeHealth.recover()]);
  }

  private chore(work: () => Promise<void>): Promise<void> {
    const done = this.chores.then(work);
    this.chores = done.catch(() => undefined);
    return done;
  }
}
