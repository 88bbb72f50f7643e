/** Deleting what is stored for an experiment, and the generations that nothing refers to. */
import { digestOf, type Listing } from './catalog.js';
import { addToCounters, Counts } from './counters.js';
import { sql } from 'kysely';
import type { Queries } from './schema.js';
import { blankGeneration, duplicatesOf } from './generations.js';
import { saveCatalog, type Locked } from './state.js';

/** Rows deleted in one transaction. Each may be a blob of some hundred kilobytes. */
const ROWS_PER_SWEEP = 50;

/**
 * Lets go of an experiment's cells, for `sweep` to delete. One that is still configured stays
 * listed as purged, or the next rebuild would bring it back.
 */
export async function purge(locked: Locked, listing: Listing): Promise<void> {
  const { db, edition } = locked;
  const { id } = listing;
  const listings = edition.catalog.listings.filter((other) => other.id !== id);
  const generations = edition.catalog.generations + 1;
  const rules = edition.rules.experiments.find((experiment) => experiment.id === id);
  if (listing.configured) {
    await addToCounters(db, new Counts().addDuplicates(-(await duplicatesOf(db, listing.current))));
  }
  if (rules === undefined) await forgetExperiment(db, id);
  else {
    await db
      .updateTable('publications')
      .set({ state: null, serial: sql`serial + 1` })
      .where('experiment', '=', id)
      .execute();
    await db.deleteFrom('estimates').where('experiment', '=', id).execute();
    const current = await blankGeneration(db, `${id}#${generations}`);
    listings.push({ ...listing, current, next: null, purged: digestOf(rules.periods) });
  }
  await saveCatalog(locked, { ...edition.catalog, generations, listings });
}

/** For an experiment that leaves the catalog. */
export async function forgetExperiment(db: Queries, id: string): Promise<void> {
  for (const table of ['publications', 'estimates', 'definitions'] as const) {
    await db.deleteFrom(table).where('experiment', '=', id).execute();
  }
}

/** Deletes a few rows of a generation that is not in the catalog. False if there is none. */
export async function sweep({ db, edition }: Locked): Promise<boolean> {
  const listed = new Set(
    edition.catalog.listings.flatMap(({ current, next }) => [current.id, next?.id]),
  );
  const stored = await db.selectFrom('generations').select('id').execute();
  const id = stored.find(({ id }) => !listed.has(id))?.id;
  if (id === undefined) return false;
  for (const [table, key] of [
    ['seen_ids', 'period, chunk'],
    ['versions', 'run, page'],
    ['periods', 'period'],
  ]) {
    const [from, columns] = [sql.table(table), sql.raw(key)];
    const { numAffectedRows } =
      await sql`delete from ${from} where generation = ${id} and (${columns}) in
      (select ${columns} from ${from} where generation = ${id} limit ${ROWS_PER_SWEEP})`.execute(
        db,
      );
    if (numAffectedRows) return true;
  }
  await db.deleteFrom('generations').where('id', '=', id).execute();
  return true;
}
