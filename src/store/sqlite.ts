import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Kysely } from 'kysely';
import Sqlite from 'libsql';
import { InputError } from '../experiment/input-error.js';
import type { Database } from './database.js';
import type { Tables } from './schema.js';
import { busyError, isBusy, libsqlDialect } from './sqlite-connection.js';

const IN_MEMORY = ':memory:';
/** The operating system caches the file too, so a small cache costs little and keeps memory flat. */
const CACHE_KIB = 4096;
/** Most bytes are in large blobs, which take fewer writes in large pages. It holds only for a new file. */
const PAGE_BYTES = 16_384;
/** Opening holds the event loop, so it waits only for locks as brief as that of a closing tool. */
const OPEN_TIMEOUT_MS = 500;
const MISTAKES = /^(SQLITE_(NOTADB|CANTOPEN|READONLY|PERM)|EACCES|ENOTDIR|EEXIST|EROFS)/;

/** A monitor creates the file and holds it against other monitors. A tool works beside one. */
export function openSqlite(path: string, role: 'monitor' | 'tool'): Database {
  if (role === 'tool' && !existsSync(path)) {
    throw new InputError(`store.path: there is no store at ${path}. "switchwatch run" creates it.`);
  }
  let connection: Sqlite.Database | undefined;
  let lock: Sqlite.Database | undefined;
  try {
    if (path !== IN_MEMORY) mkdirSync(dirname(path), { recursive: true });
    connection = connect(path);
    connection.exec(`pragma busy_timeout = ${OPEN_TIMEOUT_MS}`);
    assertOurs(connection, path);
    if (role === 'monitor' && path !== IN_MEMORY) lock = holdLock(path);
    connection.exec(`pragma page_size = ${PAGE_BYTES};
      pragma journal_mode = WAL; pragma synchronous = FULL; pragma temp_store = FILE;
      pragma cache_size = -${CACHE_KIB}; select 1 from sqlite_master; pragma busy_timeout = 0`);
  } catch (error) {
    connection?.close();
    lock?.close();
    if (isBusy(error)) throw busyError();
    if (!MISTAKES.test(codeOf(error))) throw error;
    throw new InputError(`store.path: cannot use ${path}: ${(error as Error).message}.`);
  }
  const queries = new Kysely<Tables>({ dialect: libsqlDialect(connection) });
  return {
    dialect: 'sqlite',
    queries,
    begin: { read: 'begin', write: 'begin immediate', migrate: 'begin immediate' },
    async close() {
      await queries.destroy();
      if (!connection.open) return;
      letGo(connection, role);
      connection.close();
      lock?.close();
    },
  };
}

function connect(path: string): Sqlite.Database {
  if (path === IN_MEMORY) return new Sqlite(path);
  try {
    // libsql would take a relative path that looks like a URL for a server.
    return new Sqlite(resolve(path));
  } catch {
    // Its own error has no code, and gives the reason as a number.
    throw new InputError(`store.path: cannot use ${path}: unable to open the file.`);
  }
}

/**
 * A closed connection lives on until its statements are collected. Leaving WAL mode does at once
 * what closing should: it moves every commit into the main file, removes the -wal and -shm files,
 * and frees all locks. Going back only marks the file.
 */
function letGo(connection: Sqlite.Database, role: 'monitor' | 'tool'): void {
  try {
    if (role === 'monitor') connection.exec('pragma wal_checkpoint(truncate)');
    connection.exec('pragma journal_mode = DELETE; pragma journal_mode = WAL');
  } catch {
    // Another connection is open, or the disk is full. The -wal file stays, and nothing is lost.
  }
}

/** A mistyped path must not add tables to some other database. */
function assertOurs(connection: Sqlite.Database, path: string): void {
  const tables = connection.prepare('select name from sqlite_master').pluck().all();
  if (tables.length > 0 && !tables.includes('switchwatch_format')) {
    throw new InputError(
      `store.path: ${path} is a database of another program. Choose a new file.`,
    );
  }
}

/**
 * The lock is an open transaction on an empty database beside the store. The store itself stays
 * open to backups and tools, and the operating system frees the lock when its holder dies.
 */
function holdLock(path: string): Sqlite.Database {
  const lock = connect(`${realpathSync(path)}-lock`);
  try {
    lock.exec('pragma journal_mode = MEMORY; begin exclusive');
    return lock;
  } catch (error) {
    lock.close();
    if (!isBusy(error)) throw error;
    throw new InputError(
      `store.path: ${path} is in use by another switchwatch process. Stop that one, or choose ` +
        'another path. Several replicas need PostgreSQL (store.url).',
    );
  }
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}
