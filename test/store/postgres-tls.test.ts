/** psql is the reference: each URL must connect or fail, and encrypt or not, just as it does there. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { InputError } from '../../src/experiment/input-error.js';
import { openPostgres } from '../../src/store/postgres.js';
import { Child, output } from '../support/child.js';
import { lacks, OPENSSL, program } from '../support/parts.js';
import { until } from '../support/poll.js';
import { queryPostgres } from '../support/postgres.js';
import { scratchFolder } from '../support/scratch.js';
import { onPostgres } from './databases.js';

const MODES = ['', 'disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
const ENCRYPTED = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
const folder = scratchFolder('tls');
const file = (name: string) => join(folder, name);

async function ours(url: string): Promise<string> {
  let database: ReturnType<typeof openPostgres> | undefined;
  try {
    database = openPostgres(url);
    const { rows } = await sql.raw<{ ssl: boolean }>(ENCRYPTED).execute(database.queries);
    return rows[0].ssl ? 'encrypted' : 'plain';
  } catch (error) {
    if (error instanceof InputError) return 'refused';
    throw error;
  } finally {
    await database?.close();
  }
}

async function psql(url: string): Promise<string> {
  const { code, stdout } = await new Child('psql', ['-XAtwc', ENCRYPTED, url]).exited;
  return code !== 0 ? 'refused' : stdout.trim() === 't' ? 'encrypted' : 'plain';
}

async function expectAsPsql(url: string, ...queries: string[]): Promise<void> {
  for (const query of queries)
    expect(await ours(`${url}?${query}`), query).toBe(await psql(`${url}?${query}`));
}

const everyMode = MODES.map((mode) => mode && `sslmode=${mode}`);
const withEachMode = (rest: string) => everyMode.slice(1).map((mode) => `${mode}&${rest}`);

describe.skipIf(lacks(OPENSSL, program('postgresql-client', 'psql')))('sslmode', () => {
  onPostgres('means what it means to psql', (postgres) => {
    let url: string;
    /** Through the server itself, which may be in a container. */
    const write = (name: string, text: string) =>
      queryPostgres(
        url,
        `copy (select unnest(string_to_array('${text}', E'\\n'))) to program 'umask 077; cat > ${name}'`,
      );
    const reload = () => queryPostgres(url, 'select pg_reload_conf()');

    beforeAll(async () => {
      vi.stubEnv('HOME', folder);
      url = (await postgres().createDatabase()).replace('localhost', '127.0.0.1');
      for (const name of ['server', 'stranger', 'switchwatch']) {
        const args = `req -x509 -newkey rsa:2048 -nodes -days 2 -keyout ${name}.key -out ${name}.crt -subj /CN=${name}`;
        const names = ['-addext', 'subjectAltName=DNS:localhost'];
        await output('openssl', [...args.split(' '), ...names], { cwd: folder });
      }
    });
    afterAll(() => void vi.unstubAllEnvs());

    it('on a server without TLS', async () => {
      await expectAsPsql(url, ...everyMode, 'sslmode=required');
      expect(await ours(`${url}?sslmode=prefer`)).toBe('plain');
    });

    it('on a server whose certificate signs itself', async () => {
      for (const name of ['server.crt', 'server.key', 'switchwatch.crt']) {
        await write(name, readFileSync(file(name), 'utf8'));
      }
      await queryPostgres(url, "alter system set ssl_ca_file = 'switchwatch.crt'");
      await queryPostgres(url, 'alter system set ssl = on');
      await reload();
      await until('TLS', async () => (await psql(url)) === 'encrypted');

      const [trusted, other] = ['server', 'stranger'].map(
        (name) => `sslrootcert=${file(`${name}.crt`)}`,
      );
      await expectAsPsql(url, ...everyMode, ...withEachMode(trusted), ...withEachMode(other));
      const named = `${url.replace('127.0.0.1', 'localhost')}?sslmode=verify-full&${trusted}`;
      expect([await ours(named), await ours(`${url}?sslmode=require`)]).toEqual([
        'encrypted',
        'encrypted',
      ]);
    });

    it("from the environment, and beside the driver's own parameters", async () => {
      vi.stubEnv('PGSSLMODE', 'verify-ca');
      await expectAsPsql(url, '', 'sslmode=require');
      vi.stubEnv('PGSSLROOTCERT', file('server.crt'));
      await expectAsPsql(url, '');
      vi.stubEnv('PGSSLMODE', undefined).stubEnv('PGSSLROOTCERT', undefined);
      const queries = ['ssl=true', 'ssl=0', 'ssl=no-verify', 'sslmode=no-verify'];
      expect(await Promise.all(queries.map((query) => ours(`${url}?${query}`)))).toEqual([
        'refused',
        'plain',
        'encrypted',
        'encrypted',
      ]);
    });

    it('on a server that demands TLS, or a certificate of the client', async () => {
      const rules = 'hostssl postgres all all cert\nhostssl all all all scram-sha-256';
      const identity = `sslcert=${file('switchwatch.crt')}&sslkey=${file('switchwatch.key')}`;
      await write('pg_hba.conf', rules);
      await reload();
      await until('the rules', async () => (await psql(`${url}?sslmode=disable`)) === 'refused');
      await expectAsPsql(url, ...everyMode);
      const guarded = url.replace(/\w+$/, 'postgres');
      await expectAsPsql(guarded, 'sslmode=require', ...withEachMode(identity));
      expect(await ours(`${guarded}?sslmode=require&${identity}`)).toBe('encrypted');
    });
  });
});
