/** The stored format. It is released: change it only by adding a migration. */
import type { Kysely } from 'kysely';

/**
 * Instants are epoch milliseconds. Every record that is stored gets the next *serial number*,
 * from 1, whether or not the journal keeps it. Ranges of them leave out their end.
 */
export interface Tables {
  switchwatch_format: { version: number };
  /** One row. Its lock puts all changes to the journal, the cells and the catalog in order. */
  state: {
    /** Grows with each change of the catalog. */
    edition: number;
    /** The journal holds the records from `horizon` to `head`. */
    horizon: number;
    head: number;
    /** The entries before this have been joined as far as they will be. */
    compacted: number;
    journal_bytes: number;
    /** The next record that the rebuild reads; null while there is no rebuild. */
    replayed: number | null;
  };
  /** One row: a `Catalog` as JSON. */
  catalog: { body: string };
  /** Each experiment as it was last configured, for reports on it after it is removed. */
  definitions: { experiment: string; body: string };
  /**
   * By the registry's id, a `SchemaDefinition` as JSON. Null while stored records name a schema
   * that the registry has not given.
   */
  schemas: { id: number; definition: string | null };
  journal: {
    first_record: number;
    records: number;
    /** When the last of them arrived. */
    at: number;
    raw_bytes: number;
    bytes: number;
    /** What the records add to `counters` under the rules that last read them, as JSON. */
    counts: string;
    data: Buffer;
  };
  generations: {
    id: string;
    /** Counts the commits that touched it. */
    revision: number;
    /** The sum of its periods' `duplicates`. */
    duplicates: number;
    /** A JSON list of the outcomes that were counted without a value, so that their sums are short. */
    valueless: string;
    /** The next period to carry over from the generation before; null if none is left. */
    carry_from: number | null;
    /** Its extent in `versions`. */
    sealed_runs: number;
    open_pages: number;
  };
  periods: {
    generation: string;
    period: number;
    /** The generation's revision at which, and the time when, the cells last changed. */
    revision: number;
    changed_at: number;
    /** When the first outcome was stored. */
    opened_at: number | null;
    /** The number of rows in `seen_ids`. */
    chunks: number;
    cells: Buffer;
    duplicates: number;
    /** No earlier record's assignments, or outcomes, were folded under this generation's rules. */
    assigned_from: number | null;
    observed_from: number | null;
    /** What it holds from earlier rules: 1 for assignments, plus 2 for outcomes. */
    carried: number;
    /**
     * The carried part alone, from which a later rebuild starts again: its cells (null while they
     * are all of `cells`), its first chunks and duplicates, and the record before which it is whole.
     */
    base_cells: Buffer | null;
    base_chunks: number;
    base_duplicates: number;
    base_through: number;
  };
  seen_ids: { generation: string; period: number; chunk: number; ids: Buffer };
  /** The highest version of each thing: see versions/rows.ts. */
  versions: { generation: string; run: number; page: number; data: Buffer };
  positions: { topic: string; partition: number; next_record: number | null; bookmark: string };
  counters: { name: string; total: number };
  rejected_events: {
    /** The record's serial number. */
    id: number;
    /** Time, reason, message and origin as JSON, in which any character can be stored. */
    details: string;
    record: Buffer;
  };
  replicas: {
    id: string;
    /** Lower for one that joined earlier. */
    seniority: number;
    /** The digest of the configuration that it has loaded. */
    configuration: string;
    alive_until: number;
  };
  publications: {
    experiment: string;
    generation: string;
    /** Names the settings and cells that a publication must rest on. Null while none may be made. */
    basis: string | null;
    holder: string | null;
    lease_until: number;
    /** Counts publications. Rows of `estimates` with a higher serial are not yet visible. */
    serial: number;
    /** A `Published` as JSON. */
    state: string | null;
  };
  estimates: { experiment: string; period: number; serial: number; results: string };
  write_probe: { padding: Buffer };
}

export type Queries = Kysely<Tables>;
export type Dialect = 'sqlite' | 'postgres';

/** The serial number of a new store's first record. Those of format 1 count as 0. */
export const FIRST_RECORD = 1;

export const CARRIED_ASSIGNMENTS = 1;
export const CARRIED_OUTCOMES = 2;
