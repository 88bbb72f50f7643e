import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { sql } from 'kysely';
import Sqlite from 'libsql';
import { expect, it, onTestFinished } from 'vitest';
import { StoreUnreachableError, transaction } from '../../src/store/database.js';
import { openSqlite } from '../../src/store/sqlite.js';
import { sqliteStore } from './databases.js';

async function opened() {
  const { path } = sqliteStore().store;
  const database = openSqlite(path, 'monitor');
  onTestFinished(() => database.close());
  const db = database.queries;
  await sql`create table switchwatch_format (value unique)`.execute(db);
  const insert = (value: unknown, on = db) =>
    sql`insert into switchwatch_format values (${value})`.execute(on);
  const values = async () =>
    (
      await sql<{ value }>`select value from switchwatch_format order by rowid`.execute(db)
    ).rows.map(({ value }) => value);
  return { path, database, db, insert, values };
}

function lock(path: string) {
  const other = new Sqlite(path);
  other.exec('begin immediate');
  return () => void other.close();
}

it('syncs each commit to a write-ahead log', async () => {
  const { db } = await opened();
  expect((await sql`pragma journal_mode`.execute(db)).rows).toEqual([{ journal_mode: 'wal' }]);
  expect((await sql`pragma synchronous`.execute(db)).rows).toEqual([{ synchronous: 2 }]);
});

it('gives back what was stored, and blobs as Buffers', async () => {
  const { insert, values } = await opened();
  const slice = Buffer.from([1, 0, 255, 4]).subarray(1, 3);
  const stored = [slice, Buffer.alloc(0), Buffer.alloc(1e5, 7), 'süd', '', 2 ** 53 - 1, 0.1, null];
  for (const value of stored) await insert(value);
  expect(await values()).toStrictEqual(stored);
});

it('refuses what it could not give back, and goes on after a failure', async () => {
  const { insert, values } = await opened();
  await insert(1);
  await expect(insert(true)).rejects.toThrow(/boolean/);
  await expect(insert('a\0b')).rejects.toThrow(/NUL/);
  await expect(insert(1)).rejects.toThrow(/UNIQUE/);
  await insert(2);
  expect(await values()).toEqual([1, 2]);
});

it("waits for another's lock without holding the event loop", async () => {
  const { path, database, insert, values } = await opened();
  const unlock = lock(path);
  const writes = [insert(1), transaction(database, 'write', (db) => insert(2, db))];
  await setTimeout(50).then(unlock);
  await Promise.all(writes);
  expect(await values()).toEqual([1, 2]);
});

it('commits again after it has given up on a lock', async () => {
  const { path, database, db, insert, values } = await opened();
  const unlock = lock(path);
  const write = sql`with one as (select 1) insert into switchwatch_format select * from one`;
  await expect(write.execute(db)).rejects.toThrow(StoreUnreachableError);
  unlock();
  await transaction(database, 'write', (db) => insert(2, db));
  expect(await values()).toEqual([2]);
});

it('leaves the whole store in one file as soon as it is closed', async () => {
  const { path, database, insert } = await opened();
  await insert(1);
  await database.close();
  expect(readdirSync(dirname(path))).toEqual(['switchwatch.db', 'switchwatch.db-lock']);
});

it('fails a write that is still waiting when the store closes', async () => {
  const { path, database, insert } = await opened();
  onTestFinished(lock(path));
  const refused = expect(insert(1)).rejects.toThrow(/closed/);
  await setTimeout(20);
  await database.close();
  await refused;
});
