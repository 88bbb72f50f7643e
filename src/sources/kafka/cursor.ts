import type { RecordList } from '../record-list.js';
import { committedBatches, recordsOf } from './batches.js';
import { markOf, type BookmarkedPosition } from './bookmark.js';
import type { LogStretch } from './damage.js';
import type { LogExtent } from './log.js';
import type { Lead } from './topology.js';

/** A change of a partition's place that is yet to be stored. */
export interface Move {
  readonly tenure: Tenure;
  readonly place: BookmarkedPosition;
  readonly records: RecordList;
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
    readonly extent: LogExtent,
    /** As stored, or as the latest commit in flight stores it. */
    public place: BookmarkedPosition,
    /** When the topic was last known to be the same one, by `performance.now()`. */
    public watchedAt: number,
  ) {
    this.offset = place.offset;
    this.damagedAt = place.damagedAt;
  }

  /** Moves the place past the stretch, and gives what stores that. */
  async advance(stretch: LogStretch): Promise<Move> {
    const { tenure, place } = this;
    const batches = committedBatches(stretch.batches, stretch.aborted);
    const { records, damage } = await recordsOf(batches, place.offset);
    if (stretch.damage) damage.unshift(stretch.damage);
    const count = records.length;
    this.place = {
      ...place,
      offset: stretch.offset,
      first: place.first ?? (count > 0 ? markOf(records.record(0)) : null),
      last: count > 0 ? markOf(records.record(count - 1)) : place.last,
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
