/**
 * The table `versions`. A generation's runs are numbered from 0, and a later run's entry replaces an
 * earlier one's. The last run is open: its pages are the commits that added to it, in order.
 */
import { setImmediate } from 'node:timers/promises';
import type { SelectQueryBuilder } from 'kysely';
import {
  VersionList,
  VersionTable,
  type VersionEntries,
} from '../../events/versions/version-list.js';
import type { Queries, Tables } from '../schema.js';
import { seal } from './run.js';

/** The page that holds a sealed run's filter. */
const FILTER = -1;
const PAGES_PER_STATEMENT = 250;

/** How many runs are sealed, and how many pages the open one has. */
export type RunExtent = Pick<Tables['generations'], 'sealed_runs' | 'open_pages'>;

export class VersionRows {
  constructor(
    private readonly db: Queries,
    private readonly generation: string,
  ) {}

  async filter(run: number): Promise<Buffer> {
    return (await this.of(run).where('page', '=', FILTER).executeTakeFirstOrThrow()).data;
  }

  async *pages(
    run: number,
    pages: readonly number[],
  ): AsyncGenerator<[page: number, VersionEntries][]> {
    for (let from = 0; from < pages.length; from += PAGES_PER_STATEMENT) {
      const some = pages.slice(from, from + PAGES_PER_STATEMENT);
      const rows = await this.of(run).where('page', 'in', some).execute();
      yield rows.map(({ page, data }) => [page, VersionList.of(data)]);
    }
  }

  /** Puts a run's entries in a table, from a page on. */
  async load(run: number, from = 0, table = new VersionTable()): Promise<VersionTable> {
    for (;;) {
      const rows = await this.of(run)
        .where('page', '>=', from)
        .orderBy('page')
        .limit(PAGES_PER_STATEMENT)
        .execute();
      for (const { page, data } of rows) {
        const entries = VersionList.of(data);
        for (let at = 0; at < entries.length; at++) table.put(entries, at);
        from = page + 1;
      }
      if (rows.length < PAGES_PER_STATEMENT) return table;
      await setImmediate();
    }
  }

  async append(
    { sealed_runs: run, open_pages: page }: RunExtent,
    entries: VersionList,
  ): Promise<RunExtent> {
    const { db, generation } = this;
    await db
      .insertInto('versions')
      .values({ generation, run, page, data: entries.bytes() })
      .execute();
    return this.extend({ sealed_runs: run, open_pages: page + 1 });
  }

  /** Replaces the open run by a sealed one with these entries. */
  async seal({ sealed_runs: run }: RunExtent, entries: VersionEntries): Promise<RunExtent> {
    const { db, generation } = this;
    await db
      .deleteFrom('versions')
      .where('generation', '=', generation)
      .where('run', '=', run)
      .execute();
    const { filter, pages } = seal(entries);
    const rows = [filter, ...pages].map((data, index) => ({
      generation,
      run,
      page: FILTER + index,
      data,
    }));
    for (let from = 0; from < rows.length; from += PAGES_PER_STATEMENT) {
      await db
        .insertInto('versions')
        .values(rows.slice(from, from + PAGES_PER_STATEMENT))
        .execute();
      await setImmediate();
    }
    return this.extend({ sealed_runs: run + 1, open_pages: 0 });
  }

  extent(): Promise<RunExtent> {
    return this.db
      .selectFrom('generations')
      .select(['sealed_runs', 'open_pages'])
      .where('id', '=', this.generation)
      .executeTakeFirstOrThrow();
  }

  private async extend(extent: RunExtent): Promise<RunExtent> {
    await this.db
      .updateTable('generations')
      .set(extent)
      .where('id', '=', this.generation)
      .execute();
    return extent;
  }

  private of(
    run: number,
  ): SelectQueryBuilder<Tables, 'versions', Pick<Tables['versions'], 'page' | 'data'>> {
    return this.db
      .selectFrom('versions')
      .select(['page', 'data'])
      .where('generation', '=', this.generation)
      .where('run', '=', run);
  }
}

export function runsIn({ sealed_runs: sealed, open_pages: open }: RunExtent): number {
  return sealed + Number(open > 0);
}
