/** Connections to PostgreSQL, and what a failure to get one means. */
import pg from 'pg';
import { InputError } from '../experiment/input-error.js';
import { StoreUnreachableError } from './database.js';
import { connectionAttempts } from './postgres-tls.js';

const CONNECT_TIMEOUT_MS = 5000;

/** Wrong credentials (class 28), no such database, or a failure of TLS. */
const MISTAKEN_CODES = /^(28...|3D000|EPROTO)$|CERT|SIGNATURE|^ERR_O?SSL_/;
/** The driver gives the first two no code, and PgBouncer gives all of its refusals the same. */
const MISTAKEN_MESSAGES =
  /password must be|does not support SSL|authentication failed|no such (database|user)|SSL required|unsupported startup parameter/;

/** Its clients are pipelined: they send a query without waiting for the answer to the last. */
export class Pool {
  /** One for each way to connect that `sslmode` allows. */
  private readonly pools: pg.Pool[];

  constructor(url: string) {
    const types = new pg.TypeOverrides();
    // Offsets, periods and counts all stay below 2^53.
    types.setTypeParser(pg.types.builtins.INT8, Number);
    this.pools = connectionAttempts(url).map((attempt) =>
      new pg.Pool({
        ...attempt,
        application_name: 'switchwatch',
        connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
        // Logging in again costs more than all the queries of an idle minute.
        idleTimeoutMillis: 600_000,
        keepAlive: true,
        pipeline: true,
        types,
      })
        // A lost connection fails its next query. Unheard, the event would also end the process.
        .on('error', () => undefined)
        .on('connect', (client) => client.on('error', () => undefined)),
    );
  }

  async connect(): Promise<pg.PoolClient> {
    const refusals = new Set<string>();
    // While a way has connections, it is known to work.
    for (const pool of this.pools.toSorted((a, b) => b.idleCount - a.idleCount)) {
      try {
        return await pool.connect();
      } catch (error) {
        const { code = '', message } = error as NodeJS.ErrnoException;
        if (!isMistake(error)) {
          throw new StoreUnreachableError(`PostgreSQL cannot be reached: ${message || code}`);
        }
        refusals.add(message);
      }
    }
    throw mistake([...refusals]);
  }

  async end(): Promise<void> {
    await Promise.all(this.pools.map((pool) => pool.end()));
  }
}

function isMistake(error: unknown): boolean {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return MISTAKEN_CODES.test(code) || MISTAKEN_MESSAGES.test(message);
}

/** The original errors are left out, since they may hold the URL with its password. */
function mistake(refusals: readonly string[]): InputError {
  // Where TLS is optional, its absence is not the cause.
  const causes = refusals.filter((each) => refusals.length === 1 || !/support SSL/.test(each));
  const advice = causes.some((each) => /unsupported startup parameter/.test(each))
    ? ' PgBouncer takes no settings from the URL. Give them to the role, as in ' +
      'ALTER ROLE name SET search_path = switchwatch.'
    : '';
  return new InputError(`store.url: cannot use PostgreSQL: ${causes.join('; ')}.${advice}`);
}
