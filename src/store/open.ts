/** Opens the database behind a store, in this version's format. */
import type { StoreSettings } from '../config/config.js';
import { InputError } from '../experiment/input-error.js';
import { transaction, type Database } from './database.js';
import { FORMAT_VERSION, migrate, storedVersion } from './migrations/index.js';

export type Role = 'monitor' | 'tool';

export async function openDatabase(settings: StoreSettings, role: Role): Promise<Database> {
  const database =
    settings.type === 'sqlite'
      ? (await import('./sqlite.js')).openSqlite(settings.path, role)
      : (await import('./postgres.js')).openPostgres(settings.url);
  try {
    const version = await storedVersion(database.queries, database.dialect);
    if (version === FORMAT_VERSION) return database;
    if (role === 'monitor')
      await transaction(database, 'migrate', (db) => migrate(db, database.dialect));
    else await migrateForTool(database, settings, version);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** A migration stops an older monitor from writing, so a tool does it only while none is running. */
async function migrateForTool(
  database: Database,
  settings: StoreSettings,
  version: number,
): Promise<void> {
  if (version === 0)
    throw new InputError('The store is empty. Start "switchwatch run" on it first.');
  if (database.dialect === 'postgres') {
    const leases = await database.queries
      .selectFrom('publications')
      .select('experiment')
      .where('lease_until', '>', Date.now())
      .execute();
    if (leases.length > 0) {
      throw new InputError(
        `The store has format ${version}, and an older switchwatch is running on it. Upgrade that ` +
          'monitor first, or use its own version of this command.',
      );
    }
  }
  // On SQLite, this is refused while another monitor has the store.
  await (await openDatabase(settings, 'monitor')).close();
}
