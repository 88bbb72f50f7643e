/** The stored format. It is released: change it only by adding a migration. */
import { sql, type Kysely } from 'kysely';
import { InputError } from '../experiment/input-error.js';

/** Instants are epoch milliseconds. */
export interface Tables {
  switchwatch_format: { version: number };
  experiments: {
    id: string;
    /** Counts the commits that touched the experiment. Its row lock puts them in order. */
    revision: number;
    /** Grows when the meaning of cells changes, which is allowed only while there are none. */
    generation: number;
    /** A `StoredLayout` as JSON. */
    layout: string;
    /** A JSON list of the outcomes that were counted without a value, so that their sums are short. */
    valueless: string;
  };
  periods: {
    experiment: string;
    period: number;
    /** The experiment's revision at which, and the time when, the cells last changed. */
    revision: number;
    changed_at: number;
    /** When the first outcome was stored. */
    opened_at: number | null;
    /** The number of rows in `seen_ids`. */
    chunks: number;
    cells: Buffer;
  };
  seen_ids: { experiment: string; period: number; chunk: number; ids: Buffer };
  positions: { topic: string; partition: number; next_offset: number | null; bookmark: string };
  counters: { name: string; value: number };
  rejected_events: {
    id: number;
    /** Time, reason, message and origin as JSON, in which any character can be stored. */
    details: string;
    record: Buffer;
  };
  publications: {
    experiment: string;
    owner: string | null;
    lease_until: number;
    /** Counts publications. Rows of `estimates` with a higher serial are not yet visible. */
    serial: number;
    /** A `Published` as JSON. */
    state: string | null;
  };
  estimates: { experiment: string; period: number; serial: number; results: string };
  write_probe: { filler: Buffer };
}

export type Queries = Kysely<Tables>;
export type Dialect = 'sqlite' | 'postgres';

/** Migration n, counted from 1, takes a store from version n - 1 to n. */
const MIGRATIONS: readonly ((dialect: Dialect) => string[])[] = [firstFormat];
export const FORMAT_VERSION = MIGRATIONS.length;

function firstFormat(dialect: Dialect): string[] {
  const bytes = dialect === 'sqlite' ? 'blob' : 'bytea';
  const bytewise = dialect === 'sqlite' ? 'collate binary' : 'collate "C"';
  const instant = 'double precision';
  return [
    'create table switchwatch_format (version integer not null)',
    'insert into switchwatch_format values (0)',
    `create table experiments (id text ${bytewise} primary key, revision bigint not null,
       generation integer not null, layout text not null, valueless text not null)`,
    `create table periods (experiment text not null, period bigint not null,
       revision bigint not null, changed_at ${instant} not null, opened_at ${instant},
       chunks integer not null, cells ${bytes} not null, primary key (experiment, period))`,
    'create index periods_by_revision on periods (experiment, revision)',
    'create index periods_with_outcomes on periods (experiment, period) where opened_at is not null',
    `create table seen_ids (experiment text not null, period bigint not null,
       chunk integer not null, ids ${bytes} not null, primary key (experiment, period, chunk))`,
    // Hashes do not compress, so PostgreSQL is spared the attempt.
    ...(dialect === 'postgres' ? ['alter table seen_ids alter ids set storage external'] : []),
    `create table positions (topic text not null, "partition" integer not null,
       next_offset bigint, bookmark text not null, primary key (topic, "partition"))`,
    'create table counters (name text primary key, value bigint not null)',
    `create table rejected_events (id bigint primary key, details text not null,
       record ${bytes} not null)`,
    `create table publications (experiment text primary key, owner text,
       lease_until ${instant} not null, serial bigint not null, state text)`,
    `create table estimates (experiment text not null, period bigint not null,
       serial bigint not null, results text not null, primary key (experiment, period, serial))`,
    `create table write_probe (filler ${bytes} not null)`,
  ];
}

/** An arbitrary key for PostgreSQL's advisory lock, which keeps replicas from migrating at once. */
const MIGRATION_LOCK = 0x73776174;

/** Brings the store to this version's format. Call it in a write transaction. */
export async function migrate(db: Queries, dialect: Dialect): Promise<void> {
  if (dialect === 'postgres')
    await sql`select pg_advisory_xact_lock(${MIGRATION_LOCK})`.execute(db);
  const version = await storedVersion(db, dialect);
  if (version === FORMAT_VERSION) return;
  for (const statement of MIGRATIONS.slice(version).flatMap((step) => step(dialect))) {
    await sql.raw(statement).execute(db).catch(explainClash);
  }
  await db.updateTable('switchwatch_format').set({ version: FORMAT_VERSION }).execute();
}

/** PostgreSQL's codes for a table that exists already, and for a lack of rights. */
const CLASHES = ['42P07', '42501'];

function explainClash(error: NodeJS.ErrnoException): never {
  if (!CLASHES.includes(error.code ?? '')) throw error;
  throw new InputError(
    `store.url: cannot create the store's tables: ${error.message}. Give switchwatch a database ` +
      'of its own, or a schema, by adding ?options=-csearch_path=NAME to the URL.',
  );
}

/** 0 for an empty database. Refuses a format newer than this version knows. */
export async function storedVersion(db: Queries, dialect: Dialect): Promise<number> {
  const found =
    dialect === 'sqlite'
      ? sql`select 1 from sqlite_master where name = 'switchwatch_format'`
      : sql`select 1 from pg_tables
            where tablename = 'switchwatch_format' and schemaname = current_schema()`;
  if ((await found.execute(db)).rows.length === 0) return 0;
  const { version } = await db
    .selectFrom('switchwatch_format')
    .selectAll()
    .executeTakeFirstOrThrow();
  if (version > FORMAT_VERSION) {
    throw new InputError(
      `The store has format ${version}, and this switchwatch knows formats up to ` +
        `${FORMAT_VERSION}. Upgrade switchwatch, or restore a backup from before the upgrade.`,
    );
  }
  return version;
}
