import type { ExperimentReport } from '../estimators/report.js';
import { isRebuilding } from '../store/catalog.js';
import type { PeriodRange } from '../store/publications.js';
import type { Store } from '../store/store.js';
import { withRejectedCheck } from './rejected-check.js';

/** An experiment's report as last published, by whichever replica. Null if there is none. */
export async function storedReport(
  store: Store,
  id: string,
  range?: PeriodRange,
): Promise<ExperimentReport | null> {
  const stored = await store.publications.report(id, range);
  if (stored === null) return null;
  const { edition } = await store.ledger.look();
  const listing = edition.listing(id);
  const report = { ...stored.report, rebuilding: isRebuilding(listing, stored.published) };
  // What is rejected now says nothing of an experiment that was removed.
  if (!listing?.configured) return report;
  return withRejectedCheck(report, (await store.totals()).events, edition.catalog.removed);
}
