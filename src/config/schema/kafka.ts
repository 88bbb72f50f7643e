import { z } from 'zod';
import {
  choice,
  commaList,
  duration,
  flag,
  name,
  positiveDuration,
  section,
  text,
} from './values.js';

function isBrokerAddress(address: string): boolean {
  const port = Number(/^[^\s:/@]+:(\d{1,5})$/.exec(address)?.[1]);
  return port > 0 && port < 65_536;
}

/** kafkajs keeps topics as keys of plain objects, so it cannot read one named `constructor`. */
function isTopicName(topic: string): boolean {
  return /^[\w.-]{1,249}$/.test(topic) && !(topic in Object.prototype);
}

function isWebAddress(address: string): boolean {
  if (!URL.canParse(address)) return false;
  const { protocol, username, password } = new URL(address);
  return /^https?:$/.test(protocol) && username + password === '';
}

/** By RFC 7628. */
function areExtensions(extensions: Record<string, string>): boolean {
  return Object.entries(extensions).every(
    ([key, value]) => /^[A-Za-z]+$/.test(key) && key !== 'auth' && /^[ -~]+$/.test(value),
  );
}

const tls = section({
  ca: text.optional().describe("The authority that signed the brokers' certificates."),
  cert: text.optional().describe("This client's certificate."),
  key: text.optional().describe("This client's private key."),
  passphrase: text.optional().describe('The passphrase of the key.'),
  servername: name.optional().describe("The name expected in the brokers' certificates."),
  rejectUnauthorized: flag
    .prefault(true)
    .describe("Whether the brokers' certificates are checked."),
});

const sasl = section({
  mechanism: z
    .preprocess(
      (value: string) => (typeof value === 'string' ? value.toLowerCase() : value),
      choice('plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer', 'aws-msk-iam'),
    )
    .describe('The SASL mechanism.'),
  username: text.optional().describe('For plain and scram: the user.'),
  password: text
    .optional()
    .describe('Its password. Write ${NAME} to read it from the environment.'),
  tokenUrl: text
    .refine(isWebAddress, 'an http or https address without a user or password')
    .optional()
    .describe("For oauthbearer: the identity provider's token endpoint."),
  clientId: text.optional().describe('The client that asks for the token.'),
  clientSecret: text
    .optional()
    .describe('Its secret. Write ${NAME} to read it from the environment.'),
  scope: text.optional().describe('The scopes to ask for, separated by spaces.'),
  extensions: z
    .record(z.string(), text, 'a mapping of names to text')
    .refine(
      areExtensions,
      'names of letters alone, other than auth, with values in printable ASCII',
    )
    .optional()
    .describe('SASL extensions that go to the broker with the token.'),
  region: name.optional().describe("For aws-msk-iam: the cluster's AWS region."),
});

const schemaRegistry = section({
  url: text
    .refine(
      (address) => isWebAddress(address) && !/[?#,]/.test(address),
      'one http or https address, without a user, password or query',
    )
    .transform((address) => address.trim().replace(/\/+$/, ''))
    .describe("Where the registry answers Confluent's REST API."),
  username: text.optional().describe('The user or API key, for Basic authentication.'),
  password: text
    .optional()
    .describe('Its password. Write ${NAME} to read it from the environment.'),
});

export const kafka = section({
  brokers: commaList
    .refine((brokers) => brokers.every(isBrokerAddress), 'addresses such as localhost:9092')
    .describe('Where to find the cluster, as host:port.'),
  topics: commaList
    .refine(
      (topics) => topics.every(isTopicName),
      'topic names of letters, digits, "_", "-" and "."',
    )
    .describe('The topics of assignments and outcomes.'),
  groupId: name.prefault('switchwatch').describe('The consumer group. Replicas share it.'),
  clientId: name.prefault('switchwatch').describe("Names this client in the brokers' logs."),
  ssl: z
    .union([flag, tls], 'true, false, or a mapping of ca, cert, key')
    .prefault(false)
    .describe('TLS. Each certificate or key is the path of a PEM file, or PEM text.'),
  sasl: sasl.optional().describe('The login.'),
  schemaRegistry: z
    .union([z.literal(false), schemaRegistry], 'a mapping of url, username, password; or false')
    .optional()
    .describe('The registry of Avro, Protobuf and JSON Schema records. False rejects them.'),
  connectionTimeout: positiveDuration.prefault('10s').describe('The wait for a connection.'),
  requestTimeout: positiveDuration.prefault('30s').describe("The wait for a broker's answer."),
  sessionTimeout: duration
    .refine((timeout) => timeout >= 1000, 'a duration of at least 1s')
    .prefault('15s')
    .describe('The silence after which a replica loses its partitions.'),
});
