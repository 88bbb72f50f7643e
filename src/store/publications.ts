/**
 * Estimates as shown. One replica at a time holds an experiment's lease and writes them: it stages
 * period rows under the next serial, where no reader looks, and then shows them all in one step.
 * The lease only avoids wasted work. Safety comes from checking holder, serial and basis in
 * each write.
 */
import { sql, type CompiledQuery } from 'kysely';
import { assembleReport, type ExperimentReport, type PeriodRow } from '../estimators/report.js';
import { inLots, transaction, type Database } from './database.js';
import { completePeriod, completeSummary } from './older-estimates.js';
import { FIRST_PERIOD, LAST_PERIOD } from './periods.js';
import type { Publication } from './records.js';
import type { Queries } from './schema.js';

/** A publication, with what the next estimator needs in order to carry on from it. */
export interface Published {
  readonly publication: Publication;
  /** As the layout had them. Format 1 had none, and each experiment's id names its generation. */
  readonly basis?: string;
  readonly generation?: string;
  readonly numbering?: string;
  /** The generation's revision that it covers. */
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
  readonly holder: string | null;
  readonly leaseUntil: number;
}

/** A claim to write the publication that follows `serial`. */
export interface Ticket {
  readonly experiment: string;
  readonly holder: string;
  readonly serial: number;
  readonly basis: string;
}

export interface EstimateRow {
  readonly period: number;
  readonly results: PeriodRow;
}

/** The periods from `from` up to, but without, `until`. */
export interface PeriodRange {
  readonly from?: number;
  readonly until?: number;
}

/** Another replica has taken the experiment over, or other settings or cells are in force. */
export class FencedError extends Error {
  override readonly name = 'FencedError';
}

export class Publications {
  /** Built once, since it is all that an idle monitor asks. */
  private readonly headsQuery: CompiledQuery<Head>;

  constructor(private readonly database: Database) {
    this.headsQuery = database.queries
      .selectFrom('publications')
      .innerJoin('generations', 'id', 'generation')
      .select(['experiment', 'revision', 'serial', 'holder', 'lease_until as leaseUntil'])
      .compile();
  }

  async heads(): Promise<Head[]> {
    return (await this.database.queries.executeQuery(this.headsQuery)).rows;
  }

  /** Takes or renews leases that are the holder's or ended by `now`, and names those it got. */
  lease(ids: readonly string[], holder: string, now: number, until: number): Promise<string[]> {
    return this.transfer(ids, holder, now, { holder, lease_until: until });
  }

  async release(ids: readonly string[], holder: string): Promise<void> {
    await this.transfer(ids, holder, -1, { holder: null, lease_until: 0 });
  }

  /** A row that another transaction has locked is left for the next time, so nothing can deadlock. */
  private async transfer(
    ids: readonly string[],
    holder: string,
    now: number,
    lease: { holder: string | null; lease_until: number },
  ): Promise<string[]> {
    const db = this.database.queries;
    const changed: string[] = [];
    for await (const some of inLots(ids)) {
      const free = db
        .selectFrom('publications')
        .select('experiment')
        .where('experiment', 'in', some)
        .where((eb) => eb.or([eb('holder', '=', holder), eb('lease_until', '<=', now)]))
        .$if(this.database.dialect === 'postgres', (query) => query.forUpdate().skipLocked());
      const rows = await db
        .updateTable('publications')
        .set(lease)
        .where('experiment', 'in', free)
        .returning('experiment')
        .execute();
      changed.push(...rows.map((row) => row.experiment));
    }
    return changed;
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

  /** With the periods in `range` alone. Null until the experiment is first published. */
  async report(
    experiment: string,
    { from = FIRST_PERIOD, until = LAST_PERIOD }: PeriodRange = {},
  ): Promise<{ report: ExperimentReport; published: Published } | null> {
    const [{ published }, rows] = await transaction(this.database, 'read', async (db) => {
      const current = await readCurrent(db, experiment);
      const rows = await db
        .selectFrom('estimates')
        .select('results')
        .where('experiment', '=', experiment)
        .where('period', '>=', from)
        .where('period', '<', until)
        .where('serial', '<=', current.serial)
        .orderBy('period')
        .execute();
      return [current, rows] as const;
    });
    if (published === null) return null;
    const parsed: PeriodRow[] = [];
    for await (const some of inLots(rows)) {
      parsed.push(...some.map((row) => (JSON.parse(row.results) as PeriodRow).map(completePeriod)));
    }
    return { report: assembleReport(published.publication.summary, parsed), published };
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
  const { serial = 0, state = null } =
    (await db
      .selectFrom('publications')
      .select(['serial', 'state'])
      .where('experiment', '=', experiment)
      .executeTakeFirst()) ?? {};
  if (state === null) return { serial, published: null };
  const published = JSON.parse(state) as Published;
  const summary = completeSummary(published.publication.summary);
  return {
    serial,
    published: { ...published, publication: { ...published.publication, summary } },
  };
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
