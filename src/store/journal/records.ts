/**
 * Records as they came, and their form in the journal. An entry is a Brotli stream of runs, end to
 * end, so that entries can be joined. Each run is:
 *
 *     version 1, source, partition + 1, f64 arrival, count,
 *     count × (Δoffset, Δtimestamp, length + 1 of key, headers and value, or 0 for none),
 *     count × (key, headers, value)
 */
import { promisify } from 'node:util';
import { brotliCompress, brotliDecompress, constants } from 'node:zlib';
import type { LogRecord } from '../../sources/record-sink.js';
import { ByteReader, ByteWriter } from '../bytes.js';

/** Outside Kafka, `offset` is the record's number in its request, from 1. */
export interface RawRecord extends Omit<LogRecord, 'value'> {
  readonly value: Buffer | string | null;
}

/** Records that arrived together from one place. */
export interface Run {
  /** A topic; or, where there is no partition, the origin that was given to `ingest`. */
  readonly source: string;
  readonly partition: number | null;
  readonly at: number;
  readonly records: readonly RawRecord[];
}

export interface Packed {
  readonly data: Buffer;
  /** Its size before compression. */
  readonly rawBytes: number;
}

const VERSION = 1;
/** Quality 1 is twice as fast as the fastest gzip, and packs events as well. */
const QUICK = 1;
const TIGHT = 4;
/** Beyond any real time. A producer may stamp anything, and a difference must stay exact. */
const MAX_TIMESTAMP = 2 ** 50;

export function originOf({ source, partition }: Run, { offset }: RawRecord): string {
  return partition === null ? `${source}#${offset}` : `kafka:${source}/${partition}@${offset}`;
}

/** About the bytes that a record takes. */
export function sizeOf({ key, headers, value }: RawRecord): number {
  return 8 + (key?.length ?? 0) + (headers?.length ?? 0) + (value?.length ?? 0);
}

/** Compression runs on another thread. `size` is about the bytes of the records. */
export function pack(runs: readonly Run[], size: number): Promise<Packed> {
  const writer = new ByteWriter(size + 4096);
  for (const run of runs) writeRun(writer, run);
  return compress(writer.finish(), QUICK);
}

export async function unpack(data: Buffer): Promise<Run[]> {
  const reader = new ByteReader(await decompress(data));
  const runs: Run[] = [];
  while (!reader.done) runs.push(readRun(reader));
  return runs;
}

/** One entry with the records of several. */
export async function repack(entries: readonly Buffer[]): Promise<Packed> {
  const raw: Buffer[] = [];
  for (const data of entries) raw.push(await decompress(data));
  return compress(Buffer.concat(raw), TIGHT);
}

async function compress(raw: Buffer, quality: number): Promise<Packed> {
  const params = { [constants.BROTLI_PARAM_QUALITY]: quality };
  // Each chunk of output waits for a turn of the event loop, so there should be one.
  const chunkSize = 1024 + raw.length;
  return {
    data: await promisify(brotliCompress)(raw, { params, chunkSize }),
    rawBytes: raw.length,
  };
}

function decompress(data: Buffer): Promise<Buffer> {
  return promisify(brotliDecompress)(data, { chunkSize: 1024 + 8 * data.length });
}

function writeRun(writer: ByteWriter, { source, partition, at, records }: Run): void {
  writer.unsigned(VERSION);
  writer.text(source);
  writer.unsigned(partition === null ? 0 : partition + 1);
  writer.double(at);
  writer.unsigned(records.length);
  let [lastOffset, lastTime] = [0, 0];
  for (const { offset, timestamp = -1, key, headers, value } of records) {
    const time = Math.abs(timestamp) < MAX_TIMESTAMP ? Math.round(timestamp) : -1;
    writer.signed(offset - lastOffset);
    writer.signed(time - lastTime);
    lastOffset = offset;
    lastTime = time;
    writer.unsigned(key ? key.length + 1 : 0);
    writer.unsigned(headers ? headers.length + 1 : 0);
    writer.unsigned(value === null ? 0 : Buffer.byteLength(value) + 1);
  }
  for (const { key, headers, value } of records) {
    if (key) writer.raw(key);
    if (headers) writer.raw(headers);
    if (value !== null) writer.raw(value);
  }
}

const NUMBERS_PER_RECORD = 5;

function readRun(reader: ByteReader): Run {
  if (reader.unsigned() !== VERSION) {
    throw new Error('An entry of the journal is damaged, or was written by a later switchwatch.');
  }
  const source = reader.text();
  const partition = reader.unsigned() - 1;
  const at = reader.double();
  const numbers = new Float64Array(NUMBERS_PER_RECORD * reader.unsigned());
  for (let index = 0; index < numbers.length; index++) {
    numbers[index] = index % NUMBERS_PER_RECORD < 2 ? reader.signed() : reader.unsigned();
  }
  const bytes = (length: number): Buffer | null => (length === 0 ? null : reader.raw(length - 1));
  const records: RawRecord[] = [];
  for (let index = 0, offset = 0, timestamp = 0; index < numbers.length;) {
    records.push({
      offset: (offset += numbers[index++]),
      timestamp: (timestamp += numbers[index++]),
      key: bytes(numbers[index++]),
      headers: bytes(numbers[index++]),
      value: bytes(numbers[index++]),
    });
  }
  return { source, partition: partition < 0 ? null : partition, at, records };
}
