/** Keeps one experiment's stored estimates in step with its stored cells, while holding its lease. */
import { withDecision } from '../estimators/decision/decide.js';
import type { ExperimentSummary } from '../estimators/report.js';
import { endTimeOf } from '../experiment/ending.js';
import { nextMaturing } from '../experiment/maturity.js';
import type { CellLayout } from '../store/layout.js';
import { FIRST_PERIOD } from '../store/periods.js';
import type { EstimateRow, Published, Ticket } from '../store/publications.js';
import type { Publication } from '../store/records.js';
import type { Store } from '../store/store.js';
import type { CatchUp } from './catch-up.js';
import { Checkpoints } from './checkpoints.js';
import { historyChecks } from './history-checks.js';
import { advanceHorizon, retreatFromStrays } from './horizon.js';
import type { Estimation } from './monitor.js';
import type { StoreHealth } from './store-health.js';
import type { TimeSlicer } from './time-slicer.js';

/** A long recomputation hands its rows to the store in lots of about this many estimates. */
const ESTIMATES_PER_WRITE = 60;
/** After a revision, the next waits this many times as long, so late events cannot hog a core. */
const REST_FACTOR = 3;

export interface PublisherContext {
  readonly store: Store;
  readonly health: StoreHealth;
  readonly catchUp: CatchUp;
  /** This process's name in leases. */
  readonly holder: string;
  readonly clock: () => number;
  readonly onPublished: (serial: number, published: Published, work: Estimation) => void;
}

/** When to step again, if no event comes first. */
export interface NextStep {
  /** By the monitor's clock. */
  readonly dueAt: number | null;
  /** In real milliseconds. */
  readonly delay: number | null;
}

/** After a step has thrown, its publisher is spent: resume another from the store. */
export class Publisher {
  private readonly checkpoints: Checkpoints;
  private horizon: number;
  /** The time by which periods were last found due and mature. */
  private judgedAt: number;
  /** The generation's revision up to which changes have been noticed. */
  private revision: number;
  /** Why the stored estimates are out of date, if they are. At first, they may be another configuration's. */
  private stale: { advanced: boolean; revised: boolean } | null = {
    advanced: true,
    revised: false,
  };
  private publication: Publication | null;
  /** The cells are another generation's than were last published, so all of them look changed. */
  private rebuilt: boolean;
  private restUntil = 0;

  private constructor(
    private readonly context: PublisherContext,
    private readonly layout: CellLayout,
    private readonly slicer: TimeSlicer,
    private ticket: Ticket,
    published: Published | null,
  ) {
    const { experiment, generation, numbering } = layout;
    this.checkpoints = new Checkpoints(experiment);
    this.rebuilt = published !== null && (published.generation ?? experiment.id) !== generation.id;
    const numberedAlike = (published?.numbering ?? numbering) === numbering;
    this.horizon = (numberedAlike ? published?.horizon : null) ?? FIRST_PERIOD;
    this.judgedAt = published?.judgedAt ?? 0;
    this.revision = this.rebuilt ? 0 : (published?.revision ?? 0);
    this.publication = published?.publication ?? null;
  }

  static async resume(
    context: PublisherContext,
    layout: CellLayout,
    slicer: TimeSlicer,
  ): Promise<Publisher> {
    const { store, health, holder } = context;
    const experiment = layout.experiment.id;
    const { serial, published } = await store.publications.current(experiment);
    const ticket = { experiment, holder, serial, basis: layout.basis ?? '' };
    await health.watch(store.publications.discardStaged(ticket));
    await slicer.share();
    return new Publisher(context, layout, slicer, ticket, published);
  }

  /** Publishes what has fallen due or changed. Unless `urgent`, a mere revision may be put off. */
  async step(urgent: boolean): Promise<NextStep> {
    await this.slicer.share();
    const dueAt = await this.notice();
    if (this.stale === null) return { dueAt, delay: null };
    const { advanced, revised } = this.stale;
    const started = performance.now();
    if (!advanced && !urgent && started < this.restUntil) {
      return { dueAt, delay: this.restUntil - started };
    }

    const { published, periods } = await this.recompute(revised);
    const elapsed = performance.now() - started;
    if (revised) this.restUntil = performance.now() + REST_FACTOR * elapsed;
    const { experiment, serial } = this.ticket;
    this.context.onPublished(serial, published, {
      experiment,
      seconds: elapsed / 1000,
      periods,
      revision: revised,
    });
    return { dueAt, delay: null };
  }

  /** Takes in the changes to the cells and the passing of time. Gives the next due time. */
  private async notice(): Promise<number | null> {
    const { periods } = this.context.store;
    const { layout, rebuilt } = this;
    this.rebuilt = false;
    // What was due when the last generation was judged has been read, and so is in this one.
    const time = Math.max(this.context.catchUp.readThrough(), rebuilt ? this.judgedAt : -Infinity);
    const changed = await periods.changedSince(layout, this.revision);
    this.revision = changed.reduce(
      (latest, { revision }) => Math.max(latest, revision),
      this.revision,
    );

    const judged = { horizon: this.horizon, judgedAt: this.judgedAt };
    const shown = await retreatFromStrays(periods, layout, judged, rebuilt ? [] : changed);
    const { horizon, nextDueAt } = await advanceHorizon(periods, layout, shown, time);
    const earliest = changed.at(0)?.period ?? Infinity;
    const revised = !rebuilt && earliest <= Math.min(this.horizon, horizon);
    const isTime = this.nextByClock(horizon) <= time;
    const advanced = horizon !== this.horizon || isTime;
    this.checkpoints.rewind(earliest - 1);
    if (advanced || revised) {
      this.stale = {
        advanced: advanced || (this.stale?.advanced ?? false),
        revised: revised || (this.stale?.revised ?? false),
      };
      this.horizon = horizon;
      this.judgedAt = Math.max(this.judgedAt, time);
    }
    const dueAt = Math.min(nextDueAt ?? Infinity, this.nextByClock(horizon));
    return dueAt < Infinity ? dueAt : null;
  }

  /** When time alone next changes the summary: a period matures, or the experiment ends. */
  private nextByClock(horizon: number): number {
    const { experiment } = this.layout;
    const end = endTimeOf(experiment);
    return Math.min(
      nextMaturing(experiment, horizon, this.judgedAt),
      end > this.judgedAt ? end : Infinity,
    );
  }

  private async recompute(revised: boolean): Promise<{ published: Published; periods: number }> {
    const { store, health, clock } = this.context;
    const { layout, checkpoints, ticket, horizon, judgedAt, revision } = this;
    const last = (await store.periods.lastObserved(layout, horizon)) ?? FIRST_PERIOD;
    checkpoints.rewind(last);
    checkpoints.mature(judgedAt);
    const from = checkpoints.period + 1;

    let rows: EstimateRow[] = [];
    let periods = 0;
    for await (const cells of store.periods.cells(layout, from, last)) {
      const results = checkpoints.advance(cells, last);
      periods++;
      if (results.some((result) => result !== null)) rows.push({ period: cells.period, results });
      if (rows.length * results.length >= ESTIMATES_PER_WRITE) {
        await health.watch(store.publications.stage(ticket, rows));
        rows = [];
      }
      await this.slicer.share();
    }

    const summary = checkpoints.summary();
    const checks = [...summary.checks, ...(await historyChecks(store.periods, layout))];
    const publication = nextPublication(
      this.publication,
      withDecision({ ...summary, checks }),
      revised,
      clock(),
    );
    const { generation, numbering } = layout;
    const source = { basis: ticket.basis, generation: generation.id, numbering };
    const published = { publication, ...source, revision, horizon, judgedAt };
    await health.watch(store.publications.publish(ticket, from, rows, published));
    this.ticket = { ...ticket, serial: ticket.serial + 1 };
    this.publication = publication;
    this.stale = null;
    return { published, periods };
  }
}

function nextPublication(
  before: Publication | null,
  summary: ExperimentSummary,
  revised: boolean,
  now: number,
): Publication {
  const verdictChangedAt = summary.results.map(({ metric, contrast, verdict }) => {
    const same = before?.summary.results.findIndex(
      (old) => old.metric === metric && old.contrast === contrast && old.verdict === verdict,
    );
    return before?.verdictChangedAt[same ?? -1] ?? now;
  });
  const moved = summary.lastPeriod !== (before?.summary.lastPeriod ?? null);
  return {
    summary,
    publishedAt: moved ? now : (before?.publishedAt ?? null),
    updatedAt: now,
    revisions: (before?.revisions ?? 0) + Number(revised),
    verdictChangedAt,
  };
}
