/**
 * A period with events that are not in the journal cannot be rebuilt, so it is carried into the next
 * generation. Assignments and outcomes are judged apart: a schedule that was sent long ago must not
 * keep the outcomes of its periods from being corrected. What is carried stays apart as the period's
 * base, so events that come after it are read anew in every rebuild, as long as the journal has them.
 */
import { sql, type RawBuilder } from 'kysely';
import type { Generation } from './catalog.js';
import { decodeCells, encodeCells } from './cell-blob.js';
import { CARRIED_ASSIGNMENTS, CARRIED_OUTCOMES, type Queries, type Tables } from './schema.js';
import type { Locked } from './state.js';
import { carryRun } from './versions/carry.js';

const PERIODS_PER_PAGE = 200;
const BYTES_PER_PAGE = 1 << 20;
const CHUNKS_PER_PAGE = 50;

/** A generation's periods that have events which are not in the journal. */
export interface Unjournaled {
  readonly first: number;
  readonly last: number;
  /** Whether any period of the generation has an outcome. */
  readonly observed: boolean;
  /** Those where the generation's own rules read such events. */
  readonly own: {
    readonly first: number;
    readonly last: number;
    /** The last with such outcomes, and the last with no outcome at all. */
    readonly lastObserved: number | null;
    readonly lastBare: number | null;
  } | null;
}

/** The bits of `carried` that a period gets in the next generation. */
function toCarry(horizon: number): RawBuilder<number> {
  return sql`(carried
    | case when assigned_from < ${horizon} then ${sql.lit(CARRIED_ASSIGNMENTS)} else 0 end
    | case when observed_from < ${horizon} then ${sql.lit(CARRIED_OUTCOMES)} else 0 end)`;
}

/** Null if the journal has all of the generation's events. */
export async function surveyUnjournaled(
  db: Queries,
  generation: string,
  horizon: number,
): Promise<Unjournaled | null> {
  const own = sql`(assigned_from < ${horizon} or observed_from < ${horizon})`;
  const any = sql`${toCarry(horizon)} > 0`;
  const where = (
    extreme: 'min' | 'max',
    condition: RawBuilder<unknown>,
  ): RawBuilder<number | null> => sql`${sql.raw(extreme)}(case when ${condition} then period end)`;
  const { first, last, opened, ownFirst, ownLast, lastObserved, lastBare } = await db
    .selectFrom('periods')
    .select([
      where('min', any).as('first'),
      where('max', any).as('last'),
      where('max', sql`opened_at is not null`).as('opened'),
      where('min', own).as('ownFirst'),
      where('max', own).as('ownLast'),
      where('max', sql`observed_from < ${horizon}`).as('lastObserved'),
      where('max', sql`${own} and opened_at is null`).as('lastBare'),
    ])
    .where('generation', '=', generation)
    .executeTakeFirstOrThrow();
  if (first === null || last === null) return null;
  const hasOwn = ownFirst !== null && ownLast !== null;
  return {
    first,
    last,
    observed: opened !== null,
    own: hasOwn ? { first: ownFirst, last: ownLast, lastObserved, lastBare } : null,
  };
}

/** Carries a whole generation where it stands. For when the journal has none of its events. */
export async function markAsCarried({ db, state }: Locked, generation: string): Promise<void> {
  await db
    .updateTable('periods')
    .set({
      carried: toCarry(Number.MAX_SAFE_INTEGER),
      assigned_from: null,
      observed_from: null,
      base_cells: null,
      base_chunks: sql`chunks`,
      base_duplicates: sql`duplicates`,
      base_through: state.head,
    })
    .where('generation', '=', generation)
    .where((eb) =>
      eb.or([eb('assigned_from', 'is not', null), eb('observed_from', 'is not', null)]),
    )
    .execute();
}

/** Carries the next few periods from `from` on, or else some versions, and notes where to go on. */
export async function carrySome(
  { db, state }: Locked,
  source: Generation,
  next: Generation,
  from: number,
): Promise<void> {
  const target = next.id;
  const toDo = db
    .selectFrom('periods')
    .where('generation', '=', source.id)
    .where('period', '>=', from)
    .where(toCarry(state.horizon), '>', 0)
    .orderBy('period');
  const sizes = await toDo
    .select(['period', 'chunks', sql<number>`length(cells)`.as('bytes')])
    .limit(PERIODS_PER_PAGE)
    .execute();
  if (sizes.length === 0 && (await carryRun(db, source, next))) return;
  let [count, bytes, chunks] = [0, 0, 0];
  for (; count < sizes.length && bytes < BYTES_PER_PAGE && chunks < CHUNKS_PER_PAGE; count++) {
    bytes += sizes[count].bytes;
    chunks += sizes[count].chunks;
  }
  const page = await toDo
    .selectAll()
    .select(toCarry(state.horizon).as('bits'))
    .limit(count)
    .execute();
  const rows = page.map(({ bits, ...row }) =>
    carried({ ...row, generation: target }, bits, state.horizon, source.through ?? state.head),
  );
  if (rows.length > 0) await db.insertInto('periods').values(rows).execute();
  if (rows.some((row) => row.chunks > 0)) {
    await sql`insert into seen_ids (generation, period, chunk, ids)
      select p.generation, s.period, s.chunk, s.ids from periods p cross join seen_ids s
      where p.generation = ${target} and p.period >= ${from}
        and s.generation = ${source.id} and s.period = p.period and s.chunk < p.chunks`.execute(db);
  }
  const duplicates = rows.reduce((sum, row) => sum + row.duplicates, 0);
  await db
    .updateTable('generations')
    .set({
      duplicates: sql`duplicates + ${duplicates}`,
      carry_from: rows.length > 0 ? rows[rows.length - 1].period + 1 : null,
    })
    .where('id', '=', target)
    .execute();
}

/** Assignments or outcomes go back to their base, unless events that came after it are gone too. */
function carried(
  row: Tables['periods'],
  bits: number,
  horizon: number,
  through: number,
): Tables['periods'] {
  const isGone = (record: number | null): boolean => record !== null && record < horizon;
  const whole = decodeCells(row.cells);
  const base = decodeCells(row.carried === 0 ? null : (row.base_cells ?? row.cells));
  const renewed = isGone(row.observed_from);
  const chunks = renewed ? row.chunks : row.base_chunks;
  const duplicates = renewed ? row.duplicates : row.base_duplicates;
  return {
    ...row,
    revision: 1,
    opened_at: bits & CARRIED_OUTCOMES ? row.opened_at : null,
    chunks,
    duplicates,
    assigned_from: null,
    observed_from: null,
    carried: bits,
    cells: encodeCells({
      assignments: (isGone(row.assigned_from) ? whole : base).assignments,
      totals: (renewed ? whole : base).totals.map((total) => ({ ...total, carried: true })),
      notes: (renewed ? whole : base).notes,
    }),
    base_cells: null,
    base_chunks: chunks,
    base_duplicates: duplicates,
    base_through: renewed ? through : row.base_through,
  };
}
