import { randomBytes } from 'node:crypto';
import type { Config, StoreSettings } from '../config/config.js';
import type { Experiment } from '../experiment/experiment.js';
import type { Partition, Position } from '../sources/record-sink.js';
import type { InForce } from './catalog.js';
import { commitWrites, type Commit } from './commit.js';
import { readCounters } from './counters.js';
import type { Database } from './database.js';
import { readDefinition } from './definitions.js';
import { layoutOf, type CellLayout } from './layout.js';
import { Ledger } from './ledger.js';
import { openDatabase, type StoreRole } from './open.js';
import { PeriodReader } from './periods.js';
import { readPositions } from './positions.js';
import { Publications } from './publications.js';
import type { Totals } from './records.js';
import { inForceOf, register } from './register.js';
import { readRejected, type KeptRejection } from './rejections.js';
import { Replicas } from './replicas.js';
import { SeenCache } from './seen-cache.js';
import { Shelf } from './shelf.js';
import { withLock } from './state.js';
import type { Write } from './write.js';

/** Large enough that a disk with a few free pages does not pass for a working one. */
const PROBE_BYTES = 1 << 18;

export interface OpenOptions {
  readonly now?: () => number;
  /** A store is migrated only if it takes this configuration, or older replicas would stop for nothing. */
  readonly config?: Config;
  readonly onMigration?: () => void;
}

/** Everything that outlives a process, in SQLite or PostgreSQL. */
export class Store {
  readonly periods: PeriodReader;
  readonly publications: Publications;
  readonly replicas: Replicas;
  readonly schemas: Shelf;
  /** Several monitors may be using it. */
  readonly shared: boolean;
  private readonly cache = new SeenCache();

  private constructor(
    private readonly database: Database,
    readonly ledger: Ledger,
  ) {
    this.periods = new PeriodReader(database.queries);
    this.publications = new Publications(database);
    this.replicas = new Replicas(database.queries);
    this.schemas = new Shelf(ledger);
    this.shared = database.dialect === 'postgres';
  }

  /** A monitor creates the store. A tool needs it to exist, and works beside monitors. */
  static async open(
    settings: StoreSettings,
    role: StoreRole,
    { now = Date.now, config, onMigration }: OpenOptions = {},
  ): Promise<Store> {
    const database = await openDatabase(settings, role, async (db) => {
      if (config)
        await withLock(db, now, undefined, (locked) =>
          register(locked, config, inForceOf(config), false),
        );
      onMigration?.();
    });
    try {
      return new Store(database, await Ledger.open(database, now));
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  /**
   * Puts a configuration in force for every replica. Throws InputError if it would misread cells
   * that cannot be rebuilt.
   */
  async register(config: Config, { rebuild = false } = {}): Promise<InForce> {
    const inForce = inForceOf(config);
    await this.ledger.change((locked) => register(locked, config, inForce, rebuild));
    return inForce;
  }

  /** Under the latest edition that this process has seen. Null if the store has no such experiment. */
  layoutOf(experiment: Experiment): CellLayout | null {
    return layoutOf(this.ledger.edition, experiment);
  }

  /** Stores the writes in one transaction, keeping at most `keep` rejected events. One at a time. */
  async commit(writes: readonly Write[], keep: number): Promise<Commit> {
    try {
      return await this.ledger.change((locked) => commitWrites(locked, this.cache, writes, keep));
    } catch (error) {
      // It may hold ids that were never stored, which would pass for duplicates on the retry.
      this.cache.clear();
      throw error;
    }
  }

  /** Rejects unless the store takes writes. */
  async probe(): Promise<void> {
    await this.ledger.change(async ({ db }) => {
      await db
        .insertInto('write_probe')
        .values({ padding: randomBytes(PROBE_BYTES) })
        .execute();
    });
    await this.database.queries.deleteFrom('write_probe').execute();
  }

  definition(id: string): Promise<Experiment | null> {
    return readDefinition(this.database.queries, id);
  }

  positions(): Promise<(Partition & Position)[]> {
    return readPositions(this.database.queries);
  }

  async totals(): Promise<Totals> {
    return (await readCounters(this.database.queries)).totals();
  }

  /** In pages, newest first. */
  rejected(limit?: number): AsyncGenerator<KeptRejection[]> {
    return readRejected(this.database.queries, this.ledger.edition.schemas, limit);
  }

  async close(): Promise<void> {
    await Promise.all([this.ledger.edition.pool.close(), this.database.close()]);
  }
}
