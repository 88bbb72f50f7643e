/** The section that says which cluster and topics the monitor reads. */
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { refuse } from './problem.js';
import type { ConfigEntries } from './schema/config.js';

export interface KafkaSettings {
  readonly brokers: readonly string[];
  readonly topics: readonly string[];
  readonly groupId: string;
  readonly clientId: string;
  readonly ssl: boolean | TlsSettings;
  readonly sasl?: SaslSettings;
  readonly connectionTimeout: number;
  readonly requestTimeout: number;
  readonly sessionTimeout: number;
}

/** `ca`, `cert` and `key` hold PEM text. */
export interface TlsSettings {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly passphrase?: string;
  readonly servername?: string;
  readonly rejectUnauthorized: boolean;
}

export interface SaslSettings {
  readonly mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512';
  readonly username: string;
  readonly password: string;
}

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
