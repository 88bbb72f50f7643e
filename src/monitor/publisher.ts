/** Keeps one experiment's stored estimates in step with its stored cells, while holding its lease. */
import type { ExperimentSummary } from '../estimators/report.js';
import type { Layout } from '../store/layout.js';
import { FIRST_PERIOD } from '../store/periods.js';
import type { EstimateRow, Published, Ticket } from '../store/publications.js';
import type { Publication } from '../store/records.js';
import type { Store } from '../store/store.js';
import type { CatchUp } from './catch-up.js';
import { Checkpoints } from './checkpoints.js';
import { advanceHorizon, retreatFromStrays } from './horizon.js';
import type { Estimation } from './monitor.js';
import type { StoreHealth } from './store-health.js';
import type { Turns } from './turns.js';

/** A long recomputation hands its rows to the store in lots of about this many estimates. */
const ESTIMATES_PER_WRITE = 500;
/** After a revision, the next waits this many times as long, so late events cannot hog a core. */
const REST_FACTOR = 3;

export interface PublisherContext {
  readonly store: Store;
  readonly health: StoreHealth;
  readonly catchUp: CatchUp;
  /** This process's name in leases. */
  readonly owner: string;
  readonly clock: () => number;
  readonly onPublished: (serial: number, publication: Publication, work: Estimation) => void;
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
  private judgedAt: number;
  /** The experiment's revision up to which changes have been noticed. */
  private revision: number;
  /** Why the stored estimates are out of date, if they are. At first, they may be another configuration's. */
  private stale: { advanced: boolean; revised: boolean } | null = {
    advanced: true,
    revised: false,
  };
  private publication: Publication | null;
  private restUntil = 0;

  private constructor(
    private readonly context: PublisherContext,
    private readonly layout: Layout,
    private readonly turns: Turns,
    private ticket: Ticket,
    published: Published | null,
  ) {
    this.checkpoints = new Checkpoints(layout);
    this.horizon = published?.horizon ?? FIRST_PERIOD;
    this.judgedAt = published?.judgedAt ?? 0;
    this.revision = published?.revision ?? 0;
    this.publication = published?.publication ?? null;
  }

  static async resume(context: PublisherContext, layout: Layout, turns: Turns): Promise<Publisher> {
    const { store, health, owner } = context;
    const experiment = layout.experiment.id;
    const { serial, published } = await store.publications.current(experiment);
    const ticket = { experiment, owner, serial };
    await health.watch(store.publications.discardStaged(ticket));
    await turns.share();
    return new Publisher(context, layout, turns, ticket, published);
  }

  /** Publishes what has fallen due or changed. Unless `urgent`, a mere revision may be put off. */
  async step(urgent: boolean): Promise<NextStep> {
    await this.turns.share();
    const dueAt = await this.notice();
    if (this.stale === null) return { dueAt, delay: null };
    const { advanced, revised } = this.stale;
    const started = performance.now();
    if (!advanced && !urgent && started < this.restUntil) {
      return { dueAt, delay: this.restUntil - started };
    }

    const { publication, periods } = await this.recompute(revised);
    const elapsed = performance.now() - started;
    if (revised) this.restUntil = performance.now() + REST_FACTOR * elapsed;
    const { experiment, serial } = this.ticket;
    this.context.onPublished(serial, publication, {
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
    const { experiment } = this.layout;
    const time = this.context.catchUp.readThrough();
    const changed = await periods.changedSince(experiment.id, this.revision);
    this.revision = changed.reduce(
      (latest, { revision }) => Math.max(latest, revision),
      this.revision,
    );

    const judged = { horizon: this.horizon, judgedAt: this.judgedAt };
    const shown = await retreatFromStrays(periods, experiment, judged, changed);
    const { horizon, nextDueAt } = await advanceHorizon(periods, experiment, shown, time);
    const earliest = changed.at(0)?.period ?? Infinity;
    const revised = earliest <= Math.min(this.horizon, horizon);
    const advanced = horizon !== this.horizon;
    this.checkpoints.rewind(earliest - 1);
    if (advanced || revised) {
      this.stale = {
        advanced: advanced || (this.stale?.advanced ?? false),
        revised: revised || (this.stale?.revised ?? false),
      };
      this.horizon = horizon;
      this.judgedAt = Math.max(this.judgedAt, time);
    }
    return nextDueAt;
  }

  private async recompute(
    revised: boolean,
  ): Promise<{ publication: Publication; periods: number }> {
    const { store, health, clock } = this.context;
    const { layout, checkpoints, ticket, horizon, judgedAt, revision } = this;
    const last = (await store.periods.lastObserved(layout, horizon)) ?? FIRST_PERIOD;
    checkpoints.rewind(last);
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
      await this.turns.share();
    }

    const publication = nextPublication(this.publication, checkpoints.summary(), revised, clock());
    await health.watch(
      store.publications.publish(ticket, from, rows, { publication, revision, horizon, judgedAt }),
    );
    this.ticket = { ...ticket, serial: ticket.serial + 1 };
    this.publication = publication;
    this.stale = null;
    return { publication, periods };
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
