/** Reading stored periods. */
import { armCountOf, bitOf } from '../experiment/arms.js';
import {
  CONFLICT,
  emptyCells,
  hasAssignments,
  hasOutcomes,
  type PeriodCells,
} from '../experiment/cells.js';
import { UNHEARD } from '../experiment/chances.js';
import { decodeCells, type StoredCells } from './cell-blob.js';
import type { CellLayout } from './layout.js';
import type { Queries } from './schema.js';

/** When a period's events were stored. */
export interface PeriodTimes {
  readonly period: number;
  /** Its first outcome; null if it has none. */
  readonly openedAt: number | null;
  /** The last change to its cells. */
  readonly changedAt: number;
}

/** Bounds that every period lies within. */
export const FIRST_PERIOD = Number.MIN_SAFE_INTEGER;
export const LAST_PERIOD = Number.MAX_SAFE_INTEGER;

const TIMES = ['period', 'opened_at as openedAt', 'changed_at as changedAt'] as const;
/** A page of periods is read and decoded in one go, so it is kept to about this many cells. */
const CELLS_PER_PAGE = 2000;
const MAX_PERIODS_PER_PAGE = 200;

/** A generation's periods from `first` to `last`, ascending. `size` is the most cells of one. */
export async function* storedPeriods(
  db: Queries,
  generation: string,
  first: number,
  last: number,
  size: number,
): AsyncGenerator<{ period: number; cells: StoredCells }> {
  const limit = Math.min(Math.ceil(CELLS_PER_PAGE / size), MAX_PERIODS_PER_PAGE);
  for (let next = first; next <= last;) {
    const page = await db
      .selectFrom('periods')
      .select(['period', 'cells'])
      .where('generation', '=', generation)
      .where('period', '>=', next)
      .where('period', '<=', last)
      .orderBy('period')
      .limit(limit)
      .execute();
    for (const { period, cells } of page) yield { period, cells: decodeCells(cells) };
    if (page.length < limit) return;
    next = page[limit - 1].period + 1;
  }
}

/** Lays out the cells of the experiment's own units and outcomes. */
function expand(
  { experiment, positions }: CellLayout,
  period: number,
  stored: StoredCells,
): PeriodCells {
  const cells = emptyCells(experiment, period);
  let absences: Float64Array | undefined;
  let chances: Float64Array | undefined;
  // Cells that were folded under another configuration may have an arm that this one lacks.
  const beyondArms = bitOf(armCountOf(experiment));
  // A slot is past the end if another replica has added it since the layout was made.
  for (const { unit: slot, arms, chance } of stored.assignments) {
    const unit = positions.units[slot];
    if (!(unit >= 0)) continue;
    cells.arms[unit] = arms < beyondArms ? arms : CONFLICT;
    if (chance === undefined) continue;
    (chances ??= new Float64Array(cells.arms.length).fill(UNHEARD))[unit] = chance;
  }
  for (const total of stored.totals) {
    const [unit, outcome] = [positions.units[total.unit], positions.outcomes[total.outcome]];
    if (!(unit >= 0 && outcome >= 0)) continue;
    cells.sums[outcome * cells.arms.length + unit] = total.sum;
    cells.counts[outcome * cells.arms.length + unit] = total.count;
    if (!total.absences) continue;
    (absences ??= new Float64Array(cells.counts.length))[outcome * cells.arms.length + unit] =
      total.absences;
  }
  return {
    ...cells,
    ...(chances && { chances }),
    ...(absences && { absences }),
    ...(stored.notes && { notes: stored.notes }),
  };
}

export class PeriodReader {
  constructor(private readonly db: Queries) {}

  /** The stored periods from `first` to `last`, ascending, read a page at a time. */
  async *cells(layout: CellLayout, first: number, last: number): AsyncGenerator<PeriodCells> {
    const size = layout.positions.units.length * layout.positions.outcomes.length;
    const stored = storedPeriods(this.db, layout.generation.id, first, last, size);
    for await (const { period, cells } of stored) {
      const expanded = expand(layout, period, cells);
      // A period is stored for its ids and notes too, and stays when its last order is taken out.
      if (hasAssignments(expanded) || hasOutcomes(expanded)) yield expanded;
    }
  }

  /** Of the periods from `first` on that have outcomes, the lowest, or the one that had them first. */
  async firstOpened(
    { generation }: CellLayout,
    first: number,
    by: 'period' | 'opened_at',
  ): Promise<number | null> {
    const row = await this.db
      .selectFrom('periods')
      .select('period')
      .where('generation', '=', generation.id)
      .where('period', '>=', first)
      .where('opened_at', 'is not', null)
      .orderBy(by)
      .orderBy('period')
      .limit(1)
      .executeTakeFirst();
    return row?.period ?? null;
  }

  /** The last period up to `last` that has a value of one of the layout's outcomes. */
  async lastObserved(layout: CellLayout, last: number): Promise<number | null> {
    for (let limit = last; ;) {
      const row = await this.db
        .selectFrom('periods')
        .select(['period', 'cells'])
        .where('generation', '=', layout.generation.id)
        .where('period', '<=', limit)
        .where('opened_at', 'is not', null)
        .orderBy('period', 'desc')
        .limit(1)
        .executeTakeFirst();
      if (row === undefined) return null;
      if (hasOutcomes(expand(layout, row.period, decodeCells(row.cells)))) return row.period;
      limit = row.period - 1;
    }
  }

  /** The last `count` periods up to `last` that have had an outcome, descending. */
  async lastOpened({ generation }: CellLayout, last: number, count: number): Promise<number[]> {
    const rows = await this.db
      .selectFrom('periods')
      .select('period')
      .where('generation', '=', generation.id)
      .where('period', '<=', last)
      .where('opened_at', 'is not', null)
      .orderBy('period', 'desc')
      .limit(count)
      .execute();
    return rows.map((row) => row.period);
  }

  /** At most `limit` periods from `first` to the last that has had an outcome, ascending. */
  times({ generation }: CellLayout, first: number, limit: number): Promise<PeriodTimes[]> {
    const lastOpened = this.db
      .selectFrom('periods')
      .select((eb) => eb.fn.max('period').as('last'))
      .where('generation', '=', generation.id)
      .where('opened_at', 'is not', null);
    return this.db
      .selectFrom('periods')
      .select(TIMES)
      .where('generation', '=', generation.id)
      .where('period', '>=', first)
      .where('period', '<=', lastOpened)
      .orderBy('period')
      .limit(limit)
      .execute();
  }

  /** The periods that changed after `revision`, ascending, each with the revision of its change. */
  async changedSince(
    { generation }: CellLayout,
    revision: number,
  ): Promise<(PeriodTimes & { revision: number })[]> {
    const rows = await this.db
      .selectFrom('periods')
      .select([...TIMES, 'revision'])
      .where('generation', '=', generation.id)
      .where('revision', '>', revision)
      .execute();
    // Sorted here: asked for this order, a planner may walk all the periods instead of the index.
    return rows.sort((a, b) => a.period - b.period);
  }
}
