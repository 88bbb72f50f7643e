import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { experimentSchema } from './experiment.js';
import {
  choice,
  flag,
  integer,
  list,
  name,
  names,
  positiveDuration,
  section,
  text,
} from './values.js';

/** One variable of the environment can hold the whole list. */
const commaList = names.transform((values) => [
  ...new Set(values.flatMap((value) => value.split(',').map((part) => part.trim()))),
]);

function isBrokerAddress(address: string): boolean {
  const port = Number(/^[^\s:/@]+:(\d{1,5})$/.exec(address)?.[1]);
  return port > 0 && port < 65_536;
}

const tls = section({
  ca: text.optional().describe("The authority that signed the brokers' certificates."),
  cert: text.optional().describe("This client's certificate."),
  key: text.optional().describe("This client's private key."),
  passphrase: text.optional().describe('The passphrase of the key.'),
  servername: name.optional().describe("The name expected in the brokers' certificates."),
  rejectUnauthorized: flag.default(true).describe("Whether the brokers' certificates are checked."),
});

const sasl = section({
  mechanism: z
    .preprocess(
      (value: string) => (typeof value === 'string' ? value.toLowerCase() : value),
      choice('plain', 'scram-sha-256', 'scram-sha-512'),
    )
    .describe('The SASL mechanism.'),
  username: text.describe('The SASL user.'),
  password: text.describe('Its password. Write ${NAME} to read it from the environment.'),
});

const kafka = section({
  brokers: commaList
    .refine((brokers) => brokers.every(isBrokerAddress), 'addresses such as localhost:9092')
    .describe('Where to find the cluster, as host:port.'),
  topics: commaList
    .refine(
      (topics) => topics.every((topic) => /^[\w.-]{1,249}$/.test(topic)),
      'topic names of letters, digits, "_", "-" and "."',
    )
    .describe('The topics of assignments and outcomes.'),
  groupId: name.default('switchwatch').describe('The consumer group. Replicas share it.'),
  clientId: name.default('switchwatch').describe("Names this client in the brokers' logs."),
  ssl: z
    .union([flag, tls], 'true, false, or a mapping of ca, cert, key')
    .default(false)
    .describe('TLS. Each certificate or key is the path of a PEM file, or PEM text.'),
  sasl: sasl.optional().describe('The login.'),
  connectionTimeout: positiveDuration.prefault('10s').describe('The wait for a connection.'),
  requestTimeout: positiveDuration.prefault('30s').describe("The wait for a broker's answer."),
  sessionTimeout: positiveDuration
    .prefault('30s')
    .describe('The silence after which a replica loses its partitions.'),
  maxBytesPerPartition: integer(1024, 2 ** 30)
    .default(2 ** 20)
    .describe('The most that one fetch takes from a partition.'),
});

const server = section({
  host: name.default('127.0.0.1').describe('The address to listen on.'),
  port: integer(0, 65_535).default(9464).describe('The port; 0 takes any free one.'),
  token: name
    .refine((token) => /^[!-~]+$/.test(token), 'a token of ASCII characters without spaces')
    .optional()
    .describe('The bearer token that writing needs. Required unless the host is loopback.'),
  protectReads: flag.default(false).describe('Whether reading needs the token too.'),
});

const store = section({
  path: text.optional().describe('The SQLite file. Default: switchwatch.db.'),
  url: name
    .refine((url) => /^postgres(ql)?:\/\//.test(url), 'an address that begins with postgres://')
    .optional()
    .describe('A PostgreSQL database, which several replicas can share.'),
});

const rejected = section({
  keep: integer(0, 10_000_000).default(10_000).describe('The most rejected events to keep.'),
});

const fields = section({
  experiment: name.default('experiment').describe('The field that names the experiment.'),
  unit: name.default('unit').describe('The field that names the unit.'),
  period: name.default('period').describe("The field with the period's number."),
  timestamp: name.default('timestamp').describe('The field with the time.'),
  treatment: name.default('treatment').describe('The field with the arm.'),
  metric: name.default('metric').describe('The field that names the outcome.'),
  value: name.default('value').describe("The field with the outcome's value."),
  id: name.default('id').describe('The field by which a repeated outcome is known.'),
});

const input = section({
  encoding: name.optional().describe('The encoding of files, such as windows-1252.'),
  delimiter: text.optional().describe('The character between the cells of a table.'),
  decimal: choice('.', ',').optional().describe('The decimal mark.'),
  dateOrder: choice('day-first', 'month-first').optional().describe('How 5.3.2026 is read.'),
});

export const configSchema = section({
  $schema: text.optional().describe('The JSON Schema for an editor. Not read.'),
  kafka: kafka.optional().describe('Leave it out to take events over HTTP alone.'),
  server: server.prefault({}).describe('The HTTP server: events, reports, metrics and the page.'),
  store: store.prefault({}).describe('Where cells and offsets are kept.'),
  rejected: rejected.prefault({}).describe('Events that could not be used.'),
  fields: fields.prefault({}).describe('Your names for the fields of events; a.b is nested.'),
  input: input.prefault({}).describe('Settles what a file leaves ambiguous.'),
  experiments: list(experimentSchema, 'experiments', LIMITS.experiments).describe(
    'The experiments to monitor.',
  ),
});

/** A configuration as it is written in YAML or JSON. */
export type ConfigInput = z.input<typeof configSchema>;
export type ConfigEntries = z.output<typeof configSchema>;
