/**
 * The experiments as this replica sees them. It estimates those whose lease it holds, and follows
 * the others' publications through the store, so every replica gives the same answers.
 */
import { isDeepStrictEqual } from 'node:util';
import { map, Subject } from 'rxjs';
import { copyOf } from '../estimators/copy.js';
import type { Decided, EventCounts } from '../estimators/report.js';
import { hasEnded } from '../experiment/ending.js';
import type { Experiment } from '../experiment/experiment.js';
import { isRebuilding } from '../store/catalog.js';
import type { CellLayout } from '../store/layout.js';
import type { Published } from '../store/publications.js';
import { EstimationLoop, type LoopContext } from './estimation-loop.js';
import type { Leases } from './leases.js';
import type { Estimation, ExperimentState, ExperimentUpdate } from './monitor.js';
import { logDecision, logNews } from './news.js';
import { withRejectedCheck } from './rejected-check.js';

interface Entry {
  experiment: Experiment;
  /** Under the catalog's edition with this number. */
  layout: CellLayout | null;
  edition: number | null;
  /** The store's counts of commits and publications, as last seen. */
  revision: number;
  serial: number;
  published: Published | null;
  /** As last logged. */
  decided: Decided | null;
  /** Present while this replica holds the lease, and the cells are fit to be estimated. */
  loop: EstimationLoop | null;
}

/** `configure`, `poll` and `stop` must not overlap. */
export class ExperimentTracker {
  private readonly shown$ = new Subject<ExperimentUpdate>();
  readonly updates$ = this.shown$.pipe(map(withOwnPublication));
  readonly estimations$ = new Subject<Estimation>();

  private readonly context: LoopContext;
  private entries = new Map<string, Entry>();
  /** The store's totals at the last poll. */
  private events: EventCounts = { accepted: 0, duplicate: 0, rejected: {} };

  constructor(
    context: Omit<LoopContext, 'onPublished'>,
    private readonly leases: Leases,
  ) {
    this.context = {
      ...context,
      onPublished: (serial, published, work) => {
        this.estimations$.next(work);
        this.show(work.experiment, serial, published);
      },
    };
  }

  states(): ExperimentState[] {
    return [...this.entries.values()].map((entry) => withOwnPublication(this.stateOf(entry)));
  }

  experiment(id: string): Experiment | undefined {
    return this.entries.get(id)?.experiment;
  }

  /** Under the latest edition that this process has seen. */
  layout(id: string): CellLayout | null {
    const entry = this.entries.get(id);
    const { edition } = this.context.store.ledger;
    if (entry && entry.edition !== edition.number) {
      entry.layout = this.context.store.layoutOf(entry.experiment);
      entry.edition = edition.number;
    }
    return entry?.layout ?? null;
  }

  notify(id: string): void {
    this.entries.get(id)?.loop?.notify();
  }

  async refresh(): Promise<void> {
    await Promise.all([...this.entries.values()].flatMap(({ loop }) => loop?.refresh() ?? []));
  }

  /** An experiment that is the same object as before carries on. The others start at the next poll. */
  async configure(experiments: readonly Experiment[]): Promise<void> {
    const unchanged = new Set(experiments);
    for (const entry of this.entries.values()) {
      if (!unchanged.has(entry.experiment)) await this.standDown(entry);
    }
    const blank = {
      layout: null,
      revision: 0,
      serial: 0,
      published: null,
      decided: null,
      loop: null,
    };
    this.entries = new Map(
      experiments.map((experiment) => [
        experiment.id,
        { ...(this.entries.get(experiment.id) ?? blank), experiment, edition: null },
      ]),
    );
  }

  /**
   * Picks up what other processes have stored or published, and takes or renews leases. `inForce`
   * says whether this replica's configuration is the one in force.
   */
  async poll(inForce: boolean): Promise<void> {
    const { store, holder, logger } = this.context;
    this.count((await store.totals()).events);
    const heads = (await store.publications.heads()).filter((head) =>
      this.entries.has(head.experiment),
    );
    const held = await this.leases.balance(heads, inForce);
    for (const { experiment, revision, serial, ...head } of heads) {
      const entry = this.entries.get(experiment);
      if (entry === undefined) continue;
      if (serial > entry.serial) {
        const current = await store.publications.current(experiment);
        this.show(experiment, current.serial, current.published);
      }
      const layout = held.has(experiment) ? this.layout(experiment) : null;
      // Whoever held the lease in between may have published, so a lease regained starts afresh.
      if (head.holder !== holder || layout?.basis !== entry.loop?.layout.basis)
        await this.standDown(entry);
      if (layout?.basis && entry.loop === null) {
        if (store.shared) logger.info({ experiment }, 'This replica now estimates the experiment');
        entry.loop = new EstimationLoop(this.context, layout);
      }
      if (revision !== entry.revision) entry.loop?.notify();
      entry.revision = revision;
    }
  }

  async stop(): Promise<void> {
    const { health } = this.context;
    await Promise.all([...this.entries.values()].map((entry) => this.standDown(entry)));
    this.shown$.complete();
    this.estimations$.complete();
    if (!health.failing)
      await health.watch(this.leases.leave([...this.entries.keys()])).catch(() => undefined);
  }

  private async standDown(entry: Entry): Promise<void> {
    const { loop } = entry;
    entry.loop = null;
    await loop?.stop();
  }

  private show(id: string, serial: number, published: Published | null): void {
    const entry = this.entries.get(id);
    if (entry === undefined || serial <= entry.serial) return;
    const warning = historyWarning(published);
    if (warning !== undefined && warning !== historyWarning(entry.published)) {
      this.context.logger.warn({ experiment: id }, warning);
    }
    const [before, after] = [entry.published, published].map((each) => each?.publication.summary);
    logNews(this.context.logger, before, after);
    entry.serial = serial;
    entry.published = published;
    this.announce(entry);
  }

  /** Rejected events can change a decision with no publication. */
  private count(events: EventCounts): void {
    if (isDeepStrictEqual(events, this.events)) return;
    this.events = events;
    for (const entry of this.entries.values()) {
      const decision = this.stateOf(entry).publication?.summary.decision;
      if (decision !== entry.decided?.decision) this.announce(entry);
    }
  }

  private announce(entry: Entry): void {
    const { publication, ...state } = this.stateOf(entry);
    if (publication === null) return;
    logDecision(this.context.logger, entry.decided, publication.summary);
    entry.decided = publication.summary;
    this.shown$.next({ ...state, publication });
  }

  private stateOf({ experiment, published, loop }: Entry): ExperimentState {
    const { store, clock } = this.context;
    const { edition } = store.ledger;
    const listing = edition.listing(experiment.id);
    const rebuilding = isRebuilding(listing, published);
    const publication = published?.publication ?? null;
    return {
      experiment,
      publication: publication && {
        ...publication,
        summary: withRejectedCheck(
          { ...publication.summary, rebuilding },
          this.events,
          edition.catalog.removed,
        ),
      },
      ended:
        listing?.purged !== undefined ||
        hasEnded(experiment, publication?.summary.lastPeriod ?? null, clock()),
      rebuilding,
      estimating: loop !== null,
      failure: loop?.failure ?? null,
    };
  }
}

/** Each caller and subscriber may change what it is given. */
function withOwnPublication<State extends ExperimentState>(state: State): State {
  return { ...state, publication: copyOf(state.publication) };
}

function historyWarning(published: Published | null): string | undefined {
  return published?.publication.summary.checks.find(({ id }) => id === 'history')?.message;
}
