/**
 * The experiments as this replica sees them. It estimates those whose lease it holds, and follows
 * the others' publications through the store, so every replica gives the same answers.
 */
import { randomUUID } from 'node:crypto';
import { Subject } from 'rxjs';
import type { Layout } from '../store/layout.js';
import type { Head } from '../store/publications.js';
import type { Publication } from '../store/records.js';
import { hasEnded } from './due.js';
import { EstimationLoop, type LoopContext } from './estimation-loop.js';
import type { Estimation, ExperimentState, ExperimentUpdate } from './monitor.js';

const LEASE_MS = 15_000;
const RENEW_AFTER_MS = 5000;

interface Entry {
  layout: Layout;
  /** The store's counts of commits and publications, as last seen. */
  revision: number;
  serial: number;
  publication: Publication | null;
  /** Present while this replica holds the lease. */
  loop: EstimationLoop | null;
}

/** `configure`, `poll` and `stop` must not overlap. */
export class Board {
  readonly updates$ = new Subject<ExperimentUpdate>();
  readonly estimations$ = new Subject<Estimation>();

  private readonly context: LoopContext;
  private entries = new Map<string, Entry>();

  constructor(context: Omit<LoopContext, 'owner' | 'onPublished'>) {
    this.context = {
      ...context,
      owner: randomUUID(),
      onPublished: (serial, publication, work) => {
        this.estimations$.next(work);
        this.show(work.experiment, serial, publication);
      },
    };
  }

  states(): ExperimentState[] {
    return [...this.entries.values()].map((entry) => this.stateOf(entry));
  }

  layout(id: string): Layout | undefined {
    return this.entries.get(id)?.layout;
  }

  notify(id: string): void {
    this.entries.get(id)?.loop?.notify();
  }

  async refresh(): Promise<void> {
    await Promise.all([...this.entries.values()].flatMap(({ loop }) => loop?.refresh() ?? []));
  }

  /** An experiment that is the same object as before carries on. The others start at the next poll. */
  async configure(layouts: readonly Layout[]): Promise<void> {
    const unchanged = new Set(layouts.map((layout) => layout.experiment));
    for (const entry of this.entries.values()) {
      if (!unchanged.has(entry.layout.experiment)) await this.standDown(entry);
    }
    const blank = { revision: 0, serial: 0, publication: null, loop: null };
    this.entries = new Map(
      layouts.map((layout) => {
        const { id } = layout.experiment;
        return [id, { ...(this.entries.get(id) ?? blank), layout }];
      }),
    );
  }

  /** Picks up what other processes have stored or published, and takes or renews leases. */
  async poll(): Promise<void> {
    const { store, owner, logger } = this.context;
    const heads = (await store.publications.heads()).filter((head) =>
      this.entries.has(head.experiment),
    );
    const leased = await this.lease(heads);
    for (const { experiment, revision, serial, owner: holder } of heads) {
      const entry = this.entries.get(experiment);
      if (entry === undefined) continue;
      if (serial > entry.serial) {
        const current = await store.publications.current(experiment);
        if (current.published) this.show(experiment, current.serial, current.published.publication);
      }
      const held = leased.has(experiment) || holder === owner;
      // Whoever held the lease in between may have published, so a lease regained starts afresh.
      if (holder !== owner) await this.standDown(entry);
      if (held && entry.loop === null) {
        if (store.shared) logger.info({ experiment }, 'This replica now estimates the experiment');
        entry.loop = new EstimationLoop(this.context, entry.layout);
      }
      if (revision !== entry.revision) entry.loop?.notify();
      entry.revision = revision;
    }
  }

  /** Hands the leases back, so that another replica need not wait for them to run out. */
  async stop(): Promise<void> {
    const { store, health, owner } = this.context;
    await Promise.all([...this.entries.values()].map((entry) => this.standDown(entry)));
    this.updates$.complete();
    this.estimations$.complete();
    if (store.shared && !health.failing)
      await health.watch(store.publications.release(owner)).catch(() => undefined);
  }

  private async lease(heads: readonly Head[]): Promise<Set<string>> {
    const { store, owner, clock } = this.context;
    // The only monitor of a store has no rival, so it takes over at once, and for good.
    const now = store.shared ? clock() : Number.MAX_SAFE_INTEGER;
    const renewable = (head: Head): boolean =>
      store.shared && head.leaseUntil - now <= LEASE_MS - RENEW_AFTER_MS;
    const wanted = heads.filter((head) =>
      head.owner === owner ? renewable(head) : head.leaseUntil <= now,
    );
    const ids = wanted.map((head) => head.experiment);
    return new Set(
      await store.publications.lease(ids, owner, now, store.shared ? now + LEASE_MS : 0),
    );
  }

  private async standDown(entry: Entry): Promise<void> {
    const { loop } = entry;
    entry.loop = null;
    await loop?.stop();
  }

  private show(id: string, serial: number, publication: Publication): void {
    const entry = this.entries.get(id);
    if (entry === undefined || serial <= entry.serial) return;
    entry.serial = serial;
    entry.publication = publication;
    this.updates$.next({ ...this.stateOf(entry), publication });
  }

  private stateOf({ layout: { experiment }, publication, loop }: Entry): ExperimentState {
    return {
      experiment,
      publication,
      ended: hasEnded(experiment, publication?.summary.lastPeriod ?? null, this.context.clock()),
      estimating: loop !== null,
      failure: loop?.failure ?? null,
    };
  }
}
