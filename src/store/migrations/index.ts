/** Bringing a store of any released format to this version's. */
import { sql } from 'kysely';
import { InputError } from '../../experiment/input-error.js';
import type { Dialect, Queries } from '../schema.js';
import { toFormat1 } from './format-1.js';
import { toFormat2 } from './format-2.js';

/** Migration n, counted from 1, takes a store from version n - 1 to n. */
const MIGRATIONS = [toFormat1, toFormat2];
export const FORMAT_VERSION = MIGRATIONS.length;

/** An arbitrary key for PostgreSQL's advisory lock, which keeps replicas from migrating at once. */
const MIGRATION_LOCK = 0x73776174;

/** Call it in a write transaction. */
export async function migrate(db: Queries, dialect: Dialect): Promise<void> {
  if (dialect === 'postgres')
    await sql`select pg_advisory_xact_lock(${MIGRATION_LOCK})`.execute(db);
  const version = await storedVersion(db, dialect);
  if (version === FORMAT_VERSION) return;
  for (const step of MIGRATIONS.slice(version)) await step(db, dialect).catch(explainClash);
  await db.updateTable('switchwatch_format').set({ version: FORMAT_VERSION }).execute();
}

/** PostgreSQL's codes for a table that exists already, a lack of rights, and a missing schema. */
const CLASHES = ['42P07', '42501', '3F000'];

function explainClash(error: NodeJS.ErrnoException): never {
  if (!CLASHES.includes(error.code ?? '')) throw error;
  throw new InputError(
    `store.url: cannot create the store's tables: ${error.message}. Give switchwatch a database ` +
      'of its own, or a schema, as the default of its role: CREATE SCHEMA switchwatch ' +
      'AUTHORIZATION role; ALTER ROLE role SET search_path = switchwatch.',
  );
}

/** 0 for an empty database. Refuses a format newer than this version knows. */
export async function storedVersion(db: Queries, dialect: Dialect): Promise<number> {
  const found =
    dialect === 'sqlite'
      ? sql`select 1 from sqlite_master where name = 'switchwatch_format'`
      : sql`select 1 from pg_tables
            where tablename = 'switchwatch_format' and schemaname = current_schema()`;
  return (await found.execute(db)).rows.length === 0 ? 0 : knownVersion(db);
}

/** The format of a store that has one. Refuses a format newer than this version knows. */
export async function knownVersion(db: Queries): Promise<number> {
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
