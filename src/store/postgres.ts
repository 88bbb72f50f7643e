import { Kysely, PostgresDialect, type PostgresPool } from 'kysely';
import pg from 'pg';
import { InputError } from '../experiment/input-error.js';
import { StoreUnreachableError, type Database } from './database.js';
import { Pool } from './postgres-pool.js';
import type { Tables } from './schema.js';

/** In milliseconds. Each is longer than the one before, so the nearest cause ends a wait. */
const TIMEOUTS = {
  /** A replica that freezes inside a transaction would hold its row locks against all the others. */
  frozen: 10_000,
  /** The server enforces these two: a backend whose client has given up would go on waiting. */
  lock: 20_000,
  statement: 25_000,
  /** For a server that has gone silent. */
  client: 30_000,
};
type Timeouts = typeof TIMEOUTS;

/** A lost connection, a shutdown, or a time-out. */
const PASSING_CODES = /^(08...|57...|55P03|25P03)$/;

export function openPostgres(url: string, timeouts: Timeouts = TIMEOUTS): Database {
  const pool = new Pool(url);
  const begin = beginnings(timeouts);
  let encodingKnown = false;
  const connect = async (): Promise<Session> => {
    const session = new Session(await pool.connect(), begin, timeouts.client);
    try {
      if (!encodingKnown) await assertUtf8(session);
    } catch (error) {
      session.release();
      throw error;
    }
    encodingKnown = true;
    return session;
  };
  const sessions = { connect, end: () => pool.end() } as unknown as PostgresPool;
  const queries = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: sessions }) });
  return { dialect: 'postgres', queries, begin, close: () => queries.destroy() };
}

/**
 * Settings are made in each transaction. PgBouncer refuses them at login, and would pass those of
 * a session on to its other clients.
 */
function beginnings({ frozen, lock, statement }: Timeouts): Database['begin'] {
  const begin = (isolation: string, statementTimeout: number): string =>
    `begin isolation level ${isolation};
     set local idle_in_transaction_session_timeout = ${frozen}; set local tcp_user_timeout = ${frozen};
     set local lock_timeout = ${lock}; set local statement_timeout = ${statementTimeout}`;
  return {
    read: begin('repeatable read read only', statement),
    write: begin('read committed', statement),
    migrate: begin('read committed', 0),
  };
}

/** In another encoding, the first unit or rejected event with a foreign letter would fail every commit. */
async function assertUtf8(session: Session): Promise<void> {
  const { rows } = await session.query("select current_setting('server_encoding') as encoding", []);
  const [{ encoding }] = rows as { encoding: string }[];
  if (encoding === 'UTF8') return;
  throw new InputError(
    `store.url: the database's encoding is ${encoding}, and must be UTF8. Make one with ` +
      `"createdb --encoding=UTF8 --template=template0 NAME", and move any store there with pg_dump.`,
  );
}

/** A connection, from when it leaves the pool until it goes back. */
class Session {
  /** What began the open transaction. */
  private begun: string | null = null;
  /**
   * After a time-out, a client may still be inside its transaction, which the next user would
   * commit. So one whose query failed takes no more queries, and is closed on release.
   */
  private failure: Error | undefined;

  constructor(
    private readonly client: pg.PoolClient,
    private readonly begin: Database['begin'],
    private readonly timeout: number,
  ) {}

  async query(text: string, values: unknown[]): Promise<pg.QueryResult> {
    if (this.failure) throw this.failure;
    if (/^(begin|start transaction)\b/.test(text)) this.begun = text;
    try {
      if (this.begun === null) return await this.sendAlone(text, values);
      return await this.send(text, values);
    } catch (error) {
      throw (this.failure = explainFailure(error as Error));
    } finally {
      if (text === 'commit' || text === 'rollback') this.begun = null;
    }
  }

  release(): void {
    this.client.release(this.failure);
  }

  /** In a transaction of its own, for the time-outs. The pipeline makes it one round trip. */
  private async sendAlone(text: string, values: unknown[]): Promise<pg.QueryResult> {
    const sent = [this.send(this.begin.write), this.send(text, values), this.send('commit')];
    return (await Promise.all(sent))[1];
  }

  private send(text: string, values: unknown[] = []): Promise<pg.QueryResult> {
    const query_timeout = this.begun === this.begin.migrate ? 0 : this.timeout;
    const query = { text, values, query_timeout };
    return this.client.query(query);
  }
}

function explainFailure(error: Error): Error {
  const passing =
    error instanceof pg.DatabaseError
      ? PASSING_CODES.test(error.code ?? '')
      : !(error instanceof TypeError || error instanceof RangeError);
  return passing ? new StoreUnreachableError(`PostgreSQL gave no result: ${error.message}`) : error;
}
