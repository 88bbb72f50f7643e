import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { dockerRuns, findProgram, type Part } from './parts.js';
import { until } from './poll.js';
import { freePort } from './ports.js';

const IMAGE = 'postgres:17-alpine';
const USER = 'switchwatch';
/** Tests look for it in logs and routes. */
export const POSTGRES_PASSWORD = 'pg-s3cret-of-the-tests';

export interface Postgres {
  /** The URL of a new, empty database, with the options of `create database`. */
  createDatabase(options?: string): Promise<string>;
  /** Stops it without a checkpoint, as a crash does. */
  kill(): Promise<void>;
  /** Starts it again on the same port and data, and waits until it answers. */
  start(): Promise<void>;
  remove(): Promise<void>;
}

type Server = Omit<Postgres, 'createDatabase'> & { readonly address: string };

/** Debian keeps the server's programs off the PATH. */
function programFolder(): string | undefined {
  const onPath = findProgram('initdb');
  if (onPath) return dirname(onPath);
  const debian = '/usr/lib/postgresql';
  const versions = existsSync(debian) ? readdirSync(debian).sort((a, b) => +b - +a) : [];
  return versions
    .map((version) => join(debian, version, 'bin'))
    .find((bin) => existsSync(join(bin, 'initdb')));
}

export const POSTGRES: Part = {
  name: 'PostgreSQL',
  install: 'start Docker, or apt-get install postgresql',
  present: () => dockerRuns() || programFolder() !== undefined,
};

/** Runs one statement on a connection of its own. */
export async function queryPostgres(url: string, statement: string): Promise<pg.QueryResultRow[]> {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  try {
    return (await client.query(statement)).rows;
  } finally {
    await client.end();
  }
}

/** A real PostgreSQL: through Testcontainers where Docker runs, else from the installed programs. */
export async function startPostgres(): Promise<Postgres> {
  const server = await (dockerRuns() ? inContainer : installed)(await freePort());
  const urlOf = (name: string) =>
    `postgres://${USER}:${POSTGRES_PASSWORD}@${server.address}/${name}`;
  const start = async () => {
    await server.start();
    await until('PostgreSQL', () => queryPostgres(urlOf('postgres'), 'select 1'));
  };
  await start();
  let databases = 0;
  return {
    start,
    kill: server.kill,
    remove: server.remove,
    async createDatabase(options = '') {
      const name = `store_${++databases}`;
      await queryPostgres(urlOf('postgres'), `create database ${name} ${options}`);
      return urlOf(name);
    },
  };
}

async function inContainer(port: number): Promise<Server> {
  const { PostgreSqlContainer } = await import('@testcontainers/postgresql');
  const { getContainerRuntimeClient } = await import('testcontainers');
  const container = await new PostgreSqlContainer(IMAGE)
    .withUsername(USER)
    .withPassword(POSTGRES_PASSWORD)
    .withExposedPorts({ container: 5432, host: port })
    .start();
  const engine = (await getContainerRuntimeClient()).container.getById(container.getId());
  const running = async () => (await engine.inspect()).State.Running;
  return {
    address: `${container.getHost()}:${port}`,
    start: async () => void ((await running()) || (await engine.start())),
    kill: async () => void ((await running()) && (await engine.kill())),
    remove: async () => void (await container.stop()),
  };
}

/** PostgreSQL and PgBouncer refuse to run as root, so root runs them as nobody. */
export function serverUser(): { uid: number; gid: number } | null {
  const idOfNobody = (flag: string) => Number(execFileSync('id', [flag, 'nobody']));
  return process.getuid?.() === 0 ? { uid: idOfNobody('-u'), gid: idOfNobody('-g') } : null;
}

async function installed(port: number): Promise<Server> {
  const bin = programFolder() ?? '';
  const folder = mkdtempSync(join(tmpdir(), 'switchwatch-postgres-'));
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
  const user = serverUser();
  if (user) chownSync(folder, user.uid, user.gid);
  writeFileSync(passwordFile, POSTGRES_PASSWORD, { mode: 0o644 });
  const options = { ...user, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  execFileSync(
    join(bin, 'initdb'),
    [
      '-D',
      data,
      '-U',
      USER,
      '--pwfile',
      passwordFile,
      '--auth=scram-sha-256',
      '-E',
      'UTF8',
      '--no-sync',
    ],
    options,
  );

  let server: ChildProcess | null = null;
  const kill = async () => {
    if (server?.kill('SIGQUIT')) await once(server, 'exit');
    server = null;
  };
  const cleanUp = () => {
    server?.kill('SIGQUIT');
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  process.once('exit', cleanUp);
  return {
    address: `127.0.0.1:${port}`,
    async start() {
      const args = ['-D', data, '-h', '127.0.0.1', '-p', String(port), '-k', ''];
      server ??= spawn(join(bin, 'postgres'), args, { ...options, stdio: 'ignore' });
    },
    kill,
    async remove() {
      await kill();
      process.off('exit', cleanUp);
      cleanUp();
    },
  };
}
