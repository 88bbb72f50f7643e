import { z } from 'zod';
import { DEFAULT_INPUT } from '../../events/settings.js';
import { isKnownEncoding } from '../../files/text.js';
import { formatDuration } from '../duration.js';
import { LIMITS } from '../limits.js';
import { DEFAULT_RETENTION } from '../retention.js';
import { parseSize } from '../size.js';
import { experimentSchema } from './experiment.js';
import { kafka } from './kafka.js';
import { epochTimes, fields, sources } from './sources.js';
import { choice, commaList, duration, flag, integer, name, section, text } from './values.js';

const server = section({
  host: name.prefault('127.0.0.1').describe('The address to listen on.'),
  port: integer(0, 65_535).prefault(9464).describe('The port; 0 takes any free one.'),
  token: name
    .refine((token) => /^[!-~]+$/.test(token), 'a token of ASCII characters without spaces')
    .optional()
    .describe(
      'The bearer token that writing needs. Without it, only a loopback host takes events.',
    ),
  protectReads: flag.prefault(false).describe('Whether reading needs the token too.'),
  allowedHosts: commaList
    .default([])
    .describe('More names by which a server without a token may be addressed.'),
  maxBodyBytes: integer(1024, 256 * 2 ** 20)
    .prefault(64 * 2 ** 20)
    .describe('The largest body that POST /v1/events takes.'),
});

const SIZE = 'a number of bytes, or a size such as 500MB, 10GB or 2GiB';

const size = z.union([z.string(), z.number()], SIZE).transform((value, context) => {
  const bytes = parseSize(String(value));
  if (bytes !== null) return bytes;
  context.issues.push({ code: 'custom', message: SIZE, input: value });
  return z.NEVER;
});

const store = section({
  path: text.optional().describe('The SQLite file. Default: switchwatch.db.'),
  url: name
    .refine((url) => /^postgres(ql)?:\/\//.test(url), 'an address that begins with postgres://')
    .optional()
    .describe('A PostgreSQL database, which several replicas can share.'),
  keepEvents: duration
    .prefault(formatDuration(DEFAULT_RETENTION.keepEvents))
    .describe(
      'How long the journal keeps events, so that a changed setting applies to them. 0 keeps none.',
    ),
  keepBytes: size
    .prefault('10GB')
    .describe(
      'The most space that the journal takes. The oldest events go first, and 0 keeps none.',
    ),
});

const rejected = section({
  keep: integer(0, 10_000_000).prefault(100_000).describe('The most rejected events to keep.'),
});

const input = section({
  encoding: name
    .refine(isKnownEncoding, 'an encoding such as windows-1252')
    .optional()
    .describe('The encoding of files. Default: detected.'),
  delimiter: text
    .transform((value) => (['tab', '\\t'].includes(value) ? '\t' : value))
    .refine((value) => /^[^"\r\n]$/.test(value), 'one character, or the word tab')
    .optional()
    .describe('The character between the cells of a table. Default: detected.'),
  decimal: choice('.', ',').optional().describe('The decimal mark. Default: detected.'),
  dateOrder: choice('dmy', 'mdy')
    .optional()
    .describe('Whether the day (dmy) or the month (mdy) comes first in 5/3/2026.'),
  repeatedHour: choice('earlier', 'later')
    .optional()
    .describe('Which instant a local time means when the clocks go back and it occurs twice.'),
  epochTimes,
  rows: choice('events', 'periods')
    .prefault(DEFAULT_INPUT.rows)
    .describe('With periods, the rows of a table without a time column are consecutive periods.'),
  futureTolerance: duration
    .prefault(formatDuration(DEFAULT_INPUT.futureTolerance))
    .describe('How far ahead of the clock an outcome may be dated.'),
});

export const configSchema = section({
  $schema: text.optional().describe('The JSON Schema for an editor. Not read.'),
  kafka: kafka.optional().describe('Leave it out to take events over HTTP alone.'),
  server: server.prefault({}).describe('The HTTP server: events, reports, metrics and the page.'),
  store: store.prefault({}).describe('Where events, cells and offsets are kept.'),
  rejected: rejected.prefault({}).describe('Events that could not be used.'),
  fields: fields.prefault({}).describe('Your names for the fields of events; a.b is nested.'),
  sources: sources
    .optional()
    .describe('The kinds of event that are yours. The first that matches reads an event.'),
  input: input.prefault({}).describe('Settles what a file leaves ambiguous.'),
  experiments: z
    .array(experimentSchema, 'a list of experiments')
    .max(LIMITS.experiments, `at most ${LIMITS.experiments.toLocaleString('en')} experiments`)
    .describe('The experiments to monitor. With none, events are only kept in the journal.'),
});

/** A configuration as it is written in YAML or JSON. */
export type ConfigInput = z.input<typeof configSchema>;
export type ConfigEntries = z.output<typeof configSchema>;
