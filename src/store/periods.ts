/** Reading stored periods. */
import { hasOutcomes, type PeriodCells } from '../experiment/cells.js';
import { decodeCells } from './cell-blob.js';
import type { Layout } from './layout.js';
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
const CELLS_PER_PAGE = 20_000;
const MAX_PERIODS_PER_PAGE = 200;

export class Periods {
  constructor(private readonly db: Queries) {}

  /** The stored periods from `first` to `last`, ascending, read a page at a time. */
  async *cells(layout: Layout, first: number, last: number): AsyncGenerator<PeriodCells> {
    const fit = Math.ceil(CELLS_PER_PAGE / (layout.size.units * layout.size.outcomes));
    const limit = Math.min(fit, MAX_PERIODS_PER_PAGE);
    for (let next = first; next <= last;) {
      const page = await this.db
        .selectFrom('periods')
        .select(['period', 'cells'])
        .where('experiment', '=', layout.experiment.id)
        .where('period', '>=', next)
        .where('period', '<=', last)
        .orderBy('period')
        .limit(limit)
        .execute();
      for (const { period, cells } of page) yield decodeCells(layout, period, cells);
      if (page.length < limit) return;
      next = page[limit - 1].period + 1;
    }
  }

  /** The last period up to `last` that has a value of one of the layout's outcomes. */
  async lastObserved(layout: Layout, last: number): Promise<number | null> {
    for (let limit = last; ;) {
      const row = await this.db
        .selectFrom('periods')
        .select(['period', 'cells'])
        .where('experiment', '=', layout.experiment.id)
        .where('period', '<=', limit)
        .where('opened_at', 'is not', null)
        .orderBy('period', 'desc')
        .limit(1)
        .executeTakeFirst();
      if (row === undefined) return null;
      if (hasOutcomes(decodeCells(layout, row.period, row.cells))) return row.period;
      limit = row.period - 1;
    }
  }

  /** The last `count` periods up to `last` that have had an outcome, descending. */
  async lastOpened(experiment: string, last: number, count: number): Promise<number[]> {
    const rows = await this.db
      .selectFrom('periods')
      .select('period')
      .where('experiment', '=', experiment)
      .where('period', '<=', last)
      .where('opened_at', 'is not', null)
      .orderBy('period', 'desc')
      .limit(count)
      .execute();
    return rows.map((row) => row.period);
  }

  /** At most `limit` periods from `first` to the last that has had an outcome, ascending. */
  times(experiment: string, first: number, limit: number): Promise<PeriodTimes[]> {
    const lastOpened = this.db
      .selectFrom('periods')
      .select((eb) => eb.fn.max('period').as('last'))
      .where('experiment', '=', experiment)
      .where('opened_at', 'is not', null);
    return this.db
      .selectFrom('periods')
      .select(TIMES)
      .where('experiment', '=', experiment)
      .where('period', '>=', first)
      .where('period', '<=', lastOpened)
      .orderBy('period')
      .limit(limit)
      .execute();
  }

  /** The periods that changed after `revision`, ascending, each with the revision of its change. */
  async changedSince(
    experiment: string,
    revision: number,
  ): Promise<(PeriodTimes & { revision: number })[]> {
    const rows = await this.db
      .selectFrom('periods')
      .select([...TIMES, 'revision'])
      .where('experiment', '=', experiment)
      .where('revision', '>', revision)
      .execute();
    // Sorted here: asked for this order, a planner may walk all the periods instead of the index.
    return rows.sort((a, b) => a.period - b.period);
  }
}
