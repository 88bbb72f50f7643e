/** The sections that say where the monitor listens and stores. */
import { resolve } from 'node:path';
import type { ServerSettings, StoreSettings } from './config.js';
import { refuse } from './problem.js';
import type { ConfigEntries } from './schema/config.js';

export function buildServer(server: ConfigEntries['server']): ServerSettings {
  if (server.token === undefined && server.protectReads) {
    refuse(['server', 'protectReads'], 'protecting reads needs server.token');
  }
  return { ...server, token: server.token ?? null };
}

export function buildStore(store: ConfigEntries['store'], directory: string): StoreSettings {
  const { url, path = 'switchwatch.db', ...retention } = store;
  if (url !== undefined) {
    if (store.path !== undefined) {
      refuse(['store'], 'give either path (SQLite) or url (PostgreSQL), not both');
    }
    return { type: 'postgres', url, ...retention };
  }
  if (path.includes('://')) refuse(['store', 'path'], "a database's address goes in store.url");
  return {
    type: 'sqlite',
    path: path === ':memory:' ? path : resolve(directory, path),
    ...retention,
  };
}
