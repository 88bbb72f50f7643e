/**
 * The one transaction that stores events: positions, journal, cells, ids, counts and rejected
 * events go in together or not at all.
 */
import { addToCounters, Counts } from './counters.js';
import { foldBatches, type Folding } from './fold-batches.js';
import { insertEntries, type NewEntry } from './journal/entries.js';
import { movePositions } from './positions.js';
import { keepRejected, withdrawRejected, type Numbered } from './rejections.js';
import type { SeenCache } from './seen-cache.js';
import type { Locked } from './state.js';
import type { Listed, Write } from './write.js';

export interface Stored {
  readonly counts: Counts;
  readonly listed: readonly Listed[];
}

/** `fenced` means that a position was not as expected, so nothing of the write was stored. */
export type Receipt = Stored | 'fenced';

export interface Commit {
  /** By write. */
  readonly receipts: readonly Receipt[];
  /** The experiments whose cells changed. */
  readonly changed: ReadonlySet<string>;
  /** Of all its events. `kept` is the change in the number of rejected events that are kept. */
  readonly counts: Counts;
}

export async function commitWrites(
  locked: Locked,
  cache: SeenCache,
  writes: readonly Write[],
  keep: number,
): Promise<Commit> {
  const { db, state, edition } = locked;
  const moved = await movePositions(
    db,
    writes.map(({ options }) => options.moves ?? []),
  );
  // A rebuild finds new events only in the journal, so they are kept until it ends.
  const journaling = edition.keepsEvents || state.replayed !== null;
  const at = locked.now();
  const stored = new Map<Write, Stored>();
  const foldings: (Folding & { counts: Counts })[] = [];
  const journal: NewEntry[] = [];
  const rejected: Numbered[] = [];
  for (const write of writes.filter((_, index) => moved[index])) {
    const { entries, listed } = await write.read(edition, keep);
    const counts = new Counts();
    for (const [index, read] of entries.entries()) {
      const [entry, firstRecord] = [write.entries[index], state.head];
      const header = { first_record: firstRecord, records: entry.records, at };
      if (journaling)
        journal.push({ ...header, packed: await entry.packed(), counts: read.counts });
      state.head += entry.records;
      counts.addAll(read.counts);
      foldings.push({ batch: read.batch, firstRecord, at, counts });
      for (const refused of read.rejected) rejected.push([firstRecord + refused.index, refused]);
    }
    await withdrawRejected(db, write.options.resent ?? []);
    stored.set(write, { counts, listed });
  }
  await insertEntries(locked, journal);
  if (!journaling) state.horizon = state.head;

  const { duplicates, changed } = await foldBatches(locked, cache, foldings, 'current');
  foldings.forEach(({ counts }, index) => counts.addDuplicates(duplicates[index]));
  const counts = new Counts();
  for (const each of stored.values()) counts.addAll(each.counts);
  await addToCounters(db, counts);
  counts.add('kept', await keepRejected(db, rejected, keep, { replayed: false }));
  return { receipts: writes.map((write) => stored.get(write) ?? 'fenced'), changed, counts };
}
