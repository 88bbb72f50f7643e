import { randomBytes } from 'node:crypto';
import type { StoreSettings } from '../config/config.js';
import type { Experiment } from '../experiment/experiment.js';
import { InputError } from '../experiment/input-error.js';
import type { Partition, Position } from '../sources/record-sink.js';
import { commitWrites, type Commit, type Write } from './commit.js';
import { readCounters } from './counters.js';
import { transaction, type Database } from './database.js';
import { layoutOf, register, type Layout } from './layout.js';
import { Periods } from './periods.js';
import { readPositions } from './positions.js';
import { Publications } from './publications.js';
import type { Totals } from './records.js';
import { readRejected, type KeptRejection } from './rejections.js';
import { FORMAT_VERSION, migrate, storedVersion } from './schema.js';
import { SeenCache } from './seen-cache.js';

/** Large enough that a disk with a few free pages does not pass for a working one. */
const PROBE_BYTES = 1 << 18;

/** Everything that outlives a process, in SQLite or PostgreSQL. */
export class Store {
  readonly periods: Periods;
  readonly publications: Publications;
  /** Several monitors may be using it. */
  readonly shared: boolean;
  private readonly layouts = new WeakMap<Experiment, Layout>();
  private readonly cache = new SeenCache();

  private constructor(private readonly database: Database) {
    this.periods = new Periods(database.queries);
    this.publications = new Publications(database);
    this.shared = database.dialect === 'postgres';
  }

  /** A monitor creates or migrates the store. A tool needs it to exist, and works beside monitors. */
  static async open(settings: StoreSettings, role: 'monitor' | 'tool'): Promise<Store> {
    const database =
      settings.type === 'sqlite'
        ? (await import('./sqlite.js')).openSqlite(settings.path, role)
        : (await import('./postgres.js')).openPostgres(settings.url);
    try {
      if (role === 'monitor') {
        await transaction(database, 'write', (db) => migrate(db, database.dialect));
      } else if ((await storedVersion(database.queries, database.dialect)) < FORMAT_VERSION) {
        throw new InputError(
          'The store is empty, or has an older format. Start "switchwatch run" on it first.',
        );
      }
    } catch (error) {
      await database.close();
      throw error;
    }
    return new Store(database);
  }

  /** Readies the store for the experiments' events. Refuses any that would misread its cells. */
  async register(experiments: readonly Experiment[]): Promise<Layout[]> {
    const layouts = await transaction(this.database, 'write', (db) => register(db, experiments));
    for (const layout of layouts) this.layouts.set(layout.experiment, layout);
    return layouts;
  }

  /** For reading an experiment's cells without registering it. */
  layoutOf(experiment: Experiment): Promise<Layout> {
    return layoutOf(this.database.queries, experiment);
  }

  /** Stores the writes in one transaction, keeping at most `keep` rejected events. One at a time. */
  async commit(writes: readonly Write[], keep: number, now: () => number): Promise<Commit> {
    const { database, cache } = this;
    const layoutOf = (experiment: Experiment): Layout => {
      const layout = this.layouts.get(experiment);
      if (layout === undefined) throw new Error(`Experiment ${experiment.id} is not registered.`);
      return layout;
    };
    try {
      return await transaction(database, 'write', (db) =>
        commitWrites({ db, dialect: database.dialect, cache, layoutOf, now }, writes, keep),
      );
    } catch (error) {
      // It may hold ids that were never stored, which would pass for duplicates on the retry.
      cache.clear();
      throw error;
    }
  }

  /** Rejects unless the store takes writes. */
  async probe(): Promise<void> {
    const db = this.database.queries;
    await db
      .insertInto('write_probe')
      .values({ filler: randomBytes(PROBE_BYTES) })
      .execute();
    await db.deleteFrom('write_probe').execute();
  }

  positions(): Promise<(Partition & Position)[]> {
    return readPositions(this.database.queries);
  }

  async totals(): Promise<Totals> {
    return (await readCounters(this.database.queries)).totals();
  }

  /** In pages, newest first. */
  rejected(limit?: number): AsyncGenerator<KeptRejection[]> {
    return readRejected(this.database.queries, limit);
  }

  close(): Promise<void> {
    return this.database.close();
  }
}
