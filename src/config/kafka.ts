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
  /** The entry `sasl` gives one of these two: a login by password, or by token. */
  readonly sasl?: SaslSettings;
  readonly token?: TokenSettings;
  /** False if records that need one are to be rejected, rather than waited at. */
  readonly schemaRegistry?: RegistrySettings | false;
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

export interface RegistrySettings {
  /** With no trailing slash. */
  readonly url: string;
  readonly username?: string;
  readonly password?: string;
}

export type TokenSettings = OAuthSettings | MskIamSettings;

export interface OAuthSettings {
  readonly mechanism: 'oauthbearer';
  readonly tokenUrl: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly scope?: string;
  readonly extensions?: Readonly<Record<string, string>>;
}

export interface MskIamSettings {
  readonly mechanism: 'aws-msk-iam';
  readonly region: string;
}

type KafkaEntry = NonNullable<ConfigEntries['kafka']>;
type SaslEntry = NonNullable<KafkaEntry['sasl']>;

const PEM_MARK = '-----BEGIN ';
const BY_PASSWORD = { needs: ['username', 'password'], takes: [] };
const LOGIN_KEYS: Record<SaslEntry['mechanism'], { needs: string[]; takes: string[] }> = {
  plain: BY_PASSWORD,
  'scram-sha-256': BY_PASSWORD,
  'scram-sha-512': BY_PASSWORD,
  oauthbearer: { needs: ['tokenUrl', 'clientId', 'clientSecret'], takes: ['scope', 'extensions'] },
  'aws-msk-iam': { needs: ['region'], takes: [] },
};

export function buildKafka(kafka: ConfigEntries['kafka'], directory: string): KafkaSettings | null {
  if (kafka === undefined) return null;
  const { sasl, ssl, ...rest } = kafka;
  if (sasl?.mechanism === 'aws-msk-iam' && ssl === false) {
    refuse(['kafka', 'sasl'], 'aws-msk-iam works only over TLS: set kafka.ssl to true');
  }
  const { username, password } = rest.schemaRegistry || {};
  if ((username === undefined) !== (password === undefined)) {
    refuse(['kafka', 'schemaRegistry'], 'a login needs both username and password');
  }
  return { ...rest, ssl: buildTls(ssl, directory), ...(sasl && buildLogin(sasl)) };
}

function buildLogin(sasl: SaslEntry): Pick<KafkaSettings, 'sasl' | 'token'> {
  const { mechanism, ...given } = sasl;
  const { needs, takes } = LOGIN_KEYS[mechanism];
  const known = [...needs, ...takes];
  for (const key of Object.keys(given).filter((each) => !known.includes(each))) {
    refuse(
      ['kafka', 'sasl', key],
      `${mechanism} does not use this key; it takes ${known.join(', ')}`,
    );
  }
  const missing = needs.filter((key) => !(key in given));
  if (missing.length > 0) refuse(['kafka', 'sasl'], `${mechanism} needs ${missing.join(' and ')}`);
  return LOGIN_KEYS[mechanism] === BY_PASSWORD
    ? { sasl: sasl as SaslSettings }
    : { token: sasl as TokenSettings };
}

function buildTls(entry: KafkaEntry['ssl'], directory: string): KafkaSettings['ssl'] {
  if (typeof entry === 'boolean') return entry;
  const ssl = { ...entry };
  if ((ssl.cert === undefined) !== (ssl.key === undefined)) {
    refuse(['kafka', 'ssl'], "a client's certificate needs both cert and key");
  }
  for (const key of ['ca', 'cert', 'key'] as const) {
    if (ssl[key] !== undefined) ssl[key] = readPem(ssl[key], directory, key);
  }
  return ssl;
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
