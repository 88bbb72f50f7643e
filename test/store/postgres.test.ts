import { sql } from 'kysely';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { InputError } from '../../src/experiment/input-error.js';
import { StoreUnreachableError, transaction } from '../../src/store/database.js';
import { openPostgres } from '../../src/store/postgres.js';
import { periods, started } from '../monitor/harness.js';
import { lacks } from '../support/parts.js';
import { behindPgBouncer, PGBOUNCER } from '../support/pgbouncer.js';
import { POSTGRES_PASSWORD, queryPostgres } from '../support/postgres.js';
import { onPostgres } from './databases.js';

function opened(url: string, timeouts: object = {}) {
  const long = { frozen: 60_000, lock: 60_000, statement: 60_000, client: 60_000 };
  const database = openPostgres(url, { ...long, ...timeouts });
  onTestFinished(() => database.close());
  return database;
}

onPostgres('PostgreSQL', (postgres) => {
  function timeOuts(reach: (url: string) => Promise<string>) {
    it('leaves no backend waiting for a lock, in a transaction or out of one', async () => {
      const url = await postgres().createDatabase();
      const database = opened(await reach(url), { lock: 200 });
      await queryPostgres(url, 'create table held (id integer)');
      const holder = new pg.Client(url);
      await holder.connect();
      onTestFinished(() => holder.end());
      await holder.query('begin; lock table held');

      const read = sql`select * from held where id = ${1}`;
      for (const attempt of [
        () => read.execute(database.queries),
        () => transaction(database, 'read', (db) => read.execute(db)),
        () => transaction(database, 'write', (db) => read.execute(db)),
        () => transaction(database, 'migrate', (db) => read.execute(db)),
      ]) {
        const error = await attempt().catch((error) => error);
        expect(error).toBeInstanceOf(StoreUnreachableError);
        expect(error.message).toContain('lock timeout');
      }
      expect(await queryPostgres(url, 'select 1 from pg_locks where not granted')).toEqual([]);
      await holder.query('commit');
      expect((await read.execute(database.queries)).rows).toEqual([]);
    });

    it('has the server end a slow statement, except in a migration', async () => {
      const url = await reach(await postgres().createDatabase());
      const database = opened(url, { statement: 1000, client: 2500 });
      const slow = sql`select pg_sleep(3)`;
      const patient = opened(url, { statement: 1000 });
      await Promise.all([
        expect(slow.execute(patient.queries)).rejects.toThrow(/statement timeout/),
        expect(transaction(patient, 'write', (db) => slow.execute(db))).rejects.toThrow(
          /statement timeout/,
        ),
        transaction(database, 'migrate', (db) => slow.execute(db)),
      ]);
    });

    it('gives up on a silent server, and commits nothing of that transaction', async () => {
      const url = await postgres().createDatabase();
      await queryPostgres(url, 'create table kept (id integer)');
      const database = opened(await reach(url), { client: 1500 });
      const abandoned = transaction(database, 'write', async (db) => {
        await sql`insert into kept values (1)`.execute(db);
        await sql`select pg_sleep(30)`.execute(db);
      });
      await expect(abandoned).rejects.toThrow(StoreUnreachableError);
      await sql`insert into kept values (2)`.execute(database.queries);
      expect(await queryPostgres(url, 'select id from kept')).toEqual([{ id: 2 }]);
    });
  }

  describe('directly', () => timeOuts(async (url) => url));

  it.each(['LATIN1', 'SQL_ASCII'])(
    'refuses a database in %s, and leaves it empty',
    async (name) => {
      const url = await postgres().createDatabase(
        `encoding '${name}' locale 'C' template template0`,
      );
      const error = await started({ store: { url } }).catch((error) => error);
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toContain(`encoding is ${name}, and must be UTF8`);
      expect(
        await queryPostgres(url, "select 1 from pg_tables where schemaname = 'public'"),
      ).toEqual([]);
    },
  );

  describe.skipIf(lacks(PGBOUNCER))('behind PgBouncer in transaction mode', () => {
    timeOuts(behindPgBouncer);

    it("leaves no setting to the pool's other clients", async () => {
      const url = await behindPgBouncer(await postgres().createDatabase(), 1);
      const monitor = await started({ store: { url } });
      const events = periods(0, 4);
      await Promise.all(events.map((event) => monitor.ingest([event])));
      expect((await monitor.totals()).events.accepted).toBe(events.length);
      const changed = "select name from pg_settings where source = 'session' and name ~ 'timeout'";
      expect(await queryPostgres(url, changed)).toEqual([]);
    });

    it("keeps the store in the role's schema, and says that a URL cannot choose one", async () => {
      const direct = new URL(await postgres().createDatabase());
      await queryPostgres(
        direct.href,
        `create table counters (theirs text);
         create role monitor login password '${POSTGRES_PASSWORD}';
         create schema ours authorization monitor; alter role monitor set search_path = ours`,
      );
      direct.username = 'monitor';
      const url = await behindPgBouncer(direct.href);
      await expect(
        started({ store: { url: `${url}?options=-csearch_path=ours` } }),
      ).rejects.toThrow(/ALTER ROLE name SET search_path/);
      await (await started({ store: { url } })).ingest(periods(0));
      expect(await queryPostgres(url, 'select 1 from ours.switchwatch_format')).toHaveLength(1);
    });

    it("takes a wrong password or database for the user's mistake", async () => {
      const url = await behindPgBouncer(await postgres().createDatabase());
      for (const wrong of [url.replace(POSTGRES_PASSWORD, 'wrong'), `${url}_absent`]) {
        await expect(started({ store: { url: wrong } })).rejects.toThrow(InputError);
      }
    });
  });
});
