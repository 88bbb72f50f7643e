import { recordsOf } from './batches.js';
import { markOf, type Mark, type Place } from './bookmark.js';
import type { Extent, Log } from './log.js';

export interface Resumption {
  readonly place: Place;
  /** What was lost since the place was stored, in words for the operator. */
  readonly loss: string | null;
}

/**
 * Where to go on reading a partition, given that the log may have changed since `stored`.
 * The extent must have been read after it.
 */
export async function resume(log: Log, extent: Extent, stored: Place): Promise<Resumption> {
  const { start, end } = extent;
  const last = await compare(log, extent, stored.last);
  if (last === 'same' && stored.offset <= end) return { place: stored, loss: null };

  const resets = stored.resets + 1;
  const first = await compare(log, extent, stored.first);
  if (first === 'changed' || (stored.first === null && stored.offset > end)) {
    return {
      place: { ...stored, offset: start, first: null, last: null, resets },
      loss: `the topic was re-created: reading it from its start; whatever the old one held from offset ${stored.offset} on is lost`,
    };
  }
  if (last === 'changed' || stored.offset > end) {
    // Still the same log, so reading it again from its start would count its events twice.
    const offset = Math.max(start, Math.min(stored.offset, end));
    return {
      place: { ...stored, offset, last: null, resets },
      loss: `the log was cut short below offset ${stored.offset}: going on from ${offset}; records written in place of the removed ones are lost`,
    };
  }
  if (stored.offset < start) {
    return {
      place: { ...stored, offset: start, lostOffsets: stored.lostOffsets + start - stored.offset },
      loss: `offsets ${stored.offset} to ${start - 1} were deleted before they were read`,
    };
  }
  return { place: stored, loss: null };
}

/** Whether a record is still in the log. `unknown` if retention or compaction has removed it. */
async function compare(
  log: Log,
  extent: Extent,
  mark: Mark | null,
): Promise<'same' | 'changed' | 'unknown'> {
  if (mark === null || mark.offset < extent.start) return 'unknown';
  if (mark.offset >= extent.end) return 'changed';
  const { batches } = await log.batchAt(extent.leader, { ...extent, offset: mark.offset });
  const record = (await recordsOf(batches, mark.offset)).at(0);
  if (record?.offset !== mark.offset) return 'unknown';
  return markOf(record).digest === mark.digest ? 'same' : 'changed';
}
