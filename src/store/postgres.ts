import { Kysely, PostgresDialect, type PostgresPool } from 'kysely';
import pg from 'pg';
import { InputError } from '../experiment/input-error.js';
import { StoreUnreachableError, type Database } from './database.js';
import type { Tables } from './schema.js';

const CONNECT_TIMEOUT_MS = 5000;
const QUERY_TIMEOUT_MS = 30_000;
/**
 * A replica that freezes inside a transaction would hold its row locks against all the others.
 * The server ends such a session, whether it is silent or has stopped reading.
 */
const END_IF_FROZEN =
  'set local idle_in_transaction_session_timeout = 10000; set local tcp_user_timeout = 10000';

export function openPostgres(url: string): Database {
  const types = new pg.TypeOverrides();
  // Offsets, periods and counts all stay below 2^53.
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'switchwatch',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: QUERY_TIMEOUT_MS,
    // Logging in again costs more than all the queries of an idle minute.
    idleTimeoutMillis: 600_000,
    keepAlive: true,
    types,
  });
  // A lost connection fails its next query. Unheard, the event would also end the process.
  pool.on('error', () => undefined);
  pool.on('connect', (client) => client.on('error', () => undefined));

  const dialect = new PostgresDialect({ pool: discardingFailedClients(pool) });
  const queries = new Kysely<Tables>({ dialect });
  return {
    dialect: 'postgres',
    queries,
    begin: {
      read: `begin isolation level repeatable read read only; ${END_IF_FROZEN}`,
      write: `begin isolation level read committed; ${END_IF_FROZEN}`,
    },
    close: () => queries.destroy(),
  };
}

/**
 * After a timeout, a client may still be inside its transaction, which the next user would commit.
 * So a client whose query failed takes no more queries, and is closed on release.
 */
function discardingFailedClients(pool: pg.Pool): PostgresPool {
  const connect = async (): Promise<unknown> => {
    const client = await pool.connect().catch(explainRefusal);
    let failure: Error | undefined;
    return {
      async query(text: string, values: unknown[]): Promise<unknown> {
        if (failure) throw failure;
        return client.query(text, values).catch((error: Error) => {
          failure = error;
          throw error;
        });
      },
      release: () => client.release(failure),
    };
  };
  return { connect, end: () => pool.end() } as PostgresPool;
}

/** Wrong credentials (class 28), no such database, a URL that cannot be read, or a bad certificate. */
const MISTAKEN_CODES = /^(28...|3D000|ERR_INVALID_URL)$|CERT|SIGNATURE/;
/** The driver gives these no code. */
const MISTAKEN_MESSAGES = /password must be|does not support SSL/;

/** The original error is left out, since it may hold the URL with its password. */
function explainRefusal({ code = '', message }: NodeJS.ErrnoException): never {
  if (MISTAKEN_CODES.test(code) || MISTAKEN_MESSAGES.test(message)) {
    throw new InputError(`store.url: cannot use PostgreSQL: ${message}.`);
  }
  throw new StoreUnreachableError(`PostgreSQL cannot be reached: ${message || code}`);
}
