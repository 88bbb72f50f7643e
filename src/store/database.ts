import { setImmediate } from 'node:timers/promises';
import { sql } from 'kysely';
import type { Dialect, Queries } from './schema.js';

/**
 * A `read` sees one snapshot. A `write` is durable once it has committed. `migrate` is a write
 * whose statements may take any time.
 */
export type TransactionMode = 'read' | 'write' | 'migrate';

/** What differs between SQLite and PostgreSQL. Every query above this is shared. */
export interface Database {
  readonly dialect: Dialect;
  /** For statements that stand alone. */
  readonly queries: Queries;
  readonly begin: Readonly<Record<TransactionMode, string>>;
  close(): Promise<void>;
}

export function transaction<T>(
  database: Database,
  mode: TransactionMode,
  work: (db: Queries) => Promise<T>,
): Promise<T> {
  return database.queries.connection().execute(async (db) => {
    await sql.raw(database.begin[mode]).execute(db);
    try {
      const result = await work(db);
      await sql`commit`.execute(db);
      return result;
    } catch (error) {
      // A full disk or a lost connection has rolled back already, and the first error says why.
      await sql`rollback`.execute(db).catch(() => undefined);
      throw error;
    }
  });
}

/** Keeps the parameters of a statement well under both databases' limit of 32,766 or more. */
const ROWS_PER_LOT = 1000;

/** Work on a lot may hold the event loop, as SQLite does, so the loop gets a turn between lots. */
export async function* inLots<T>(rows: readonly T[], size = ROWS_PER_LOT): AsyncGenerator<T[]> {
  for (let start = 0; start < rows.length; start += size) {
    if (start > 0) await setImmediate();
    yield rows.slice(start, start + size);
  }
}

/** Replicas lock rows in this order, which no locale affects, so that they cannot deadlock. */
export function lockOrder(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** The database is down, out of reach or locked, so trying again may help. */
export class StoreUnreachableError extends Error {
  override readonly name = 'StoreUnreachableError';
}
