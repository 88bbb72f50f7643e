import type { Logger } from 'pino';
import { formatDuration } from '../config/duration.js';
import { saveCatalog } from '../store/state.js';
import type { Store } from '../store/store.js';

/** Says, once for a store that had format 1, what is kept from now on and what cannot be corrected. */
export async function announceUpgrade({ ledger }: Store, logger: Logger): Promise<void> {
  const { keepsEvents, catalog } = ledger.edition;
  if (!catalog.upgraded) return;
  const { keepEvents = 0, keepBytes = 0 } = catalog.inForce?.retention ?? {};
  const kept = keepsEvents
    ? `From now on it keeps every event as it came, for ${formatDuration(keepEvents)} and up to ` +
      `${keepBytes / 1e9} GB, so that a changed configuration applies to them. That may include ` +
      'personal data: store.keepEvents: 0 keeps none'
    : 'Its journal is off (store.keepEvents, store.keepBytes), so it keeps no events';
  logger.warn(`The store has been upgraded. ${kept}`);
  logger.warn(
    'The periods stored before the upgrade stay as they were read. If fields or input were changed ' +
      'with the upgrade, no check can tell: leave those periods out with periods.exclude',
  );
  await ledger.change((locked) =>
    saveCatalog(locked, { ...locked.edition.catalog, upgraded: undefined }),
  );
}
