/**
 * Sends kept rejections in again under a mended configuration. Each leaves the list in the
 * transaction that folds it, so it counts once however often this runs, and wherever it stops.
 */
import type { Config } from '../config/config.js';
import { EventBatch } from '../events/batch.js';
import { EventDecoder } from '../events/decoder.js';
import { Rejection } from '../events/rejection.js';
import type { KeptRejection, Rejected } from '../store/rejections.js';
import type { Store } from '../store/store.js';
import { toKeep } from './intake.js';

export interface ResendResult {
  accepted: number;
  duplicate: number;
  /** Still kept, with their new reasons. */
  rejected: number;
  /** Tombstones, and events of which only the start was kept. */
  skipped: number;
}

export async function resend(
  store: Store,
  config: Config,
  select: (event: KeptRejection) => boolean,
  clock: () => number = Date.now,
): Promise<ResendResult> {
  await store.register(config.experiments);
  const decoder = new EventDecoder(config, { now: clock });
  const result = { accepted: 0, duplicate: 0, rejected: 0, skipped: 0 };
  for await (const page of store.rejected()) {
    const selected = page.filter(select);
    const whole = selected.filter((kept) => !kept.truncated && kept.reason !== 'tombstone');
    result.skipped += selected.length - whole.length;
    if (whole.length === 0) continue;

    const batch = new EventBatch();
    const resent = whole.map((kept) => ({ kept, again: decodeAgain(decoder, kept, batch) }));
    const { counted } = await store.commit(
      [{ batch, rejected: [], resent }],
      config.rejected.keep,
      clock,
    );
    result.accepted += counted.get('accepted');
    result.duplicate += counted.get('duplicate');
    result.rejected += resent.filter(({ again }) => again !== null).length;
  }
  return result;
}

function decodeAgain(
  decoder: EventDecoder,
  kept: KeptRejection,
  batch: EventBatch,
): Rejected | null {
  const rejection = kept.partial
    ? decodeParts(decoder, kept.text.split('\n'), batch)
    : decoder.decodeText(kept.record, batch);
  return rejection && toKeep(rejection, kept.record, kept.origin, kept.at);
}

/** The parts are one event, which counts as usable once the last of them is. */
function decodeParts(
  decoder: EventDecoder,
  parts: readonly string[],
  batch: EventBatch,
): Rejection | null {
  const usable = batch.usable;
  const failed = parts.flatMap((part) => {
    const rejection = decoder.decodeText(part, batch);
    return rejection ? { rejection, rest: rejection.remainder ?? part } : [];
  });
  batch.usable = usable + Number(failed.length === 0);
  if (failed.length === 0) return null;
  const { reason, message } = failed[0].rejection;
  return new Rejection(reason, message, failed.map(({ rest }) => rest).join('\n'));
}
