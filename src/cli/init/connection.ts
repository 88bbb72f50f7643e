/** The `kafka` section that `init` reads by, and then writes into its draft. */
import { dirname, resolve } from 'node:path';
import { parseConfigText } from '../../config/document.js';
import type { KafkaSettings } from '../../config/kafka.js';
import { parseConfig } from '../../config/parse.js';
import { isJsonObject } from '../../events/mapping/fields.js';
import { InputError } from '../../experiment/input-error.js';
import { displayName, readText } from '../../files/read.js';
import type { InitOptions } from './options.js';

type Section = Record<string, unknown>;

/** The variable that a draft names in place of each secret. */
const SECRETS = [
  ['sasl', 'password', 'KAFKA_PASSWORD'],
  ['sasl', 'clientSecret', 'KAFKA_CLIENT_SECRET'],
  ['ssl', 'key', 'KAFKA_SSL_KEY'],
  ['ssl', 'passphrase', 'KAFKA_SSL_PASSPHRASE'],
  ['schemaRegistry', 'password', 'SCHEMA_REGISTRY_PASSWORD'],
] as const;

export interface KafkaSection {
  readonly settings: KafkaSettings;
  /** As the draft has it: without secrets, and with paths that hold anywhere. */
  readonly section: Section;
  /** The values of the variables that `section` has in place of secrets. */
  readonly secrets: Readonly<Record<string, string>>;
}

export function connectionOf({ kafka, topics, schemaRegistry, login }: InitOptions): KafkaSection {
  const given = login === undefined ? {} : readSection(login);
  const section: Section = {
    brokers: undefined,
    topics: undefined,
    ...given,
    ...(kafka !== undefined && { brokers: listOf([kafka]) }),
    ...(topics && { topics: listOf(topics) }),
    ...(schemaRegistry !== undefined && {
      schemaRegistry: { ...sectionAt(given, 'schemaRegistry'), url: schemaRegistry },
    }),
  };
  if (!section.brokers) throw new InputError('Name the brokers with --kafka HOST:PORT.');
  if (!section.topics) throw new InputError('Name the topics with --topics.');

  const ssl = sectionAt(section, 'ssl');
  const paths = ['ca', 'cert', 'key'].filter((key) =>
    /^(?!.*(-----|\$\{)).+$/.test(`${(ssl[key] as string) ?? ''}`),
  );
  for (const key of paths) ssl[key] = resolve(dirname(login ?? ''), String(ssl[key]));
  const settings = parseConfig({ kafka: section, experiments: [] }).kafka as KafkaSettings;

  const secrets: Record<string, string> = {};
  for (const [part, key, variable] of SECRETS) {
    const holder = sectionAt(section, part);
    const value = `${(holder[key] as string) ?? ''}`;
    if (value === '' || /^\$\{\w+\}$/.test(value) || (part === 'ssl' && paths.includes(key)))
      continue;
    secrets[variable] = value;
    holder[key] = `\${${variable}}`;
  }
  return { settings, section, secrets };
}

function listOf(values: readonly string[]): string[] {
  return values.flatMap((value) => value.split(',').map((part) => part.trim())).filter(Boolean);
}

function sectionAt(parent: Section, key: string): Section {
  return isJsonObject(parent[key]) ? parent[key] : {};
}

function readSection(path: string): Section {
  const { value } = parseConfigText(readText(path), displayName(path));
  if (isJsonObject(value) && isJsonObject(value.kafka)) return value.kafka;
  throw new InputError(`${displayName(path)} has no kafka section to take a login from.`);
}
