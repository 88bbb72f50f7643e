import type { Config } from '../config/config.js';
import { quote, quoteSome } from '../events/rejection.js';
import { InputError } from '../experiment/input-error.js';
import type { Listing } from '../store/catalog.js';
import type { Store } from '../store/store.js';

/** Runs a command on the store that a configuration names, beside any monitor that is using it. */
export async function withStore(
  path: string,
  work: (store: Store, config: Config) => Promise<void>,
): Promise<void> {
  const [{ loadConfig }, { Store }] = await Promise.all([
    import('../config/load.js'),
    import('../store/store.js'),
  ]);
  const config = await loadConfig(path);
  const store = await Store.open(config.store, 'tool', {
    onMigration: () =>
      console.error(
        "Upgrading the store to this version's format, which older versions cannot open.",
      ),
  });
  try {
    await work(store, config);
  } finally {
    await store.close();
  }
}

export function findListing(listings: readonly Listing[], id: string): Listing {
  const listing = listings.find((each) => each.id === id);
  if (listing !== undefined) return listing;
  const known = quoteSome(listings.map((each) => each.id)) || 'none';
  throw new InputError(`there is no experiment ${quote(id)} in the store, which has ${known}`);
}
