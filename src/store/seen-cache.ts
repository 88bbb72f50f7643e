import { SeenIds } from '../events/seen-ids.js';

/** A period's ids, as of the first `chunks` of its stored chunks. */
export interface CachedIds {
  readonly seen: SeenIds;
  chunks: number;
  lastUse: number;
}

/**
 * A period's ids stay in memory until this many commits have touched its experiment and not it.
 * That spans partitions that are read in turns, and does not grow with the experiment's length.
 */
const IDLE_COMMITS = 16;

/** The event ids of the periods that are being written to. The others are loaded when needed. */
export class SeenCache {
  private readonly experiments = new Map<
    string,
    { commits: number; periods: Map<number, CachedIds> }
  >();

  get(experiment: string, period: number): CachedIds {
    const cache = this.experiments.get(experiment) ?? {
      commits: 0,
      periods: new Map<number, CachedIds>(),
    };
    this.experiments.set(experiment, cache);
    const ids = cache.periods.get(period) ?? { seen: new SeenIds(), chunks: 0, lastUse: 0 };
    ids.lastUse = cache.commits;
    cache.periods.set(period, ids);
    return ids;
  }

  /** Call it once for each commit that touches the experiment. */
  age(experiment: string): void {
    const cache = this.experiments.get(experiment);
    if (cache === undefined) return;
    cache.commits++;
    for (const [period, { lastUse }] of cache.periods) {
      if (cache.commits - lastUse > IDLE_COMMITS) cache.periods.delete(period);
    }
  }

  clear(): void {
    this.experiments.clear();
  }
}
