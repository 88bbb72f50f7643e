import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { z } from 'zod';
import { InputError } from '../../experiment/input-error.js';
import { type JsonRecord, jsonSplitter } from '../../files/json-splitter.js';
import { isParquet } from '../../files/read.js';
import { decodeText } from '../../files/text.js';
import { content, type Api } from '../api/openapi.js';
import { receipt } from '../api/schemas.js';
import { Bodies, bodyTooLarge, type Unpacked } from '../bodies.js';
import { fromStore, Refusal } from '../refusal.js';
import type { RouteContext } from './context.js';

/** None of these is a type that a web form, or a script without a preflight, can send. */
const JSON_TYPE = /^application\/([\w.-]+\+json|(x-)?(json|ndjson|jsonl|jsonlines))\s*(;|$)/i;
const PARQUET_TYPE = /^application\/(vnd\.apache\.|x-)?parquet\s*(;|$)/i;
const ENCODINGS = ['identity', 'gzip', 'x-gzip'];
/** Bounds the memory for a body of very many very short lines. */
const MAX_RECORDS = 1_000_000;
/** What an event takes of the heap besides its text. */
const RECORD_BYTES = 100;
const MAX_LISTED_ERRORS = 1000;
/** Characters split between turns of the event loop, so that a large body holds up no scrape. */
const PIECE_LENGTH = 1 << 20;

export function eventRoutes(api: Api, context: RouteContext): void {
  const { monitor, settings, exporter } = context;
  api.removeAllContentTypeParsers();
  api.addContentTypeParser('*', (_request, _body, done) => done(null));
  const bodies = new Bodies(settings.maxBodyBytes);

  async function unpack(body: Buffer): Promise<Unpacked<JsonRecord[]>> {
    const plain = await decompress(body, settings.maxBodyBytes);
    if (isParquet(plain)) return readParquet(plain, settings.maxBodyBytes);
    const records = await readRecords(plain);
    return { value: records, bytes: plain.length + RECORD_BYTES * records.length };
  }

  async function ingest(records: readonly JsonRecord[]): Promise<z.output<typeof receipt>> {
    const texts = records.map(({ text }) => text);
    const { accepted, duplicate, ignored, rejected, rejectedByReason } = await fromStore(
      monitor.ingest(texts, 'http', { listed: MAX_LISTED_ERRORS }),
    );
    const errors = rejected.map((each) => ({ line: records[each.index].line, ...each }));
    return { accepted, duplicate, ignored, rejected: rejectedByReason, errors };
  }

  api.post(
    '/v1/events',
    {
      config: { access: 'write' },
      schema: {
        operationId: 'postEvents',
        summary: 'Stores events in one transaction',
        body: content(
          'JSON Lines, a JSON array, one JSON object or Parquet, gzipped or not. The configuration names the fields.',
          'application/x-ndjson',
          'application/json',
          'application/vnd.apache.parquet',
        ),
        response: { 200: receipt },
      },
      onRequest: ({ headers }, _, done) =>
        done(formatRefusal(headers['content-type'], headers['content-encoding'])),
      onResponse: (_, reply, done) => {
        exporter.countIngestRequest(reply.statusCode);
        done();
      },
    },
    ({ raw }) => bodies.process(raw, unpack, ingest),
  );
}

function formatRefusal(type = '', encoding = 'identity'): Refusal | undefined {
  if (!JSON_TYPE.test(type) && !PARQUET_TYPE.test(type)) {
    const message =
      'Send the header Content-Type: application/x-ndjson, application/json or application/vnd.apache.parquet.';
    return new Refusal(415, 'unsupported-type', message);
  }
  if (!ENCODINGS.includes(encoding.toLowerCase())) {
    return new Refusal(
      415,
      'unsupported-encoding',
      'Send the body plain, or compressed with gzip.',
    );
  }
  return undefined;
}

/** Goes by the bytes, since no JSON starts as gzip does, and a `.gz` file is often sent unlabelled. */
async function decompress(body: Buffer, limit: number): Promise<Buffer> {
  if (body[0] !== 0x1f || body[1] !== 0x8b) return body;
  try {
    return await promisify(gunzip)(body, { maxOutputLength: limit });
  } catch (error) {
    if (error instanceof RangeError) throw bodyTooLarge(limit);
    throw new Refusal(400, 'bad-body', 'The gzip data is damaged or cut short.');
  }
}

function limitCount(records: readonly JsonRecord[]): void {
  if (records.length <= MAX_RECORDS) return;
  const message = `The body has over ${MAX_RECORDS} events. Send it in parts.`;
  throw new Refusal(413, 'body-too-large', message);
}

/** As for gzip, the limit is on what the body unpacks to: its rows as JSON. */
async function readParquet(body: Buffer, limit: number): Promise<Unpacked<JsonRecord[]>> {
  const { parquetRecords, TooLarge } = await import('../../files/parquet/rows.js');
  const read = (start: number, end: number): Promise<Buffer> =>
    Promise.resolve(body.subarray(start, end));
  // Each value is asked about twice: in its page, where it may be wider than its text, and as text.
  let room = 4 * limit;
  const file = { size: body.length, allows: (bytes: number) => (room -= bytes) >= 0, read };
  const records: JsonRecord[] = [];
  let length = 0;
  try {
    for await (const batch of parquetRecords(file, { name: 'The body', expectedColumns: [] })) {
      records.push(...batch);
      limitCount(records);
      if (batch.some(({ text }) => (length += text.length) > limit)) throw bodyTooLarge(limit);
      await setImmediate();
    }
  } catch (error) {
    if (error instanceof TooLarge) throw bodyTooLarge(limit);
    if (!(error instanceof InputError)) throw error;
    throw new Refusal(400, 'bad-body', `${error.message} Nothing was stored.`);
  }
  return { value: records, bytes: length + RECORD_BYTES * records.length };
}

async function readRecords(bytes: Buffer): Promise<JsonRecord[]> {
  const text = decodeText(bytes);
  const splitter = jsonSplitter(text);
  const records: JsonRecord[] = [];
  for (let start = 0; start < text.length; start += PIECE_LENGTH) {
    if (start > 0) await setImmediate();
    for (const record of splitter.push(text.slice(start, start + PIECE_LENGTH)))
      records.push(record);
    limitCount(records);
  }
  records.push(...splitter.end());
  // The client will send all of it again, so storing the first part would count that twice.
  if (splitter.unclosed !== null) {
    const message = `The JSON that starts on line ${splitter.unclosed} is cut short. Nothing was stored.`;
    throw new Refusal(400, 'bad-body', message);
  }
  return records;
}
