import { committedBatches, recordsOf, type TimedRecord } from './batches.js';
import { markOf, type Place } from './bookmark.js';
import type { Stretch } from './damage.js';
import type { Extent } from './log.js';
import type { Lead } from './topology.js';

/** A change of a partition's place that is yet to be stored. */
export interface Move {
  readonly tenure: Tenure;
  readonly place: Place;
  readonly records: readonly TimedRecord[];
  /** What was lost on the way, in words for the operator. */
  readonly losses: readonly string[];
}

/** The reading of one partition under one leadership. Once it has ended, it stores nothing more. */
export interface Tenure {
  readonly lead: Lead;
  ended: boolean;
}

/** How far a tenure has come. */
export class Cursor {
  /** Where the next fetch starts, which is ahead of the place by one fetch at most. */
  offset: number;
  damagedAt: number | null;
  /** Whether the broker had more to send than the last fetch brought. */
  behind = true;

  constructor(
    readonly tenure: Tenure,
    /** As it was when the tenure began. */
    readonly extent: Extent,
    /** As stored, or as the commit in flight stores it. */
    public place: Place,
    /** When the topic was last known to be the same one, by `performance.now()`. */
    public watchedAt: number,
  ) {
    this.offset = place.offset;
    this.damagedAt = place.damagedAt;
  }

  /** Moves the place past the stretch, and gives what stores that. */
  async advance(stretch: Stretch): Promise<Move> {
    const { tenure, place } = this;
    const batches = committedBatches(stretch.batches, stretch.aborted);
    const { records, damage } = await recordsOf(batches, place.offset);
    if (stretch.damage) damage.unshift(stretch.damage);
    const [oldest, latest] = [records.at(0), records.at(-1)];
    this.place = {
      ...place,
      offset: stretch.offset,
      first: place.first ?? (oldest ? markOf(oldest) : null),
      last: latest ? markOf(latest) : place.last,
      damagedAt: stretch.damagedAt,
      lostOffsets: damage.reduce((sum, { from, until }) => sum + until - from, place.lostOffsets),
    };
    const losses = damage.map(
      ({ from, until, cause }) =>
        `offsets ${from} to ${until - 1} were skipped for a damaged batch (${cause})`,
    );
    return { tenure, place: this.place, records, losses };
  }
}
