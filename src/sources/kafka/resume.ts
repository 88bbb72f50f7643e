import { recordsOf, soundBatches } from './batches.js';
import { markOf, type Mark, type BookmarkedPosition } from './bookmark.js';
import type { LogExtent, Log } from './log.js';
import { unlessRefused } from './protocol/fetch.js';
import { NO_EPOCH } from './protocol/request.js';

export interface Resumption {
  readonly place: BookmarkedPosition;
  /** What was lost since the place was stored, in words for the operator. */
  readonly loss: string | null;
}

type Witness = Pick<Log, 'probe' | 'epochEnd' | 'confirm'>;

/**
 * Where to go on reading a partition, given that the log may have changed since `stored`.
 * The extent must have been read after it.
 *
 * A leader that has lost the controller goes on answering, with a log that ends too soon. So the
 * place moves, and its epoch falls, only on a word that every replica confirms. Else this rejects.
 */
export async function resume(
  log: Witness,
  extent: LogExtent,
  stored: BookmarkedPosition,
): Promise<Resumption> {
  const { epoch, topicId } = extent;
  if (epoch < stored.epoch && !otherTopic(extent, stored) && extent.replicasDown > 0) {
    // Whoever led in the later epoch may be a replica that this leader takes for dead.
    throw new Error(
      `${extent.leader} is in leader epoch ${epoch}, not ${stored.epoch}, so it is out of date`,
    );
  }
  const { place, loss } = await judge(log, extent, stored);
  if (loss !== null || epoch < stored.epoch || otherTopic(extent, stored))
    await log.confirm(extent);
  return { place: { ...place, epoch, topicId }, loss };
}

export function otherTopic({ topicId }: LogExtent, stored: BookmarkedPosition): boolean {
  return topicId !== null && stored.topicId !== null && topicId !== stored.topicId;
}

async function judge(
  log: Witness,
  extent: LogExtent,
  stored: BookmarkedPosition,
): Promise<Resumption> {
  const { start, end } = extent;
  // Beside damage, the broker may answer with the wrong record.
  const last = await compare(log, extent, stored.damagedAt === null ? stored.last : null);
  if (last === 'same' && stored.offset <= end) return { place: stored, loss: null };

  const otherId = otherTopic(extent, stored);
  // Without a usable epoch of its own, the place can only be held against the log's very end.
  const hasEpoch = !otherId && stored.epoch !== NO_EPOCH && stored.epoch <= extent.epoch;
  const shared = otherId
    ? null
    : await log.epochEnd(extent, hasEpoch ? stored.epoch : extent.epoch);
  if (end < stored.offset && shared !== null && stored.offset <= shared) {
    throw new Error('its leader has yet to learn from its replicas how far the log is committed');
  }

  const reset = { ...stored, last: null, damagedAt: null, resets: stored.resets + 1 };
  if (await recreated(log, extent, stored)) {
    return {
      place: { ...reset, offset: start, first: null },
      loss: `the topic was re-created: reading it from its start; whatever the old one held from offset ${stored.offset} on is lost`,
    };
  }
  if (hasEpoch && shared !== null && shared < stored.offset) {
    const offset = Math.max(start, shared);
    const first = stored.first && stored.first.offset < offset ? stored.first : null;
    return {
      place: { ...reset, offset, first, lostOffsets: stored.lostOffsets + offset - shared },
      loss: `the log was cut short at offset ${shared}, after it had been read up to ${stored.offset}: going on from ${offset}; removed records that had been read stay counted, and any others are lost`,
    };
  }
  if (last === 'changed' || stored.offset > end) {
    // Still the same log, so reading it again from its start would count its events twice.
    const offset = Math.max(start, Math.min(stored.offset, end));
    return {
      place: { ...reset, offset },
      loss: `the log was cut short below offset ${stored.offset}: going on from ${offset}; records written in place of the removed ones are lost`,
    };
  }
  if (stored.offset < start) {
    const lostOffsets = stored.lostOffsets + start - stored.offset;
    return {
      place: { ...stored, offset: start, damagedAt: null, lostOffsets },
      loss: `offsets ${stored.offset} to ${start - 1} were deleted before they were read`,
    };
  }
  return { place: stored, loss: null };
}

/** By the topic's id where both are known, else by the first record that was read. */
async function recreated(
  log: Witness,
  extent: LogExtent,
  stored: BookmarkedPosition,
): Promise<boolean> {
  if (extent.topicId !== null && extent.topicId === stored.topicId) return false;
  const first = await compare(log, extent, stored.first);
  // A copy on another cluster has another id, and the same records.
  if (otherTopic(extent, stored)) return first !== 'same';
  return first === 'changed' || (stored.first === null && stored.offset > extent.end);
}

/** Whether a record is still in the log. `unknown` after retention, compaction or damage. */
async function compare(
  log: Witness,
  extent: LogExtent,
  mark: Mark | null,
): Promise<'same' | 'changed' | 'unknown'> {
  if (mark === null || mark.offset < extent.start) return 'unknown';
  if (mark.offset >= extent.end) return 'changed';
  const fetched = unlessRefused(await log.probe(extent, mark.offset));
  const { batches } = soundBatches(fetched.bytes, mark.offset, fetched.lastStableOffset);
  const { records } = await recordsOf(batches, mark.offset);
  const record = records.length > 0 ? records.record(0) : undefined;
  if (record?.offset !== mark.offset) return 'unknown';
  return markOf(record).digest === mark.digest ? 'same' : 'changed';
}
