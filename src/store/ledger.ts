import { transaction, type Database } from './database.js';
import { editionAt, readState, withLock, type Edition, type Locked } from './state.js';

/** The way in to the journal, the cells and the catalog. It follows the catalog's editions. */
export class Ledger {
  private constructor(
    private readonly database: Database,
    private readonly now: () => number,
    /** The latest that this process has seen. */
    public edition: Edition,
  ) {}

  static async open(database: Database, now: () => number): Promise<Ledger> {
    const edition = await transaction(database, 'read', async (db) =>
      editionAt(db, await readState(db), now),
    );
    return new Ledger(database, now, edition);
  }

  /** How things stood a moment ago, without the lock. Nothing may be written through it. */
  async look(): Promise<Locked> {
    const { database, now } = this;
    const db = database.queries;
    const state = await readState(db);
    if (state.edition === this.edition.number) return { db, state, edition: this.edition, now };
    return transaction(database, 'read', async (snapshot) => {
      const state = await readState(snapshot);
      return {
        db,
        state,
        edition: (this.edition = await editionAt(snapshot, state, now, this.edition)),
        now,
      };
    });
  }

  /** Runs `work` in a transaction that holds the store's lock. */
  async change<T>(work: (locked: Locked) => Promise<T>): Promise<T> {
    const [result, edition] = await transaction(this.database, 'write', (db) =>
      withLock(db, this.now, this.edition, (locked) => {
        this.edition = locked.edition;
        return work(locked);
      }),
    );
    this.edition = edition;
    return result;
  }
}
