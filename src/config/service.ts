/** The sections that say where the monitor reads, listens and stores. */
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { KafkaSettings, ServerSettings, StoreSettings } from './config.js';
import { refuse } from './problem.js';
import type { ConfigEntries } from './schema/config.js';

const PEM_MARK = '-----BEGIN ';

export function buildKafka(kafka: ConfigEntries['kafka'], directory: string): KafkaSettings | null {
  if (kafka === undefined) return null;
  if (typeof kafka.ssl === 'boolean') return kafka;
  const ssl = { ...kafka.ssl };
  if ((ssl.cert === undefined) !== (ssl.key === undefined)) {
    refuse(['kafka', 'ssl'], "a client's certificate needs both cert and key");
  }
  for (const key of ['ca', 'cert', 'key'] as const) {
    if (ssl[key] !== undefined) ssl[key] = readPem(ssl[key], directory, key);
  }
  return { ...kafka, ssl };
}

/** The messages leave the path out: a key that is pasted wrongly would be taken for one. */
function readPem(pathOrText: string, directory: string, key: string): string {
  if (pathOrText.includes(PEM_MARK)) return pathOrText;
  let text: string;
  try {
    text = readFileSync(resolve(directory, pathOrText), 'utf8');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const cause = code === 'ENOENT' ? 'there is no such file' : `the file cannot be read (${code})`;
    refuse(['kafka', 'ssl', key], `${cause}; a relative path starts at ${directory}`);
  }
  if (text.includes(PEM_MARK)) return text;
  refuse(['kafka', 'ssl', key], 'the file is not PEM: convert a JKS, PKCS #12 or DER file first');
}

export function buildServer(server: ConfigEntries['server']): ServerSettings {
  if (server.token === undefined && server.protectReads) {
    refuse(['server', 'protectReads'], 'protecting reads needs server.token');
  }
  return { ...server, token: server.token ?? null };
}

export function buildStore(store: ConfigEntries['store'], directory: string): StoreSettings {
  const { url, path = 'switchwatch.db' } = store;
  if (url !== undefined) {
    if (store.path !== undefined) {
      refuse(['store'], 'give either path (SQLite) or url (PostgreSQL), not both');
    }
    return { type: 'postgres', url };
  }
  if (path.includes('://')) refuse(['store', 'path'], "a database's address goes in store.url");
  return { type: 'sqlite', path: path === ':memory:' ? path : resolve(directory, path) };
}
