/**
 * The monitor's stages, joined:
 *
 *     sources ─ decode ─ Writer ─ commits$ ─┬─ ExperimentTracker ─ EstimationLoop ─ Publisher ─ updates$
 *                                           └─ CatchUp (due times) ─┘
 *     ticks ─ poll the store: other processes' commits and publications, leases, recovery
 *           └ Rebuilder, Housekeeper: the work on the journal, in the background
 */
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { pino, type Logger } from 'pino';
import { exhaustMap, interval, ReplaySubject, takeUntil, type Observable } from 'rxjs';
import type { Config } from '../config/config.js';
import { estimateAll } from '../estimators/estimator.js';
import { assertEstimable } from '../estimators/overlap/diagnosis.js';
import type { ExperimentReport } from '../estimators/report.js';
import type { PeriodCells } from '../experiment/cells.js';
import { InputError } from '../experiment/input-error.js';
import type { RecordBatch, RecordSink } from '../sources/record-sink.js';
import { isRebuilding } from '../store/catalog.js';
import type { Commit } from '../store/commit.js';
import { Counts } from '../store/counters.js';
import type { PeriodRange } from '../store/publications.js';
import type { RejectedEvent, Totals } from '../store/records.js';
import { shownOf } from '../store/rejections.js';
import { Store } from '../store/store.js';
import type { Write } from '../store/write.js';
import { CatchUp, type LogEnds } from './catch-up.js';
import { ConfigurationWatch } from './configuration-watch.js';
import { ExperimentTracker } from './experiment-tracker.js';
import { Housekeeper } from './housekeeper.js';
import { writeOfEvents, writeOfLog } from './intake.js';
import { Leases } from './leases.js';
import type {
  Estimation,
  ExperimentState,
  ExperimentUpdate,
  Health,
  IngestOptions,
  IngestResult,
  Monitor,
} from './monitor.js';
import { Rebuilder } from './rebuilder.js';
import { withRejectedCheck } from './rejected-check.js';
import { StoreHealth } from './store-health.js';
import { storedReport } from './stored-report.js';
import { announceUpgrade } from './upgrade-notice.js';
import { Writer } from './writer.js';

export interface MonitorOptions {
  /** Epoch milliseconds. A simulation passes its own, and calls `refresh` after moving it. */
  readonly clock?: () => number;
  /** Nothing is logged without one. */
  readonly logger?: Logger;
  /** Given when a log feeds the monitor's `sink`, so that a backlog holds periods until it is read. */
  readonly logEnds?: LogEnds;
}

/** A store that is not shared changes behind the monitor only by commands such as `purge`. */
const POLL_MS = { shared: 1000, alone: 3000 };
/** PostgreSQL's commits cost a dozen round trips each, and unlike SQLite's do not hold the event loop. */
const RECORDS_PER_SHARED_COMMIT = 40_000;

/** Opens the configuration's store and starts estimating. It neither reads Kafka nor serves HTTP. */
export async function startMonitor(config: Config, options: MonitorOptions = {}): Promise<Monitor> {
  for (const experiment of config.experiments) assertEstimable(experiment);
  const store = await Store.open(config.store, 'monitor', { now: options.clock, config });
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
  private readonly tracker: ExperimentTracker;
  private readonly leases: Leases;
  private readonly watch: ConfigurationWatch;
  private readonly rebuilder: Rebuilder;
  private readonly housekeeper: Housekeeper;
  private readonly stop$ = new ReplaySubject<void>(1);
  private readonly counted = new Counts();
  private journal = { events: 0, bytes: 0 };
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
    this.writer = new Writer((writes) =>
      health.watch(store.commit(writes, this.config.rejected.keep)),
    );
    const { commits$ } = this.writer;
    const catchUp = new CatchUp({ logEnds, positions, commits$, stop$: this.stop$, clock, logger });
    const holder = randomUUID();
    this.leases = new Leases(store, holder, clock);
    this.watch = new ConfigurationWatch(this.leases, clock, logger);
    this.tracker = new ExperimentTracker(
      { store, health, catchUp, clock, logger, holder },
      this.leases,
    );
    this.rebuilder = new Rebuilder(store, () => this.config.rejected.keep, logger);
    this.housekeeper = new Housekeeper(store.ledger, logger);
    this.updates$ = this.tracker.updates$;
    this.estimations$ = this.tracker.estimations$.asObservable();
    this.sink = {
      schemas: store.schemas,
      ...(store.shared && { recordsPerCommit: RECORDS_PER_SHARED_COMMIT }),
      positions,
      prepare: (batches) => this.prepare(batches),
      commit: (batches) => this.prepare(batches)(),
    };
    commits$.subscribe((commit) => this.onCommit(commit));
    this.rebuilder.finished$.subscribe(() => void this.chore(() => this.poll()));
  }

  async start(): Promise<void> {
    await this.configure(this.config);
    await announceUpgrade(this.store, this.logger);
    await this.survey(true);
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
    const writing = writeOfEvents(events, origin, this.clock(), listed);
    const receipt = await this.writer.write(writing.then((write) => this.read(write)));
    if (receipt === 'fenced') throw new Error('A write without positions cannot be fenced.');
    const { rejected: rejectedByReason, ...counts } = receipt.counts.events();
    return { ...counts, rejected: receipt.listed, rejectedByReason };
  }

  experiments(): readonly ExperimentState[] {
    return this.tracker.states();
  }

  health(): Health {
    const { failing, failures } = this.storeHealth;
    return {
      unready: this.stopped ? 'stopping' : failing ? 'store-failing' : null,
      ...this.counted.totals(),
      storeFailures: failures,
      reloadFailed: this.reloadFailed,
      outdated: this.watch.outdated,
      journal: { ...this.journal, rebuild: this.rebuilder.progress },
    };
  }

  async report(id: string, range?: PeriodRange): Promise<ExperimentReport | null> {
    const experiment = this.tracker.experiment(id);
    if (experiment === undefined) return null;
    const rebuilding = isRebuilding(this.store.ledger.edition.listing(id), null);
    return (
      (await storedReport(this.store, id, range)) ??
      withRejectedCheck(
        { ...estimateAll(experiment, []), rebuilding },
        (await this.store.totals()).events,
        this.store.ledger.edition.catalog.removed,
      )
    );
  }

  async cells(id: string, first: number, last: number): Promise<PeriodCells[]> {
    const layout = this.tracker.layout(id);
    const periods: PeriodCells[] = [];
    if (layout)
      for await (const cells of this.store.periods.cells(layout, first, last)) periods.push(cells);
    return periods;
  }

  async rejected(limit: number): Promise<RejectedEvent[]> {
    const events: RejectedEvent[] = [];
    for await (const page of this.store.rejected(limit)) events.push(...page.map(shownOf));
    return events;
  }

  totals(): Promise<Totals> {
    return this.store.totals();
  }

  async refresh(): Promise<void> {
    // A failure is logged, and met again in the background.
    await this.rebuilder.finish().catch(() => undefined);
    await this.housekeeper.finish();
    await this.chore(() => this.poll(true));
    await this.tracker.refresh();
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
      await Promise.all([this.writer.stop(), this.rebuilder.stop(), this.housekeeper.stop()]);
      await this.tracker.stop();
      await this.store.close();
    }));
  }

  private async configure(config: Config): Promise<void> {
    // An experiment that has not changed stays the same object, and so keeps its estimator.
    const experiments = config.experiments.map((experiment) => {
      const running = this.tracker.experiment(experiment.id);
      return running && isDeepStrictEqual(running, experiment) ? running : experiment;
    });
    for (const experiment of experiments) assertEstimable(experiment);
    this.watch.own = (await this.store.register({ ...config, experiments })).configuration;
    this.config = { ...config, experiments };
    await this.tracker.configure(experiments);
    this.rebuilder.start();
  }

  /** Reads a write's records ahead of its commit, while no lock is held. */
  private prepare(batches: readonly RecordBatch[]): () => Promise<'stored' | 'fenced'> {
    let fallDue: () => void;
    const due = new Promise<void>((resolve) => (fallDue = resolve));
    const reading = this.read(writeOfLog(batches, this.clock()), due);
    // A failure is met at the commit.
    reading.catch(() => undefined);
    return async () => {
      fallDue();
      return (await this.writer.write(reading)) === 'fenced' ? 'fenced' : 'stored';
    };
  }

  private async read(write: Write, due?: Promise<void>): Promise<Write> {
    await write.read(this.store.ledger.edition, this.config.rejected.keep, due);
    return write;
  }

  private onCommit({ changed, counts }: Commit): void {
    for (const reason of Object.keys(counts.events().rejected)) {
      if (this.counted.get(`rejected:${reason}`) > 0) continue;
      this.logger.warn({ reason }, 'Events are being rejected. "switchwatch rejected" lists them');
    }
    this.counted.addAll(counts);
    for (const id of changed) this.tracker.notify(id);
  }

  private async poll(thoroughly = false): Promise<void> {
    if (this.stopped) return;
    // Failures are logged and counted as they are watched, and the next poll tries again.
    await Promise.allSettled([this.storeHealth.watch(this.survey(thoroughly))]);
    await Promise.allSettled([this.storeHealth.recover()]);
  }

  private async survey(thoroughly: boolean): Promise<void> {
    const { watch, store } = this;
    await this.leases.announce(watch.own, thoroughly || watch.outdated);
    if (
      watch.shouldRestore(store.ledger.edition.catalog.inForce, this.rebuilder.progress !== null)
    ) {
      await this.configure(this.config).catch((error: Error) => {
        if (!(error instanceof InputError)) throw error;
        this.logger.error(error.message);
      });
    }
    const { state, edition } = await store.ledger.look();
    watch.observe(edition.catalog.inForce);
    this.journal = { events: state.head - state.horizon, bytes: state.journal_bytes };
    this.rebuilder.observe(state);
    this.housekeeper.observe(state);
    await this.tracker.poll(!watch.outdated);
  }

  private chore(work: () => Promise<void>): Promise<void> {
    const done = this.chores.then(work);
    this.chores = done.catch(() => undefined);
    return done;
  }
}
