/**
 * The one transaction that stores events: positions, cells, ids, counts and rejected events go in
 * together or not at all. Every replica locks them in that order.
 */
import type { EventBatch } from '../events/batch.js';
import { addToCounters, Tally } from './counters.js';
import { foldBatches, type FoldContext } from './fold-batches.js';
import { movePositions, type Move } from './positions.js';
import { keepRejected, settleResent, type Rejected, type Resent } from './rejections.js';

/** Decoded events from one caller. */
export interface Write {
  readonly batch: EventBatch;
  readonly rejected: readonly Rejected[];
  /** The positions in the log that the events account for. */
  readonly moves?: readonly Move[];
  /** The kept rejections that the events come from. */
  readonly resent?: readonly Resent[];
}

/** `fenced` means that a position was not as expected, so nothing of the write was stored. */
export type Receipt = { readonly accepted: number; readonly duplicate: number } | 'fenced';

export interface Commit {
  /** By write. */
  readonly receipts: readonly Receipt[];
  /** The experiments whose cells changed. */
  readonly changed: ReadonlySet<string>;
  /** What it added to the store's totals. */
  readonly counted: Tally;
}

export async function commitWrites(
  context: FoldContext,
  writes: readonly Write[],
  keep: number,
): Promise<Commit> {
  const { db } = context;
  const moved = await movePositions(
    db,
    writes.map((write) => write.moves ?? []),
  );
  const valid = writes.filter((_, index) => moved[index]);
  const { duplicates, changed } = await foldBatches(
    context,
    valid.map((write) => write.batch),
  );

  const counted = new Tally();
  const receipts = new Map<Write, Receipt>();
  for (const [index, write] of valid.entries()) {
    const duplicate = duplicates[index];
    const accepted = write.batch.usable - duplicate;
    receipts.set(write, { accepted, duplicate });
    counted.add('accepted', accepted).add('duplicate', duplicate);
  }
  const rejected = valid.flatMap((write) => write.rejected);
  for (const { reason } of rejected)
    counted.add(`rejected:${reason}`, 1).add('last-rejected-id', 1);
  const resent = valid.flatMap((write) => write.resent ?? []);
  for (const { kept, again } of resent) {
    counted.add(`rejected:${kept.reason}`, -1);
    if (again) counted.add(`rejected:${again.reason}`, 1);
  }

  const totals = await addToCounters(db, counted);
  await settleResent(db, resent);
  counted.add(
    'rejected-overflow',
    await keepRejected(db, rejected, totals.get('last-rejected-id'), keep),
  );
  return { receipts: writes.map((write) => receipts.get(write) ?? 'fenced'), changed, counted };
}
