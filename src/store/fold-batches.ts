/**
 * Folds batches into stored cells, under the store's lock, so that each replica sees every cell and
 * id that the others have stored. The statements do not grow in number with the events.
 */
import { setImmediate } from 'node:timers/promises';
import { sql, type RawBuilder } from 'kysely';
import type { FoldableBatch, FoldableEvents, Versions } from '../events/folding/batch.js';
import { IdChanges, SeenIds } from '../events/folding/seen-ids.js';
import { decodeCells, encodeCells } from './cell-blob.js';
import type { Queries, Tables } from './schema.js';
import type { CachedIds, SeenCache } from './seen-cache.js';
import type { Edition, Locked } from './state.js';
import type { LatestVersions } from './versions/latest.js';

/** Stored periods are loaded together up to this many, and to this many cells if all are filled. */
const PERIODS_PER_LOT = 200;
const CELLS_PER_LOT = 100_000;

/** The events of one entry of the journal. */
export interface Folding {
  readonly batch: FoldableBatch;
  readonly firstRecord: number;
  readonly at: number;
}

export interface Folded {
  /** By batch. */
  readonly duplicates: readonly number[];
  /** The experiments whose cells changed. */
  readonly changed: ReadonlySet<string>;
}

type Row = Tables['periods'];

/** A generation that is being written to. */
interface Destination {
  readonly id: string;
  readonly experiment: string;
  readonly cells: number;
  revision: number;
  duplicates: number;
  readonly valueless: Set<string>;
}

/** What the batches hold for one stored period. */
interface Target {
  readonly generation: Destination;
  readonly period: number;
  readonly parts: (Omit<Folding, 'batch'> & { batch: number; events: FoldableEvents })[];
  stored?: Row;
  ids?: CachedIds;
}

/**
 * Folds into the generations that take new events, or into those being built. If the transaction
 * does not commit, the cache must be cleared.
 */
export async function foldBatches(
  { db, edition }: Locked,
  cache: SeenCache,
  foldings: readonly Folding[],
  into: 'current' | 'next',
): Promise<Folded> {
  const changes = await supersedeAll(db, edition, cache.versions, foldings, into);
  const targets = targetsOf(edition, foldings, changes, into);
  const generations = [...new Set(targets.map(({ generation }) => generation))];
  await startRevisions(db, generations);
  const duplicates = foldings.map(() => 0);
  const changed = new Set<string>();
  for await (const lot of lotsOf(targets)) {
    await loadPeriods(db, lot);
    await loadIds(db, cache, lot);
    const periods: Row[] = [];
    const chunks: Tables['seen_ids'][] = [];
    for (const target of lot) {
      const expected = target.parts.reduce((sum, { events }) => sum + events.ids, 0);
      const newIds = new IdChanges(expected);
      target.ids?.seen.expect(expected);
      const row = foldTarget(edition, target, newIds, duplicates);
      const { generation, period, ids } = target;
      const chunk = newIds.toChunk();
      if (chunk && ids) {
        chunks.push({ generation: generation.id, period, chunk: ids.chunks++, ids: chunk });
        row.chunks = ids.chunks;
      }
      if (row.revision === generation.revision) changed.add(generation.experiment);
      periods.push(row);
      // What a lot has loaded must not outlive it.
      target.stored = target.ids = undefined;
    }
    await save(db, periods, chunks);
  }
  await addDuplicates(db, generations);
  cache.age(generations.map(({ id }) => id));
  return { duplicates, changed };
}

/** By batch: the rows that its versions of things make. */
async function supersedeAll(
  db: Queries,
  edition: Edition,
  latest: LatestVersions,
  foldings: readonly Folding[],
  into: 'current' | 'next',
): Promise<FoldableEvents[][]> {
  const changes = foldings.map((): FoldableEvents[] => []);
  const byGeneration = new Map<string, { batch: number; versions: Versions }[]>();
  for (const [batch, folding] of foldings.entries()) {
    for (const versions of folding.batch.versions) {
      const stored = edition.listing(versions.experiment.id)?.[into];
      if (stored?.through !== null) continue;
      const parts = byGeneration.get(stored.id) ?? [];
      byGeneration.set(stored.id, parts);
      parts.push({ batch, versions });
    }
  }
  latest.keepOnly((id) => edition.catalog.listings.some((listing) => listing[into]?.id === id));
  for (const [generation, parts] of byGeneration) {
    const made = await latest.supersede(
      db,
      generation,
      parts.map(({ versions }) => versions),
    );
    parts.forEach(({ batch }, index) => changes[batch].push(...made[index]));
  }
  return changes;
}

function targetsOf(
  edition: Edition,
  foldings: readonly Folding[],
  changes: readonly FoldableEvents[][],
  into: 'current' | 'next',
): Target[] {
  const destinations = new Map<string, Destination>();
  const targets = new Map<string, Target>();
  for (const [batch, { firstRecord, at }] of foldings.entries()) {
    for (const events of [...foldings[batch].batch.periods, ...changes[batch]]) {
      const { experiment, period } = events;
      const stored = edition.listing(experiment.id)?.[into];
      if (stored?.through !== null) continue;
      const generation = destinations.get(stored.id) ?? {
        id: stored.id,
        experiment: experiment.id,
        cells: experiment.units.length * experiment.outcomes.length,
        revision: 0,
        duplicates: 0,
        valueless: new Set<string>(),
      };
      destinations.set(stored.id, generation);
      for (const name of events.valueless) generation.valueless.add(name);
      const key = `${period}/${stored.id}`;
      const target = targets.get(key) ?? { generation, period, parts: [] };
      targets.set(key, target);
      target.parts.push({ batch, events, firstRecord, at });
    }
  }
  return [...targets.values()];
}

/** SQLite holds the event loop while it works, so the loop gets a turn between lots. */
async function* lotsOf(targets: readonly Target[]): AsyncGenerator<Target[]> {
  for (let from = 0, until = 0; from < targets.length; from = until) {
    if (from > 0) await setImmediate();
    const limit = Math.min(targets.length, from + PERIODS_PER_LOT);
    for (let cells = 0; until < limit && cells < CELLS_PER_LOT; until++) {
      cells += targets[until].generation.cells;
    }
    yield targets.slice(from, until);
  }
}

const NO_IDS = new SeenIds();

/** Gives the period's new row, and adds to `duplicates`. */
function foldTarget(
  edition: Edition,
  target: Target,
  changes: IdChanges,
  duplicates: number[],
): Row {
  const { generation, period, stored, ids } = target;
  const row: Omit<Row, 'cells'> = {
    generation: generation.id,
    period,
    revision: generation.revision,
    changed_at: target.parts[0].at,
    opened_at: null,
    chunks: 0,
    duplicates: 0,
    assigned_from: null,
    observed_from: null,
    carried: 0,
    base_cells: null,
    base_chunks: 0,
    base_duplicates: 0,
    base_through: 0,
    ...stored,
  };
  if (stored?.carried) row.base_cells ??= stored.cells;
  const workbench = edition.workbench(generation.experiment);
  workbench.load(decodeCells(stored?.cells ?? null));
  let cells;
  try {
    for (const { batch, events, firstRecord, at } of target.parts) {
      const inCarried = firstRecord < row.base_through;
      const folded = workbench.fold(events, ids?.seen ?? NO_IDS, changes, inCarried);
      duplicates[batch] += folded.duplicates;
      generation.duplicates += folded.duplicates;
      row.duplicates += folded.duplicates;
      if (!folded.changed) continue;
      row.revision = generation.revision;
      row.changed_at = Math.max(row.changed_at, at);
      if (events.hasAssignments) row.assigned_from ??= firstRecord;
      if (!events.hasOutcomes) continue;
      row.opened_at ??= at;
      row.observed_from ??= firstRecord;
    }
  } finally {
    cells = workbench.unload();
  }
  return { ...row, cells: encodeCells(cells) };
}

async function startRevisions(db: Queries, generations: readonly Destination[]): Promise<void> {
  if (generations.length === 0) return;
  const ids = generations.map(({ id }) => id);
  const rows = await db
    .updateTable('generations')
    .set({ revision: sql`revision + 1` })
    .where('id', 'in', ids)
    .returningAll()
    .execute();
  const byId = new Map(rows.map((row) => [row.id, row]));
  for (const generation of generations) {
    const row = byId.get(generation.id);
    if (row === undefined)
      throw new Error(`The store has lost the cells of ${generation.experiment}.`);
    generation.revision = row.revision;
    const known = JSON.parse(row.valueless) as string[];
    if ([...generation.valueless].every((name) => known.includes(name))) continue;
    const valueless = JSON.stringify([...new Set([...known, ...generation.valueless])]);
    await db.updateTable('generations').set({ valueless }).where('id', '=', row.id).execute();
  }
}

async function addDuplicates(db: Queries, generations: readonly Destination[]): Promise<void> {
  for (const { id, duplicates } of generations) {
    if (duplicates === 0) continue;
    await db
      .updateTable('generations')
      .set({ duplicates: sql`duplicates + ${duplicates}` })
      .where('id', '=', id)
      .execute();
  }
}

/** The rows of a table `wanted`, in which `target` is a position in `targets`. */
function wanted(targets: readonly Target[]): RawBuilder<unknown> {
  const rows = targets.map(
    ({ generation, period, ids }, index) =>
      sql`(${sql.lit(index)}, ${generation.id}, cast(${period} as bigint), cast(${ids?.chunks ?? 0} as bigint))`,
  );
  return sql`with wanted (target, generation, period, known) as (values ${sql.join(rows)})`;
}

async function loadPeriods(db: Queries, targets: readonly Target[]): Promise<void> {
  const { rows } = await sql<Row & { target: number }>`${wanted(targets)}
    select w.target, p.* from wanted w cross join periods p
    where p.generation = w.generation and p.period = w.period`.execute(db);
  for (const { target, ...row } of rows) targets[target].stored = row;
}

/** Brings the cached ids up to date with what other replicas, or earlier runs, have stored. */
async function loadIds(db: Queries, cache: SeenCache, targets: readonly Target[]): Promise<void> {
  const withIds = targets.filter(({ parts }) => parts.some(({ events }) => events.ids > 0));
  for (const target of withIds) target.ids = cache.get(target.generation.id, target.period);
  cache.trim(withIds.length);
  const behind = withIds.filter(({ stored, ids }) => {
    const missing = (stored?.chunks ?? 0) - (ids?.chunks ?? 0);
    if (missing < 0) throw new Error('The store has gone back in time, as after a restore.');
    return missing > 0;
  });
  if (behind.length === 0) return;
  const { rows } = await sql<{ target: number; ids: Buffer }>`${wanted(behind)}
    select w.target, s.ids from wanted w cross join seen_ids s
    where s.generation = w.generation and s.period = w.period and s.chunk >= w.known`.execute(db);
  for (const row of rows) behind[row.target].ids?.seen.load(row.ids);
  for (const { ids, stored } of behind) if (ids && stored) ids.chunks = stored.chunks;
}

const REWRITTEN = [
  'revision',
  'changed_at',
  'opened_at',
  'chunks',
  'cells',
  'duplicates',
  'assigned_from',
  'observed_from',
  'base_cells',
];

async function save(db: Queries, periods: Row[], chunks: Tables['seen_ids'][]): Promise<void> {
  if (chunks.length > 0) await db.insertInto('seen_ids').values(chunks).execute();
  const updates = REWRITTEN.map((column) => [column, sql.ref(`excluded.${column}`)] as const);
  await db
    .insertInto('periods')
    .values(periods)
    .onConflict((conflict) =>
      conflict.columns(['generation', 'period']).doUpdateSet(Object.fromEntries(updates)),
    )
    .execute();
}
