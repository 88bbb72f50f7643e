import { join } from 'node:path';
import Sqlite from 'libsql';
import { afterAll, beforeAll, describe } from 'vitest';
import { lacks } from '../support/parts.js';
import { POSTGRES, queryPostgres, startPostgres, type Postgres } from '../support/postgres.js';
import { scratchFolder } from '../support/scratch.js';

/** An empty store, and ways to meddle with it from outside. */
export interface TestStore {
  /** The `store` section of a configuration. */
  readonly store: { path: string } | { url: string };
  execute(statement: string): Promise<unknown>;
  /** Makes every write to the table fail, until the function that it gives is called. */
  breakTable(table: string): Promise<() => Promise<unknown>>;
}

/** Runs statements on a connection of their own. */
export function executeSqlite(path: string, statements: string): void {
  const connection = new Sqlite(path, { timeout: 5000 });
  try {
    connection.exec(statements);
  } finally {
    connection.close();
  }
}

export function sqliteStore(): TestStore & { store: { path: string } } {
  const path = join(scratchFolder('store'), 'switchwatch.db');
  const execute = async (statement: string) => executeSqlite(path, statement);
  return {
    store: { path },
    execute,
    async breakTable(table) {
      await execute(
        `create trigger broken_${table} before insert on ${table} begin select raise(fail, 'broken'); end`,
      );
      return () => execute(`drop trigger broken_${table}`);
    },
  };
}

export async function postgresStore(postgres: Postgres): Promise<TestStore> {
  const url = await postgres.createDatabase();
  const execute = (statement: string) => queryPostgres(url, statement);
  return {
    store: { url },
    execute,
    async breakTable(table) {
      await execute(`alter table ${table} add constraint broken check (false) not valid`);
      return () => execute(`alter table ${table} drop constraint broken`);
    },
  };
}

export function onPostgres(name: string, suite: (postgres: () => Postgres) => void): void {
  describe.skipIf(lacks(POSTGRES))(name, () => {
    let postgres: Postgres;
    beforeAll(async () => void (postgres = await startPostgres()));
    afterAll(() => postgres?.remove());
    suite(() => postgres);
  });
}

export function onBothDatabases(suite: (create: () => Promise<TestStore>) => void): void {
  describe('on SQLite', () => suite(async () => sqliteStore()));
  onPostgres('on PostgreSQL', (postgres) => suite(() => postgresStore(postgres())));
}
