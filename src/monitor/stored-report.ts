import type { ExperimentReport } from '../estimators/report.js';
import { isRebuilding } from '../store/catalog.js';
import type { PeriodRange } from '../store/publications.js';
import type { Store } from '../store/store.js';

/** An experiment's report as last published, by whichever replica. Null if there is none. */
export async function storedReport(
  store: Store,
  id: string,
  range?: PeriodRange,
): Promise<ExperimentReport | null> {
  const stored = await store.publications.report(id, range);
  const { edition } = await store.ledger.look();
  return (
    stored && { ...stored.report, rebuilding: isRebuilding(edition.listing(id), stored.published) }
  );
}
