/**
 * The highest version of every thing, in bounded memory. Recent entries are in a table, which mirrors
 * the open run. Once it is full, it is sealed; an older thing is then read back when an event names it.
 */
import type { FoldableEvents, Versions } from '../../events/folding/batch.js';
import { supersede } from '../../events/versions/supersede.js';
import {
  HIGH,
  INTEGERS,
  LOW,
  VersionList,
  VersionTable,
  type VersionEntries,
} from '../../events/versions/version-list.js';
import type { Queries } from '../schema.js';
import { VersionRows, type RunExtent } from './rows.js';
import { mayHold, pageOf } from './run.js';

export interface VersionLimits {
  /** The entries in memory. Generations share them equally, each between its two tables. */
  readonly inAll: number;
  /** Filters beyond this are read again for each commit. It holds those of 32 million entries. */
  readonly filterBytes: number;
}

const LIMITS: VersionLimits = { inAll: 800_000, filterBytes: 64 * 2 ** 20 };
/** Keeps the reading of an open run short, where each commit adds few entries. */
const MAX_OPEN_PAGES = 20_000;

interface Cached {
  extent: RunExtent;
  recent: VersionTable;
  /** The last sealed run, if this process sealed it. Most updates are to things that are in these two. */
  previous: VersionTable | null;
  /** By run. */
  readonly filters: Map<number, Buffer>;
}

/** If a transaction does not commit, it must be cleared. */
export class LatestVersions {
  private readonly cached = new Map<string, Cached>();
  private filterBytes = 0;

  constructor(private readonly limits = LIMITS) {}

  /** Stores what the versions change, and gives the rows that each list of them makes for the cells. */
  async supersede(
    db: Queries,
    generation: string,
    lists: readonly Versions[],
  ): Promise<(readonly FoldableEvents[])[]> {
    const rows = new VersionRows(db, generation);
    const cached = await this.catchUp(rows, generation);
    await this.recall(rows, cached, lists);
    const changes = new VersionList(lists.reduce((sum, { entries }) => sum + entries.length, 0));
    const events = lists.map((versions) => supersede(versions, cached.recent, changes));

    const { list } = cached.recent;
    if (
      list.length >= this.limits.inAll / (2 * this.cached.size) ||
      cached.extent.open_pages >= MAX_OPEN_PAGES
    ) {
      cached.extent = await rows.seal(cached.extent, list);
      [cached.previous, cached.recent] = [cached.recent, new VersionTable()];
    } else if (changes.length > 0) cached.extent = await rows.append(cached.extent, changes);
    return events;
  }

  /** Lets go of all other generations. */
  keepOnly(isInUse: (generation: string) => boolean): void {
    for (const [generation, { filters }] of this.cached) {
      if (isInUse(generation)) continue;
      for (const filter of filters.values()) this.filterBytes -= filter.length;
      this.cached.delete(generation);
    }
  }

  /** Takes in what other replicas, or earlier runs of the process, have stored. */
  private async catchUp(rows: VersionRows, generation: string): Promise<Cached> {
    const extent = await rows.extent();
    const cached = this.cached.get(generation) ?? {
      extent: { sealed_runs: 0, open_pages: 0 },
      recent: new VersionTable(),
      previous: null,
      filters: new Map<number, Buffer>(),
    };
    this.cached.set(generation, cached);
    const sealed = extent.sealed_runs - cached.extent.sealed_runs;
    const known = sealed > 0 ? 0 : cached.extent.open_pages;
    if (sealed < 0 || extent.open_pages < known)
      throw new Error('The store has gone back in time, as after a restore.');
    if (sealed > 0) [cached.previous, cached.recent] = [null, new VersionTable()];
    if (extent.open_pages > known) await rows.load(extent.sealed_runs, known, cached.recent);
    cached.extent = extent;
    return cached;
  }

  /** Brings the things that the lists name into the table, from the last run that has each. */
  private async recall(
    rows: VersionRows,
    cached: Cached,
    lists: readonly Versions[],
  ): Promise<void> {
    const { recent, extent } = cached;
    if (extent.sealed_runs === 0) return;
    const hashes = hashesOf(lists);
    for (let run = extent.sealed_runs - 1; run >= 0 && hashes.length > 0; run--) {
      const filter = await this.filter(rows, cached, run);
      const table = run === extent.sealed_runs - 1 ? cached.previous : null;
      const wanted = new Map<number, Set<number>>();
      for (const at of mayHold(filter, hashes)) {
        if (recent.find(hashes[at], hashes[at + 1]) >= 0) continue;
        if (table !== null) {
          const found = table.find(hashes[at], hashes[at + 1]);
          if (found >= 0) recent.put(table.list, found);
          continue;
        }
        const page = pageOf(filter, hashes[at + 1]);
        wanted.set(page, (wanted.get(page) ?? new Set<number>()).add(at));
      }
      for await (const pages of rows.pages(run, [...wanted.keys()])) {
        for (const [page, entries] of pages) {
          for (const at of wanted.get(page) ?? []) {
            const found = positionIn(entries, hashes[at], hashes[at + 1]);
            if (found >= 0) recent.put(entries, found);
          }
        }
      }
    }
  }

  private async filter(rows: VersionRows, { filters }: Cached, run: number): Promise<Buffer> {
    const filter = filters.get(run) ?? (await rows.filter(run));
    if (!filters.has(run) && this.filterBytes + filter.length <= this.limits.filterBytes) {
      filters.set(run, filter);
      this.filterBytes += filter.length;
    }
    return filter;
  }
}

/** Low and high halves, end to end. */
function hashesOf(lists: readonly Versions[]): Int32Array {
  const hashes = new Int32Array(2 * lists.reduce((sum, { entries }) => sum + entries.length, 0));
  let size = 0;
  for (const { entries } of lists) {
    const { integers, length } = entries;
    for (let at = 0; at < length * INTEGERS; at += INTEGERS) {
      hashes[size++] = integers[at + LOW];
      hashes[size++] = integers[at + HIGH];
    }
  }
  return hashes;
}

function positionIn({ integers, length }: VersionEntries, low: number, high: number): number {
  for (let at = 0; at < length; at++) {
    if (integers[at * INTEGERS + LOW] === low && integers[at * INTEGERS + HIGH] === high) return at;
  }
  return -1;
}
