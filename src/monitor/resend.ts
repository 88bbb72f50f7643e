/**
 * `rejected --resend`: puts a configuration in force, and rebuilds under it. Rejected events that
 * are not in the journal are stored anew, each in the transaction that takes it off the list.
 */
import type { Config } from '../config/config.js';
import { outcomeRulesOf, partsReadBy, type Rules } from '../events/rules.js';
import { decodeInput } from '../sources/decoding-job.js';
import { RecordList } from '../sources/record-list.js';
import { addToCounters, Counts, readCounters } from '../store/counters.js';
import { placeOf, type RecordRun } from '../store/journal/records.js';
import { inputOf } from '../store/read-entry.js';
import { Rebuild } from '../store/rebuild.js';
import type { KeptRejection } from '../store/rejections.js';
import { saveCatalog, type Edition, type Locked } from '../store/state.js';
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
  let everyEvent = (await store.totals()).rejectedOverflow === 0;
  for await (const page of store.rejected()) {
    const resent: KeptRejection[] = [];
    everyEvent &&= page.every(
      (kept) => kept.id >= state.horizon || (select(kept) && isWhole(kept, edition.rules)),
    );
    for (const kept of page.filter(select)) {
      const journaled = kept.id >= state.horizon;
      if (kept.reason === 'tombstone' || (!journaled && !isWhole(kept, edition.rules)))
        result.skipped++;
      else if (journaled || !isOfUse(edition, runOf(kept))) result.rejected++;
      else resent.push(kept);
    }
    if (resent.length === 0) continue;
    const { counts } = await store.commit([new Write(resent.map(runOf), { resent })], keep);
    result.accepted += counts.get('accepted');
    result.duplicate += counts.get('duplicate');
    result.rejected += counts.rejected;
  }
  if (everyEvent) await store.ledger.change((locked) => closeGaps(locked, edition.number));
  return result;
}

/**
 * Where there has only been one experiment, the events of a unit or an arm that it did not know were
 * all rejected. Once every one of them has been sent in again, its periods lack nothing of theirs.
 */
async function closeGaps(locked: Locked, edition: number): Promise<void> {
  const { catalog, number } = locked.edition;
  const [listing, ...others] = catalog.listings;
  if (number !== edition || !listing?.current.gaps.length || others.length > 0) return;
  const { current } = listing;
  const gaps = current.gaps.map((gap) => {
    const { units, how } = gap.reading;
    if (!how?.alone) return gap;
    const arms = current.reading.how?.arms ?? null;
    return {
      ...gap,
      reading: {
        ...gap.reading,
        units: [...new Set([...units, ...current.reading.units])],
        how: { ...how, arms },
      },
    };
  });
  const amendments = (current.amendments ?? 0) + 1;
  await saveCatalog(locked, {
    ...catalog,
    listings: [{ ...listing, current: { ...current, gaps, amendments } }],
  });
}

/** Whether the list has all that the rules would read of the event, and no cell has counted it. */
function isWhole({ truncated, replayed, partial, origin }: KeptRejection, rules: Rules): boolean {
  const needsMore = ['key', 'headers', 'timestamp'].some((part) => partsReadBy(rules).has(part));
  // An event's unused parts are kept without the fields that a source or a `where` would test.
  const isTested =
    rules.sources !== undefined ||
    rules.experiments.flatMap(outcomeRulesOf).some(({ where }) => where);
  return !truncated && !replayed && !(partial && isTested) && !(needsMore && placeOf(origin));
}

function isOfUse({ decoder }: Edition, run: RecordRun): boolean {
  const { batch } = decodeInput(decoder, inputOf([run]));
  return (
    batch.usable + batch.ignored > 0 ||
    batch.periods.some((each) => each.hasAssignments || each.hasOutcomes)
  );
}

/** One from Kafka keeps its topic, by which a source is chosen. */
function runOf({ at, partial, text, record, id, origin }: KeptRejection): RecordRun {
  const values = partial ? text.split('\n') : [record];
  const { offset, ...place } = placeOf(origin) ?? { source: 'resent', partition: null, offset: id };
  return { ...place, at, records: RecordList.of(values.map((value) => ({ offset, value }))) };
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
