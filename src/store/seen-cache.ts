import { SeenIds } from '../events/folding/seen-ids.js';
import { LatestVersions } from './versions/latest.js';

/** A period's ids, as of the first `chunks` of its stored chunks. */
export interface CachedIds {
  readonly generation: string;
  readonly seen: SeenIds;
  chunks: number;
  lastUse: number;
}

/**
 * A period's ids stay in memory until this many commits have touched its generation and not it.
 * That spans partitions that are read in turns, and does not grow with the experiment's length.
 */
const IDLE_COMMITS = 16;
/** Few ids are soon loaded again, and many experiments would each hold theirs. */
const FEW = { ids: 500, idleCommits: 2 };
/** Past this they go sooner, so that a request that names every period does not hold all ids. */
const MAX_BYTES = 256 * 2 ** 20;

/** The event ids of the periods that are being written to. The others are loaded when needed. */
export class SeenCache {
  /** Ids with versions belong to no one period. */
  readonly versions = new LatestVersions();
  /** The least recently used first. */
  private readonly periods = new Map<string, CachedIds>();
  /** By generation. */
  private readonly commits = new Map<string, number>();

  get(generation: string, period: number): CachedIds {
    const key = `${period}/${generation}`;
    const ids = this.periods.get(key) ?? { generation, seen: new SeenIds(), chunks: 0, lastUse: 0 };
    ids.lastUse = this.commits.get(generation) ?? 0;
    this.periods.delete(key);
    this.periods.set(key, ids);
    return ids;
  }

  /** Keeps within the bound on bytes, but spares the `inUse` periods that were asked for last. */
  trim(inUse: number): void {
    let bytes = 0;
    for (const { seen } of this.periods.values()) bytes += seen.byteLength;
    for (const [key, { seen }] of this.periods) {
      if (bytes <= MAX_BYTES || this.periods.size <= inUse) return;
      bytes -= seen.byteLength;
      this.periods.delete(key);
    }
  }

  /** Call it once for each commit, with the generations that it touched. */
  age(generations: readonly string[]): void {
    for (const id of generations) this.commits.set(id, (this.commits.get(id) ?? 0) + 1);
    for (const [key, { generation, seen, lastUse }] of this.periods) {
      const idle = (this.commits.get(generation) ?? 0) - lastUse;
      if (idle > (seen.size < FEW.ids ? FEW.idleCommits : IDLE_COMMITS)) this.periods.delete(key);
    }
  }

  clear(): void {
    this.periods.clear();
    this.commits.clear();
    this.versions.keepOnly(() => false);
  }
}
