/**
 * Builds the next generations from the journal, in steps that are each one transaction:
 *
 *     carry what is not in the journal ─ replay the journal ─ take the current generations' place
 *
 * All that it has done is in the store, so any process can go on after a crash. A step counts only
 * if the catalog and the place in the journal are still those that it started from.
 */
import { setImmediate } from 'node:timers/promises';
import { carrySome } from './carry.js';
import type { Generation, Listing, Unreadable } from './catalog.js';
import { addToCounters, Counts, readCounters } from './counters.js';
import { foldBatches } from './fold-batches.js';
import { duplicatesOf } from './generations.js';
import {
  endOfEntry,
  readEntries,
  readEntryHeaders,
  type EntryHeader,
  type EntryRow,
} from './journal/entries.js';
import { unpack } from './journal/records.js';
import type { Ledger } from './ledger.js';
import { readInTurns, type ReadEntry } from './read-entry.js';
import { forgetRejected, keepRejected, type Numbered } from './rejections.js';
import type { Queries } from './schema.js';
import { SeenCache } from './seen-cache.js';
import { saveCatalog, type Edition, type Locked } from './state.js';
import { findUnreadable } from './unreadable.js';

/** A page is one step. The last is read under the lock, and must be able to outrun a large commit. */
const PAGE = { bytes: 6 << 20, records: 50_000 };
/** SQLite's commit holds this thread, and these pages keep the decoder's thread busy meanwhile. */
const PAGES_AHEAD = 2;
/** Once the list of rejected events is full, a step far from the end adds only this many. */
const REJECTED_SAMPLE = 100;

/** `overtaken` means that another process took the step, or changed the catalog. */
export type RebuildStep = 'progressed' | 'overtaken' | 'finished';

type ReadPage = readonly (EntryHeader & { read: ReadEntry })[];

/** A page whose reading has begun. */
interface Loaded {
  readonly from: number;
  readonly until: number;
  readonly read: Promise<ReadPage>;
}

export class Rebuild {
  private readonly cache = new SeenCache();
  /** The pages after the one being stored, which other threads unpack and read meanwhile. */
  private ahead: { edition: number; pages: Loaded[] } | null = null;
  private compared: { edition: number; unreadable: Map<string, Unreadable[]> } | null = null;

  constructor(private readonly ledger: Ledger) {}

  /** One at a time. `keep` is the most rejected events to keep. */
  async step(keep: number): Promise<RebuildStep> {
    let step: RebuildStep | undefined;
    try {
      return (step = await this.take(await this.ledger.look(), keep));
    } finally {
      // After a failure, the cache may hold ids that were never stored.
      if (step !== 'progressed') {
        this.cache.clear();
        this.ahead = null;
      }
    }
  }

  private async take(seen: Locked, keep: number): Promise<RebuildStep> {
    const { db, state, edition } = seen;
    const from = state.replayed;
    if (from === null) return 'finished';
    const commit = (
      work: (locked: Locked) => Promise<unknown>,
      step: RebuildStep,
    ): Promise<RebuildStep> =>
      this.ledger.change(async (locked) => {
        if (locked.state.edition !== state.edition || locked.state.replayed !== from)
          return 'overtaken';
        await work(locked);
        return step;
      });

    const building = edition.catalog.listings.filter(({ next }) => next !== null);
    if (from === state.horizon && (await nextToCarry(db, building)) !== null) {
      return commit(async (locked) => {
        const carry = await nextToCarry(locked.db, building);
        if (carry) await carrySome(locked, carry.source, carry.target, carry.from);
      }, 'progressed');
    }

    const comparable = building.every(({ current }) => from >= (current.through ?? 0));
    if (comparable && (await endOfPage(db, from)) >= state.head) {
      if (this.compared?.edition === edition.number) {
        const { unreadable } = this.compared;
        return commit((locked) => this.finish(locked, unreadable, keep), 'finished');
      }
      this.compared = { edition: edition.number, unreadable: await compare(db, building) };
      return 'progressed';
    }

    const page = await this.pageAt(seen, from);
    return commit((locked) => this.replay(locked, page, keep), 'progressed');
  }

  /** Reads a page, and begins on those after it. */
  private async pageAt({ db, state, edition }: Locked, from: number): Promise<ReadPage> {
    if (this.ahead?.edition !== edition.number || this.ahead.pages.at(0)?.from !== from)
      this.ahead = { edition: edition.number, pages: [await loadPage(db, edition, from)] };
    const { pages } = this.ahead;
    while (pages.length <= PAGES_AHEAD) {
      const { until } = pages[pages.length - 1];
      if (until >= state.head) break;
      pages.push(await loadPage(db, edition, until));
    }
    const [{ read }] = pages.splice(0, 1);
    return read;
  }

  /** Folds the page, and brings its counts and its rejected events up to date. */
  private async replay(locked: Locked, page: ReadPage, keep: number): Promise<void> {
    const { db, state } = locked;
    const [from, until] = [page[0].first_record, endOfEntry(page[page.length - 1])];
    const change = new Counts();
    const rejected: Numbered[] = [];
    for (const { first_record: first, counts, read } of page) {
      for (const refused of read.rejected) rejected.push([first + refused.index, refused]);
      const recounted = JSON.stringify(read.counts);
      if (recounted === counts) continue;
      const before = Counts.parse(counts);
      change.addAll(read.counts).addAll(before, -1);
      change.add('recovered', Math.max(0, read.counts.get('accepted') - before.get('accepted')));
      await db
        .updateTable('journal')
        .set({ counts: recounted })
        .where('first_record', '=', first)
        .execute();
    }
    await addToCounters(db, change);
    await forgetRejected(db, from, until);
    const far = rejected.length > REJECTED_SAMPLE && state.head - until > keep;
    const sampled = far && (await readCounters(db)).get('kept') + rejected.length > keep;
    await keepRejected(db, sampled ? rejected.slice(-REJECTED_SAMPLE) : rejected, keep, {
      replayed: true,
    });

    const foldings = page.map(({ first_record: firstRecord, at, read }) => ({
      batch: read.batch,
      firstRecord,
      at,
    }));
    await foldBatches(locked, this.cache, foldings, 'next');
    state.replayed = until;
  }

  /** Reads the last records under the lock, so that none falls between the generations. */
  private async finish(
    locked: Locked,
    unreadable: ReadonlyMap<string, Unreadable[]>,
    keep: number,
  ): Promise<void> {
    const { db, state, edition } = locked;
    while (state.replayed !== null && state.replayed < state.head) {
      const { read } = await loadPage(db, edition, state.replayed);
      await this.replay(locked, await read, keep);
    }
    state.replayed = null;
    // No later entry may be joined across the border of a base that this rebuild has made.
    if (edition.catalog.listings.some(({ next }) => next?.gaps.length))
      state.compacted = state.head;
    const listings: Listing[] = [];
    let duplicates = 0;
    for (const listing of edition.catalog.listings) {
      const { id, current, next } = listing;
      if (next) duplicates += (await duplicatesOf(db, next)) - (await duplicatesOf(db, current));
      const built = next && { ...next, unreadable: unreadable.get(id) ?? [] };
      listings.push({ ...listing, current: built ?? current, next: null });
    }
    await addToCounters(
      db,
      new Counts().addDuplicates(duplicates).add('recovered-duplicate', Math.max(0, duplicates)),
    );
    await saveCatalog(locked, { ...edition.catalog, listings });
  }
}

async function nextToCarry(
  db: Queries,
  building: readonly Listing[],
): Promise<{ source: Generation; target: Generation; from: number } | null> {
  const rows = await db
    .selectFrom('generations')
    .select(['id', 'carry_from'])
    .where('carry_from', 'is not', null)
    .execute();
  for (const { id, carry_from: from } of rows) {
    const listing = building.find(({ next }) => next?.id === id);
    if (listing?.next && from !== null)
      return { source: listing.current, target: listing.next, from };
  }
  return null;
}

async function compare(
  db: Queries,
  building: readonly Listing[],
): Promise<Map<string, Unreadable[]>> {
  const { rejected } = await readCounters(db);
  const found = new Map<string, Unreadable[]>();
  for (const listing of building) {
    if (listing.next)
      found.set(listing.id, await findUnreadable(db, listing, listing.next, rejected));
  }
  return found;
}

/** A page has at least one entry, if `from` is before the head. */
async function endOfPage(db: Queries, from: number): Promise<number> {
  let [until, bytes] = [from, 0];
  for (const header of await readEntryHeaders(db, from)) {
    const isFull = bytes >= PAGE.bytes || until - from >= PAGE.records;
    if (isFull || header.first_record !== until) break;
    [until, bytes] = [endOfEntry(header), bytes + header.raw_bytes];
  }
  return until;
}

async function loadPage(db: Queries, edition: Edition, from: number): Promise<Loaded> {
  const rows = await readEntries(db, from, await endOfPage(db, from));
  if (rows.length === 0) throw new Error(`The journal lacks record ${from}.`);
  const read = readPage(edition, rows);
  // A failure is met when the page's turn comes, if it does.
  read.catch(() => undefined);
  return { from, until: endOfEntry(rows[rows.length - 1]), read };
}

async function readPage(edition: Edition, rows: readonly EntryRow[]): Promise<ReadPage> {
  const page = await Promise.all(
    rows.map(async ({ data, ...header }) => ({
      ...header,
      runs: await unpack(data, header.raw_bytes),
    })),
  );
  const entries: (EntryHeader & { read: ReadEntry })[] = [];
  // SQLite's steps never wait, so the event loop is given a turn between them here.
  await setImmediate();
  for await (const read of readInTurns(edition, page, { backlog: true }))
    entries.push({ ...page[entries.length], read });
  return entries;
}
