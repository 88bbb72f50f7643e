/**
 * Folds batches into stored cells. A commit first locks the rows of its experiments, so replicas
 * take turns at an experiment, and each sees every cell and id that the others have stored.
 * The number of statements does not depend on the number of events, cells or experiments.
 */
import { sql, type RawBuilder } from 'kysely';
import type { EventBatch, PeriodEvents } from '../events/batch.js';
import { foldEvents } from '../events/fold.js';
import { IdJournal, SeenIds } from '../events/seen-ids.js';
import type { Experiment } from '../experiment/experiment.js';
import { decodeCells, encodeCells } from './cell-blob.js';
import { inLots } from './database.js';
import type { Layout } from './layout.js';
import type { Dialect, Queries, Tables } from './schema.js';
import type { CachedIds, SeenCache } from './seen-cache.js';

export interface FoldContext {
  readonly db: Queries;
  readonly dialect: Dialect;
  readonly cache: SeenCache;
  readonly layoutOf: (experiment: Experiment) => Layout;
  readonly now: () => number;
}

export interface Folded {
  /** By batch. */
  readonly duplicates: readonly number[];
  /** The experiments whose cells changed. */
  readonly changed: ReadonlySet<string>;
}

/** What the batches hold for one stored period. */
interface Target {
  readonly experiment: string;
  readonly period: number;
  readonly parts: { readonly batch: number; readonly events: PeriodEvents }[];
  stored?: Tables['periods'];
  ids?: CachedIds;
}

/** Call it in a write transaction. If that does not commit, the cache must be cleared. */
export async function foldBatches(
  context: FoldContext,
  batches: readonly EventBatch[],
): Promise<Folded> {
  const targets = targetsOf(batches);
  const revisions = await lockExperiments(context, targets);
  const duplicates = batches.map(() => 0);
  const changed = new Set<string>();
  for await (const some of inLots(targets)) {
    await loadPeriods(context, some);
    await loadIds(context, some);
    const now = context.now();
    const periods: Tables['periods'][] = [];
    const chunks: Tables['seen_ids'][] = [];
    for (const target of some) {
      const { experiment, period, stored, ids } = target;
      const journal = new IdJournal();
      const cells = foldTarget(context, target, journal, duplicates);
      const chunk = journal.toChunk();
      if (chunk && ids) chunks.push({ experiment, period, chunk: ids.chunks++, ids: chunk });
      if (cells === null) {
        if (chunk && ids && stored) periods.push({ ...stored, chunks: ids.chunks });
        continue;
      }
      const opens = target.parts.some(({ events }) => events.hasOutcomes);
      periods.push({
        experiment,
        period,
        revision: revisions.get(experiment) ?? 0,
        changed_at: now,
        opened_at: stored?.opened_at ?? (opens ? now : null),
        chunks: ids?.chunks ?? stored?.chunks ?? 0,
        cells,
      });
      changed.add(experiment);
    }
    await save(context.db, periods, chunks);
  }
  for (const experiment of revisions.keys()) context.cache.age(experiment);
  return { duplicates, changed };
}

function targetsOf(batches: readonly EventBatch[]): Target[] {
  const targets = new Map<string, Target>();
  for (const [batch, { periods }] of batches.entries()) {
    for (const events of periods) {
      const { experiment, period } = events;
      const key = `${period}/${experiment.id}`;
      const target = targets.get(key) ?? { experiment: experiment.id, period, parts: [] };
      targets.set(key, target);
      target.parts.push({ batch, events });
    }
  }
  return [...targets.values()];
}

const NO_IDS = new SeenIds();

/** Gives the period's new blob, or null if nothing changed. Adds to `duplicates`. */
function foldTarget(
  context: FoldContext,
  target: Target,
  journal: IdJournal,
  duplicates: number[],
): Buffer | null {
  let blob = target.stored?.cells ?? null;
  let changed = false;
  // Across a reload, batches decoded under two configurations can share a commit.
  for (const experiment of new Set(target.parts.map(({ events }) => events.experiment))) {
    const layout = context.layoutOf(experiment);
    const cells = decodeCells(layout, target.period, blob);
    for (const { batch, events } of target.parts) {
      if (events.experiment !== experiment) continue;
      const folded = foldEvents(events, cells, target.ids?.seen ?? NO_IDS, journal);
      duplicates[batch] += folded.duplicates;
      changed ||= folded.changed;
    }
    blob = encodeCells(layout, cells, blob);
  }
  return changed ? blob : null;
}

/** Gives each experiment's new revision. */
async function lockExperiments(
  context: FoldContext,
  targets: readonly Target[],
): Promise<Map<string, number>> {
  const { db, dialect, layoutOf } = context;
  const parts = new Map<string, PeriodEvents[]>(targets.map(({ experiment }) => [experiment, []]));
  for (const target of targets) {
    for (const { events } of target.parts) parts.get(target.experiment)?.push(events);
  }
  if (parts.size === 0) return new Map();
  const inLockOrder = db
    .selectFrom('experiments')
    .select('id')
    .where('id', 'in', [...parts.keys()])
    .orderBy('id')
    .$if(dialect === 'postgres', (query) => query.forUpdate());
  const rows = await db
    .updateTable('experiments')
    .set({ revision: sql`revision + 1` })
    .where('id', 'in', inLockOrder)
    .returning(['id', 'revision', 'generation', 'valueless'])
    .execute();
  if (rows.length < parts.size) throw new Error('The store has lost an experiment. Restart.');

  for (const { id, generation, valueless } of rows) {
    const names = new Set(JSON.parse(valueless) as string[]);
    const known = names.size;
    for (const events of parts.get(id) ?? []) {
      if (layoutOf(events.experiment).generation !== generation) {
        throw new Error(`Experiment ${id} has been given other periods or arms. Reload.`);
      }
      for (const name of events.valueless) names.add(name);
    }
    if (names.size === known) continue;
    await db
      .updateTable('experiments')
      .set({ valueless: JSON.stringify([...names]) })
      .where('id', '=', id)
      .execute();
  }
  return new Map(rows.map(({ id, revision }) => [id, revision]));
}

/** The rows of a table `wanted`, in which `target` is a position in `targets`. */
function wanted(targets: readonly Target[]): RawBuilder<unknown> {
  const rows = targets.map(
    ({ experiment, period, ids }, index) =>
      sql`(${sql.lit(index)}, ${experiment}, cast(${period} as bigint), ${sql.lit(ids?.chunks ?? 0)})`,
  );
  return sql`with wanted (target, experiment, period, known) as (values ${sql.join(rows)})`;
}

async function loadPeriods({ db }: FoldContext, targets: readonly Target[]): Promise<void> {
  const { rows } = await sql<Tables['periods'] & { target: number }>`${wanted(targets)}
    select w.target, p.* from wanted w cross join periods p
    where p.experiment = w.experiment and p.period = w.period`.execute(db);
  for (const { target, ...row } of rows) targets[target].stored = row;
}

/** Brings the cached ids up to date with what other replicas, or earlier runs, have stored. */
async function loadIds({ db, cache }: FoldContext, targets: readonly Target[]): Promise<void> {
  const behind = targets.filter((target) => {
    if (!target.parts.some(({ events }) => events.hasIds)) return false;
    target.ids = cache.get(target.experiment, target.period);
    const missing = (target.stored?.chunks ?? 0) - target.ids.chunks;
    if (missing < 0) throw new Error('The store has gone back in time, as after a restore.');
    return missing > 0;
  });
  if (behind.length === 0) return;
  const { rows } = await sql<{ target: number; ids: Buffer }>`${wanted(behind)}
    select w.target, s.ids from wanted w cross join seen_ids s
    where s.experiment = w.experiment and s.period = w.period and s.chunk >= w.known`.execute(db);
  for (const row of rows) behind[row.target].ids?.seen.load(row.ids);
  for (const { ids, stored } of behind) if (ids && stored) ids.chunks = stored.chunks;
}

async function save(
  db: Queries,
  periods: Tables['periods'][],
  chunks: Tables['seen_ids'][],
): Promise<void> {
  if (chunks.length > 0) await db.insertInto('seen_ids').values(chunks).execute();
  if (periods.length === 0) return;
  await db
    .insertInto('periods')
    .values(periods)
    .onConflict((conflict) =>
      conflict.columns(['experiment', 'period']).doUpdateSet({
        revision: sql`excluded.revision`,
        changed_at: sql`excluded.changed_at`,
        opened_at: sql`excluded.opened_at`,
        chunks: sql`excluded.chunks`,
        cells: sql`excluded.cells`,
      }),
    )
    .execute();
}
