/**
 * A period with events that are not in the journal cannot be rebuilt, so it is carried into the next
 * generation. Assignments and outcomes are judged apart: a schedule that was sent long ago must not
 * keep the outcomes of its periods from being corrected.
 */
import { sql, type RawBuilder } from 'kysely';
import { decodeCells, encodeCells } from './cell-blob.js';
import { CARRIED_ASSIGNMENTS, CARRIED_OUTCOMES, type Queries, type Tables } from './schema.js';
import type { Locked } from './state.js';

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
export async function markAsCarried(db: Queries, generation: string): Promise<void> {
  await db
    .updateTable('periods')
    .set({ carried: toCarry(Number.MAX_SAFE_INTEGER), assigned_from: null, observed_from: null })
    .where('generation', '=', generation)
    .where((eb) =>
      eb.or([eb('assigned_from', 'is not', null), eb('observed_from', 'is not', null)]),
    )
    .execute();
}

/** Carries the next few periods from `from` on, and notes where to go on. */
export async function carrySome(
  { db, state }: Locked,
  source: string,
  target: string,
  from: number,
): Promise<void> {
  const toDo = db
    .selectFrom('periods')
    .where('generation', '=', source)
    .where('period', '>=', from)
    .where(toCarry(state.horizon), '>', 0)
    .orderBy('period');
  const sizes = await toDo
    .select(['period', 'chunks', sql<number>`length(cells)`.as('bytes')])
    .limit(PERIODS_PER_PAGE)
    .execute();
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
  const rows = page.map(({ bits, ...row }) => carried({ ...row, generation: target }, bits));
  if (rows.length > 0) await db.insertInto('periods').values(rows).execute();
  const withIds = rows.filter((row) => row.chunks > 0).map((row) => row.period);
  if (withIds.length > 0) {
    await sql`insert into seen_ids (generation, period, chunk, ids)
      select ${target}, period, chunk, ids from seen_ids
      where generation = ${source} and period in (${sql.join(withIds)})`.execute(db);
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

function carried(row: Tables['periods'], bits: number): Tables['periods'] {
  const { assignments, totals } = decodeCells(row.cells);
  const withOutcomes = (bits & CARRIED_OUTCOMES) !== 0;
  return {
    ...row,
    ...(withOutcomes ? {} : { opened_at: null, chunks: 0, duplicates: 0 }),
    revision: 1,
    assigned_from: null,
    observed_from: null,
    carried: bits,
    cells: encodeCells({
      assignments: bits & CARRIED_ASSIGNMENTS ? assignments : [],
      totals: withOutcomes ? totals.map((total) => ({ ...total, carried: true })) : [],
    }),
  };
}
