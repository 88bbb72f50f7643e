/**
 * Runs Kysely's queries on libsql, which can neither reset nor free a prepared statement:
 *
 * - One that met a lock stays in progress, and every later commit fails. So locks are taken by
 *   `exec`, which leaves nothing behind, and a prepared write runs only inside a transaction.
 * - Its memory and its copy of the last parameters, which V8 does not see, last until it is
 *   collected. So light statements are reused, and heavy ones are dropped while still young.
 */
import { setTimeout } from 'node:timers/promises';
import {
  SqliteDialect,
  SqliteDriver,
  type CompiledQuery,
  type DatabaseConnection,
  type Dialect,
  type QueryResult,
  type SqliteDatabase,
} from 'kysely';
import type Sqlite from 'libsql';
import { LRUCache } from 'lru-cache';
import { StoreUnreachableError } from './database.js';

const LOCK_TIMEOUT_MS = 5000;
const LOCK_RETRY_MS = 5;
const MAX_CACHED_STATEMENTS = 200;
/** Of a statement's text and parameters together. */
const MAX_CACHED_BYTES = 2048;

const PREPARED = /^\s*(select|values|with|insert|replace|update|delete|pragma)\b/i;
const WRITES = /^\s*(with\b[^]*\)\s*)?(insert|replace|update|delete)\b/i;

type Statement = Sqlite.Statement<unknown[]>;

/** The database's own busy timeout must be 0, as it would hold the event loop. */
export function libsqlDialect(database: Sqlite.Database): Dialect {
  const connection = new Connection(database);
  // Of Kysely's driver, only the lock that makes users take turns is kept.
  const config = { database: { close() {} } as SqliteDatabase };
  class Driver extends SqliteDriver {
    override async acquireConnection(): Promise<DatabaseConnection> {
      await super.acquireConnection();
      return connection;
    }
  }
  return Object.assign(new SqliteDialect(config), { createDriver: () => new Driver(config) });
}

export function isBusy(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code?.startsWith('SQLITE_BUSY') ?? false;
}

export function busyError(): Error {
  return new StoreUnreachableError('The SQLite store is locked by another program');
}

class Connection implements DatabaseConnection {
  private readonly cache = new LRUCache<string, Statement>({ max: MAX_CACHED_STATEMENTS });

  constructor(private readonly handle: Sqlite.Database) {}

  /** libsql aborts the process when a closed database is used. */
  private get database(): Sqlite.Database {
    if (!this.handle.open) throw new Error('The store is closed.');
    return this.handle;
  }

  async executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    if (parameters.length === 0 && !PREPARED.test(sql)) {
      await this.execWhenFree(sql);
      return { rows: [] };
    }
    if (this.database.inTransaction || !WRITES.test(sql)) return this.run(sql, parameters);
    await this.execWhenFree('begin immediate');
    try {
      const result = this.run<Row>(sql, parameters);
      this.database.exec('commit');
      return result;
    } finally {
      if (this.database.inTransaction) this.database.exec('rollback');
    }
  }

  streamQuery(): never {
    throw new Error('A stream would hold the only connection. Read in pages.');
  }

  private async execWhenFree(sql: string): Promise<void> {
    const deadline = performance.now() + LOCK_TIMEOUT_MS;
    for (;;) {
      try {
        return void this.database.exec(sql);
      } catch (error) {
        if (!isBusy(error)) throw error;
        if (performance.now() > deadline) throw busyError();
      }
      await setTimeout(LOCK_RETRY_MS);
    }
  }

  private run<Row>(sql: string, parameters: readonly unknown[]): QueryResult<Row> {
    const light = sql.length + bytesToBind(parameters) <= MAX_CACHED_BYTES;
    const statement = (light ? this.cache.get(sql) : undefined) ?? this.database.prepare(sql);
    if (light) this.cache.set(sql, statement);
    if (!statement.reader) {
      return { rows: [], numAffectedRows: BigInt(statement.run(parameters).changes) };
    }
    const rows = statement.all(parameters) as Record<string, unknown>[];
    for (const row of rows) {
      for (const column in row) {
        const value = row[column];
        if (value instanceof ArrayBuffer) row[column] = Buffer.from(value);
      }
    }
    return { rows: rows as Row[] };
  }
}

/** Refuses what libsql would abort the process for, or give back cut short. */
function bytesToBind(parameters: readonly unknown[]): number {
  let bytes = 0;
  for (const value of parameters) {
    if (typeof value === 'boolean') throw new TypeError('SQLite cannot store a boolean.');
    if (typeof value === 'string' && value.includes('\0')) {
      throw new TypeError('SQLite cannot store text with a NUL character.');
    }
    bytes += typeof value === 'string' || value instanceof Uint8Array ? value.length : 8;
  }
  return bytes;
}
