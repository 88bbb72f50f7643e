/**
 * Estimates as shown. One replica at a time holds an experiment's lease and writes them: it stages
 * period rows under the next serial, where no reader looks, and then shows them all in one step.
 * The lease only avoids wasted work. Safety comes from checking owner and serial in each write.
 */
import { sql, type CompiledQuery } from 'kysely';
import { assembleReport, type ExperimentReport, type PeriodRow } from '../estimators/report.js';
import { inLots, transaction, type Database } from './database.js';
import type { Publication } from './records.js';
import type { Queries } from './schema.js';

/** A publication, with what the next estimator needs in order to carry on from it. */
export interface Published {
  readonly publication: Publication;
  /** The experiment's revision that it covers. */
  readonly revision: number;
  /** The last period that has fallen due; `FIRST_PERIOD` before any has. */
  readonly horizon: number;
  /** The instant by which that was judged. */
  readonly judgedAt: number;
}

/** Enough of an experiment to tell whether anything has changed. */
export interface Head {
  readonly experiment: string;
  readonly revision: number;
  readonly serial: number;
  readonly owner: string | null;
  readonly leaseUntil: number;
}

/** A claim to write the publication that follows `serial`. */
export interface Ticket {
  readonly experiment: string;
  readonly owner: string;
  readonly serial: number;
}

export interface EstimateRow {
  readonly period: number;
  readonly results: PeriodRow;
}

/** Another replica has taken the experiment over. */
export class FencedError extends Error {
  override readonly name = 'FencedError';
}

export class Publications {
  /** Built once, since it is all that an idle monitor asks. */
  private readonly headsQuery: CompiledQuery<Head>;

  constructor(private readonly database: Database) {
    this.headsQuery = database.queries
      .selectFrom('publications')
      .innerJoin('experiments', 'id', 'experiment')
      .select(['experiment', 'revision', 'serial', 'owner', 'lease_until as leaseUntil'])
      .compile();
  }

  async heads(): Promise<Head[]> {
    return (await this.database.queries.executeQuery(this.headsQuery)).rows;
  }

  /** Takes or renews leases that are the owner's or ended by `now`, and names those it got. */
  async lease(
    ids: readonly string[],
    owner: string,
    now: number,
    until: number,
  ): Promise<string[]> {
    const held: string[] = [];
    for await (const some of inLots(ids)) {
      const db = this.database.queries;
      const free = db
        .selectFrom('publications')
        .select('experiment')
        .where('experiment', 'in', some)
        .where((eb) => eb.or([eb('owner', '=', owner), eb('lease_until', '<=', now)]))
        .orderBy('experiment')
        .$if(this.database.dialect === 'postgres', (query) => query.forUpdate());
      const rows = await db
        .updateTable('publications')
        .set({ owner, lease_until: until })
        .where('experiment', 'in', free)
        .returning('experiment')
        .execute();
      held.push(...rows.map((row) => row.experiment));
    }
    return held;
  }

  async release(owner: string): Promise<void> {
    await this.database.queries
      .updateTable('publications')
      .set({ owner: null, lease_until: 0 })
      .where('owner', '=', owner)
      .execute();
  }

  current(experiment: string): Promise<{ serial: number; published: Published | null }> {
    return readCurrent(this.database.queries, experiment);
  }

  /** Removes the rows that an unfinished attempt has staged. */
  discardStaged(ticket: Ticket): Promise<void> {
    return this.fenced(ticket, async (db) => {
      await db
        .deleteFrom('estimates')
        .where('experiment', '=', ticket.experiment)
        .where('serial', '>', ticket.serial)
        .execute();
    });
  }

  stage(ticket: Ticket, rows: readonly EstimateRow[]): Promise<void> {
    return this.fenced(ticket, (db) => insertRows(db, ticket, rows));
  }

  /** Shows `rows` and those staged before, in place of all the rows from period `from` on. */
  publish(
    ticket: Ticket,
    from: number,
    rows: readonly EstimateRow[],
    state: Published,
  ): Promise<void> {
    const { experiment, serial } = ticket;
    return this.fenced(ticket, async (db) => {
      await deleteShown(db, ticket, from);
      await insertRows(db, ticket, rows);
      await db
        .updateTable('publications')
        .set({ serial: serial + 1, state: JSON.stringify(state) })
        .where('experiment', '=', experiment)
        .execute();
    });
  }

  /** Null until the experiment is first published. */
  async report(experiment: string): Promise<ExperimentReport | null> {
    const [{ published }, rows] = await transaction(this.database, 'read', async (db) => {
      const current = await readCurrent(db, experiment);
      const rows = await db
        .selectFrom('estimates')
        .select('results')
        .where('experiment', '=', experiment)
        .where('serial', '<=', current.serial)
        .orderBy('period')
        .execute();
      return [current, rows] as const;
    });
    if (published === null) return null;
    const parsed: PeriodRow[] = [];
    for await (const some of inLots(rows)) {
      parsed.push(...some.map((row) => JSON.parse(row.results) as PeriodRow));
    }
    return assembleReport(published.publication.summary, parsed);
  }

  private fenced(ticket: Ticket, work: (db: Queries) => Promise<void>): Promise<void> {
    return transaction(this.database, 'write', async (db) => {
      // An update that changes nothing locks the row in both databases.
      const { numUpdatedRows } = await db
        .updateTable('publications')
        .set({ serial: sql`serial` })
        .where((eb) => eb.and(ticket))
        .executeTakeFirst();
      if (numUpdatedRows === 0n) throw new FencedError(`Lost the lease on ${ticket.experiment}.`);
      await work(db);
    });
  }
}

async function readCurrent(
  db: Queries,
  experiment: string,
): Promise<{ serial: number; published: Published | null }> {
  const { serial, state } = await db
    .selectFrom('publications')
    .select(['serial', 'state'])
    .where('experiment', '=', experiment)
    .executeTakeFirstOrThrow();
  return { serial, published: state === null ? null : (JSON.parse(state) as Published) };
}

/** In several statements, as a long experiment's rows would hold the event loop for a while. */
async function deleteShown(
  db: Queries,
  { experiment, serial }: Ticket,
  from: number,
): Promise<void> {
  const shown = await db
    .selectFrom('estimates')
    .select('period')
    .where('experiment', '=', experiment)
    .where('period', '>=', from)
    .where('serial', '<=', serial)
    .orderBy('period')
    .execute();
  for await (const some of inLots(shown)) {
    await db
      .deleteFrom('estimates')
      .where('experiment', '=', experiment)
      .where('period', '>=', some[0].period)
      .where('period', '<=', some[some.length - 1].period)
      .where('serial', '<=', serial)
      .execute();
  }
}

async function insertRows(
  db: Queries,
  ticket: Ticket,
  rows: readonly EstimateRow[],
): Promise<void> {
  const { experiment, serial } = ticket;
  for await (const some of inLots(rows)) {
    const values = some.map(({ period, results }) => ({
      experiment,
      period,
      serial: serial + 1,
      results: JSON.stringify(results),
    }));
    await db.insertInto('estimates').values(values).execute();
  }
}
