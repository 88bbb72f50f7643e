import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import Sqlite from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
import { InputError } from '../experiment/input-error.js';
import type { Database } from './database.js';
import type { Tables } from './schema.js';

const IN_MEMORY = ':memory:';
/** The operating system caches the file too, so a small cache costs little and keeps memory flat. */
const CACHE_KIB = 4096;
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
    connection = new Sqlite(path);
    assertOurs(connection, path);
    if (role === 'monitor' && path !== IN_MEMORY) lock = holdLock(path);
    connection.pragma('journal_mode = WAL');
    connection.pragma('synchronous = FULL');
    connection.pragma(`cache_size = -${CACHE_KIB}`);
  } catch (error) {
    connection?.close();
    lock?.close();
    if (!MISTAKES.test(codeOf(error))) throw error;
    throw new InputError(`store.path: cannot use ${path}: ${(error as Error).message}.`);
  }
  const queries = new Kysely<Tables>({ dialect: new SqliteDialect({ database: connection }) });
  return {
    dialect: 'sqlite',
    queries,
    begin: { read: 'begin', write: 'begin immediate' },
    async close() {
      await queries.destroy();
      connection.close();
      lock?.close();
    },
  };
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
  const lock = new Sqlite(`${realpathSync(path)}-lock`, { timeout: 0 });
  try {
    lock.pragma('journal_mode = MEMORY');
    return lock.exec('begin exclusive');
  } catch (error) {
    lock.close();
    if (codeOf(error) !== 'SQLITE_BUSY') throw error;
    throw new InputError(
      `store.path: ${path} is in use by another switchwatch process. Stop that one, or choose ` +
        'another path. Several replicas need PostgreSQL (store.url).',
    );
  }
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}
