/**
 * Records as they came, and their form in the journal. An entry is a Brotli stream of runs, end to
 * end, so that entries can be joined. Each run is:
 *
 *     version 1, source, partition + 1, f64 arrival, count,
 *     count × (Δoffset, Δtimestamp, length + 1 of key, headers and value, or 0 for none),
 *     count × (key, headers, value)
 */
import { promisify } from 'node:util';
import { brotliCompress, brotliDecompress, constants, type BrotliOptions } from 'node:zlib';
import {
  HEADERS,
  KEY,
  RecordListBuilder,
  VALUE,
  type RecordList,
} from '../../sources/record-list.js';
import type { LogRecord } from '../../sources/record-sink.js';
import { ByteReader, ByteWriter } from '../bytes.js';

/** Records that arrived together from one place. */
export interface RecordRun {
  /** A topic; or, where there is no partition, the origin that was given to `ingest`. */
  readonly source: string;
  readonly partition: number | null;
  readonly at: number;
  /** Outside Kafka, an offset is the record's number in its request, from 1. */
  readonly records: RecordList;
}

export interface Packed {
  readonly data: Buffer;
  /** Its size before compression. */
  readonly rawBytes: number;
}

const VERSION = 1;
/** Quality 1 would save a sixth of the bytes, and take two thirds longer. */
const QUICK = { [constants.BROTLI_PARAM_QUALITY]: 0, [constants.BROTLI_PARAM_LGWIN]: 16 };
const TIGHT = { [constants.BROTLI_PARAM_QUALITY]: 4 };
/** Beyond any real time. A producer may stamp anything, and a difference must stay exact. */
const MAX_TIMESTAMP = 2 ** 50;

/** V8 collects its whole heap after each 64 MB of new buffers, so a backlog uses these again. */
const spareWriters: ByteWriter[] = [];
const SPARE = { writers: 12, bytes: 1.25 * 2 ** 20 };

export function originOf({ source, partition }: RecordRun, { offset }: LogRecord): string {
  return partition === null ? `${source}#${offset}` : `kafka:${source}/${partition}@${offset}`;
}

/** Undoes `originOf`. Null for a record that did not come from Kafka. */
export function placeOf(
  origin: string,
): { source: string; partition: number; offset: number } | null {
  const found = /^kafka:([^/]+)\/(\d+)@(\d+)$/.exec(origin);
  return found && { source: found[1], partition: Number(found[2]), offset: Number(found[3]) };
}

/** About the bytes that the records from one index up to another take. */
export function sizeOf(records: RecordList, from: number, until: number): number {
  return 8 * (until - from) + records.startOf(until) - records.startOf(from);
}

/** Compression runs on another thread. `size` is about the bytes of the records. */
export async function pack(runs: readonly RecordRun[], size: number): Promise<Packed> {
  const writer = spareWriters.pop() ?? new ByteWriter(size + 4096);
  for (const run of runs) writeRun(writer, run);
  const packed = await compress(writer.finish(), QUICK);
  if (spareWriters.length < SPARE.writers && writer.capacity <= SPARE.bytes) {
    spareWriters.push(writer.rewind());
  }
  return packed;
}

export async function unpack(data: Buffer, rawBytes?: number): Promise<RecordRun[]> {
  const reader = new ByteReader(await decompress(data, rawBytes));
  const runs: RecordRun[] = [];
  while (!reader.done) runs.push(readRun(reader));
  return runs;
}

/** One entry with the records of several. */
export async function repack(entries: readonly Buffer[]): Promise<Packed> {
  const raw: Buffer[] = [];
  for (const data of entries) raw.push(await decompress(data));
  return compress(Buffer.concat(raw), TIGHT);
}

async function compress(raw: Buffer, params: BrotliOptions['params']): Promise<Packed> {
  // Each chunk of output waits for a turn of the event loop, so there should mostly be one.
  const chunkSize = 1024 + (raw.length >> 2);
  return {
    data: await promisify(brotliCompress)(raw, { params, chunkSize }),
    rawBytes: raw.length,
  };
}

function decompress(data: Buffer, rawBytes = 8 * data.length): Promise<Buffer> {
  return promisify(brotliDecompress)(data, { chunkSize: 1024 + rawBytes });
}

function writeRun(writer: ByteWriter, { source, partition, at, records }: RecordRun): void {
  writer.unsigned(VERSION);
  writer.text(source);
  writer.unsigned(partition === null ? 0 : partition + 1);
  writer.double(at);
  writer.unsigned(records.length);
  let [lastOffset, lastTime] = [0, 0];
  for (let index = 0; index < records.length; index++) {
    const [offset, timestamp] = [records.offsetOf(index), records.timestampOf(index)];
    const time = Math.abs(timestamp) < MAX_TIMESTAMP ? Math.round(timestamp) : -1;
    writer.signed(offset - lastOffset);
    writer.signed(time - lastTime);
    lastOffset = offset;
    lastTime = time;
    writer.unsigned(records.sizeOf(index, KEY) + 1);
    writer.unsigned(records.sizeOf(index, HEADERS) + 1);
    writer.unsigned(records.sizeOf(index, VALUE) + 1);
  }
  writer.raw(records.payload);
}

function readRun(reader: ByteReader): RecordRun {
  if (reader.unsigned() !== VERSION) {
    throw new Error('An entry of the journal is damaged, or was written by a later switchwatch.');
  }
  const source = reader.text();
  const partition = reader.unsigned() - 1;
  const at = reader.double();
  const count = reader.unsigned();
  const builder = new RecordListBuilder(count);
  for (let [offset, time] = [0, 0]; builder.length < count;) {
    builder.begin((offset += reader.signed()), (time += reader.signed()));
    builder.allot(KEY, reader.unsigned() - 1);
    builder.allot(HEADERS, reader.unsigned() - 1);
    builder.allot(VALUE, reader.unsigned() - 1);
  }
  const records = builder.finish((size) => reader.raw(size));
  return { source, partition: partition < 0 ? null : partition, at, records };
}
