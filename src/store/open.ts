/** Opens the database behind a store, in this version's format. */
import type { StoreSettings } from '../config/config.js';
import { InputError } from '../experiment/input-error.js';
import { transaction, type Database } from './database.js';
import { FORMAT_VERSION, migrate, storedVersion } from './migrations/index.js';
import type { Queries } from './schema.js';

export type StoreRole = 'monitor' | 'tool';

/** `afterMigration` shares the migration's transaction, so the store stays as it was if it throws. */
export async function openDatabase(
  settings: StoreSettings,
  role: StoreRole,
  afterMigration: (db: Queries) => Promise<unknown>,
): Promise<Database> {
  const database = await connect(settings, role);
  try {
    const version = await storedVersion(database.queries, database.dialect);
    if (version === FORMAT_VERSION) return database;
    if (role === 'tool') await refuseToMigrate(database, settings, version);
    await transaction(database, 'migrate', async (db) => {
      await migrate(db, database.dialect);
      await afterMigration(db);
    });
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** Whether a monitor has the store open. On PostgreSQL, one that died lately counts too. */
export async function hasMonitor(db: Queries, settings: StoreSettings): Promise<boolean> {
  if (settings.type === 'postgres') {
    const lease = db
      .selectFrom('publications')
      .select('experiment')
      .where('lease_until', '>', Date.now());
    return (await lease.executeTakeFirst()) !== undefined;
  }
  try {
    // Only one process can open it in this role.
    await (await connect(settings, 'monitor')).close();
    return false;
  } catch (error) {
    if (error instanceof InputError) return true;
    throw error;
  }
}

async function connect(settings: StoreSettings, role: StoreRole): Promise<Database> {
  return settings.type === 'sqlite'
    ? (await import('./sqlite.js')).openSqlite(settings.path, role)
    : (await import('./postgres.js')).openPostgres(settings.url);
}

/** A migration stops an older monitor from writing, so a tool does it only while none is running. */
async function refuseToMigrate(
  database: Database,
  settings: StoreSettings,
  version: number,
): Promise<void> {
  if (version === 0)
    throw new InputError('The store is empty. Start "switchwatch run" on it first.');
  if (!(await hasMonitor(database.queries, settings))) return;
  throw new InputError(
    `The store has format ${version}, and an older switchwatch is running on it. Upgrade that ` +
      'monitor first, or use its own version of this command.',
  );
}
