/**
 * Keeps the journal within its limits, and joins the small entries that a trickle leaves, as they
 * hardly compress. Neither happens during a rebuild, which needs the journal to stand still.
 * Each function does a bounded piece of the work, and says whether it found any.
 */
import { Counts } from '../counters.js';
import type { Ledger } from '../ledger.js';
import type { Locked } from '../state.js';
import {
  deleteEntries,
  endOfEntry,
  HEADERS_PER_PAGE,
  insertEntries,
  readEntries,
  readEntryHeaders,
  type EntryHeader,
} from './entries.js';
import { repack } from './records.js';

const BYTES_PER_DELETION = 8 << 20;
/** Entries are joined up to this size. A larger one would compress little better. */
const JOINED_BYTES = 1 << 18;
/** An entry is deleted when its newest record expires, so its oldest may be kept this much longer. */
const JOINED_SPAN_MS = 3_600_000;

export async function prune(ledger: Ledger): Promise<boolean> {
  const seen = await ledger.look();
  if (seen.state.journal_bytes === 0 || (await expired(seen, 1)) === null) return false;
  return ledger.change(async (locked) => {
    const until = await expired(locked, HEADERS_PER_PAGE);
    if (until === null) return false;
    await deleteEntries(locked, 0, until);
    locked.state.horizon = Math.max(locked.state.horizon, until);
    return true;
  });
}

/** The end of the oldest entries that should go; null if none should. */
async function expired({ db, state, edition, now }: Locked, limit: number): Promise<number | null> {
  const retention = edition.catalog.inForce?.retention;
  if (state.replayed !== null || retention === undefined) return null;
  const oldestKept = edition.keepsEvents ? now() - retention.keepEvents : Infinity;
  let [until, freed]: [number | null, number] = [null, 0];
  for (const entry of await readEntryHeaders(db, 0, limit)) {
    const stays =
      entry.first_record >= state.horizon &&
      entry.at >= oldestKept &&
      state.journal_bytes - freed <= retention.keepBytes;
    if (stays || freed >= BYTES_PER_DELETION) break;
    [until, freed] = [endOfEntry(entry), freed + entry.bytes];
  }
  return until;
}

export async function compact(ledger: Ledger): Promise<boolean> {
  const { db, state, edition } = await ledger.look();
  const from = Math.max(state.compacted, state.horizon);
  if (state.replayed !== null || from === state.head) return false;
  // A rebuild tells by their entries which records a stopped generation, or a period's base, has.
  // A rebuild leaves its borders behind `compacted`, so only those of removed experiments are ahead.
  const borders = new Set(edition.catalog.listings.map(({ current }) => current.through));
  const group = nextGroup(await readEntryHeaders(db, from), borders);
  if (group === null) return false;

  const { entries, until } = group;
  const first = entries.at(0)?.first_record ?? until;
  const rows = await readEntries(db, first, until);
  const joined = rows.length > 1 ? await repack(rows.map(({ data }) => data)) : null;
  return ledger.change(async (locked) => {
    const { edition, horizon, compacted, replayed } = locked.state;
    const same =
      edition === state.edition && horizon === state.horizon && compacted === state.compacted;
    if (!same || replayed !== null) return false;
    locked.state.compacted = until;
    if (joined === null) return true;
    await deleteEntries(locked, first, until);
    const counts = rows.reduce((sum, row) => sum.addAll(Counts.parse(row.counts)), new Counts());
    const at = Math.max(...rows.map((row) => row.at));
    await insertEntries(locked, [
      { first_record: first, records: until - first, at, packed: joined, counts },
    ]);
    return true;
  });
}

/**
 * The first entries that should be joined, and where to go on from. Entries that stand well alone
 * are passed over. Null if the first group may still grow.
 */
function nextGroup(
  page: readonly EntryHeader[],
  borders: ReadonlySet<number | null>,
): { entries: EntryHeader[]; until: number } | null {
  let [entries, bytes]: [EntryHeader[], number] = [[], 0];
  for (const entry of page) {
    const fits =
      bytes + entry.raw_bytes <= JOINED_BYTES &&
      entry.at - (entries.at(0) ?? entry).at <= JOINED_SPAN_MS &&
      !borders.has(entry.first_record);
    if (!fits && entries.length > 1) return { entries, until: entry.first_record };
    if (!fits) [entries, bytes] = [[], 0];
    entries.push(entry);
    bytes += entry.raw_bytes;
  }
  if (entries.length === HEADERS_PER_PAGE)
    return { entries, until: endOfEntry(page[page.length - 1]) };
  return entries.length < page.length ? { entries: [], until: entries[0].first_record } : null;
}
