/** The store's one lock, and what a process knows of the catalog. */
import { isDeepStrictEqual } from 'node:util';
import { sql } from 'kysely';
import { EventDecoder } from '../events/decoder.js';
import { Schemas } from '../events/formats/schemas.js';
import type { Rules } from '../events/rules.js';
import { DEFAULT_INPUT } from '../events/settings.js';
import { DecoderPool } from '../sources/decoder-pool.js';
import { basisOf, readCatalog, type Catalog, type Listing } from './catalog.js';
import { knownVersion } from './migrations/index.js';
import type { Queries, Tables } from './schema.js';
import { readSchemas } from './schemas.js';
import { Workbench } from './workbench.js';

export type State = Tables['state'];

const NO_RULES: Rules = { experiments: [], fields: {}, input: DEFAULT_INPUT };

/** One edition of the catalog, ready for use. */
export class Edition {
  readonly decoder: EventDecoder;
  /** Shares a backlog's decoding with a second core. */
  readonly pool: DecoderPool;
  readonly rules: Rules;
  private readonly listings: ReadonlyMap<string, Listing>;
  private readonly workbenches = new Map<string, Workbench>();

  /** With the rules and schemas of `before`, it has the same decoder, so what that has read stays good. */
  constructor(
    readonly number: number,
    readonly catalog: Catalog,
    readonly schemas: Schemas,
    now: () => number,
    before?: Edition,
  ) {
    const same =
      before?.schemas === schemas &&
      before.catalog.inForce?.fingerprint === catalog.inForce?.fingerprint;
    this.rules = same ? before.rules : (catalog.inForce?.rules ?? NO_RULES);
    this.decoder = same ? before.decoder : new EventDecoder(this.rules, { now, schemas });
    this.pool = same
      ? before.pool
      : new DecoderPool(this.rules, this.decoder, now, { threads: 1, jobsPerThread: 12 });
    this.listings = new Map(catalog.listings.map((listing) => [listing.id, listing]));
  }

  /** Whether the settings have the journal keep new events. */
  get keepsEvents(): boolean {
    const { keepEvents = 0, keepBytes = 0 } = this.catalog.inForce?.retention ?? {};
    return keepEvents > 0 && keepBytes > 0;
  }

  listing(id: string): Listing | undefined {
    return this.listings.get(id);
  }

  /** Of an experiment in the rules. */
  workbench(id: string): Workbench {
    let workbench = this.workbenches.get(id);
    if (workbench === undefined) {
      const experiment = this.rules.experiments.find((each) => each.id === id);
      const slots = this.listing(id)?.slots;
      if (!experiment || !slots) throw new Error(`Experiment ${id} is not in the store's catalog.`);
      this.workbenches.set(id, (workbench = new Workbench(experiment, slots)));
    }
    return workbench;
  }
}

/** A write transaction that holds the lock. Changes to `state` are stored when it ends. */
export interface Locked {
  readonly db: Queries;
  readonly state: State;
  readonly edition: Edition;
  readonly now: () => number;
}

export function readState(db: Queries): Promise<State> {
  return db.selectFrom('state').selectAll().executeTakeFirstOrThrow();
}

/**
 * Runs `work` in a write transaction, under the lock, and gives the edition that it leaves. Refuses
 * a store that a later version has migrated meanwhile.
 */
export async function withLock<T>(
  db: Queries,
  now: () => number,
  known: Edition | undefined,
  work: (locked: Locked) => Promise<T>,
): Promise<[T, Edition]> {
  // An update that changes nothing locks the row in both databases.
  const before = await db
    .updateTable('state')
    .set({ edition: sql`edition` })
    .returningAll()
    .executeTakeFirstOrThrow();
  await knownVersion(db);
  const state = { ...before };
  const edition = await editionAt(db, state, now, known);
  const result = await work({ db, state, edition, now });
  if (!isDeepStrictEqual(state, before)) await db.updateTable('state').set(state).execute();
  return [result, await editionAt(db, state, now, edition)];
}

/** `known` itself, unless the catalog has changed since. */
export async function editionAt(
  db: Queries,
  state: State,
  now: () => number,
  known?: Edition,
): Promise<Edition> {
  if (known?.number === state.edition) return known;
  const schemas = (known?.schemas ?? new Schemas()).changedTo(await readSchemas(db));
  return new Edition(state.edition, await readCatalog(db), schemas, now, known);
}

/** Stores a new edition, and fences whoever is estimating from what it has replaced. */
export async function saveCatalog({ db, state, edition }: Locked, catalog: Catalog): Promise<void> {
  state.edition++;
  await db
    .updateTable('catalog')
    .set({ body: JSON.stringify(catalog) })
    .execute();
  for (const listing of catalog.listings) {
    const before = edition.listing(listing.id);
    const source = { generation: listing.current.id, basis: basisOf(listing) };
    if (before?.current.id === source.generation && basisOf(before) === source.basis) continue;
    await db
      .insertInto('publications')
      .values({
        experiment: listing.id,
        ...source,
        holder: null,
        lease_until: 0,
        serial: 0,
        state: null,
      })
      .onConflict((conflict) => conflict.column('experiment').doUpdateSet(source))
      .execute();
  }
}
