/**
 * `rejected --resend`: puts a configuration in force, and rebuilds under it. Rejected events that
 * are not in the journal are stored anew, each in the transaction that takes it off the list.
 */
import type { Config } from '../config/config.js';
import { addToCounters, Counts, readCounters } from '../store/counters.js';
import type { Run } from '../store/journal/records.js';
import { readEntry } from '../store/read-entry.js';
import { Rebuild } from '../store/rebuild.js';
import type { KeptRejection } from '../store/rejections.js';
import type { Store } from '../store/store.js';
import { Write } from '../store/write.js';

export interface ResendResult {
  /** Since the last run, so that they include what a reload has brought back already. */
  accepted: number;
  duplicate: number;
  /** Still kept. */
  rejected: number;
  /** Tombstones, and events that are neither in the journal nor safe to send from the list. */
  skipped: number;
}

export async function resend(
  store: Store,
  config: Config,
  select: (event: KeptRejection) => boolean,
): Promise<ResendResult> {
  const { keep } = config.rejected;
  await store.register(config, { rebuild: true });
  const rebuild = new Rebuild(store.ledger);
  while ((await rebuild.step(keep)) !== 'finished');

  const { state, edition } = await store.ledger.look();
  const result = { ...(await takeRecovered(store)), rejected: 0, skipped: 0 };
  for await (const page of store.rejected()) {
    const resent: KeptRejection[] = [];
    for (const kept of page.filter(select)) {
      const journaled = kept.id >= state.horizon;
      if (kept.reason === 'tombstone' || (!journaled && (kept.truncated || kept.replayed)))
        result.skipped++;
      else if (journaled || !isOfUse(readEntry(edition.decoder, [runOf(kept)]))) result.rejected++;
      else resent.push(kept);
    }
    if (resent.length === 0) continue;
    const { counts } = await store.commit([new Write(resent.map(runOf), { resent })], keep);
    result.accepted += counts.get('accepted');
    result.duplicate += counts.get('duplicate');
    result.rejected += counts.rejected;
  }
  return result;
}

function isOfUse({ batch }: ReturnType<typeof readEntry>): boolean {
  return batch.usable + batch.ignored + batch.periods.length > 0;
}

function runOf({ at, partial, text, record, id }: KeptRejection): Run {
  const values = partial ? text.split('\n') : [record];
  return {
    source: 'resent',
    partition: null,
    at,
    records: values.map((value) => ({ offset: id, value })),
  };
}

function takeRecovered(store: Store): Promise<Pick<ResendResult, 'accepted' | 'duplicate'>> {
  return store.ledger.change(async ({ db }) => {
    const counts = await readCounters(db);
    const [recovered, duplicates] = [counts.get('recovered'), counts.get('recovered-duplicate')];
    await addToCounters(
      db,
      new Counts().add('recovered', -recovered).add('recovered-duplicate', -duplicates),
    );
    const duplicate = Math.min(recovered, duplicates);
    return { accepted: recovered - duplicate, duplicate };
  });
}
