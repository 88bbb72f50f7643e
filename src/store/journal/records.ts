/**
 * Records as they came, and their form in the journal. An entry is a Brotli stream of runs, end to
 * end, so that entries can be joined. Each run is:
 *
 *     version 1, source, partition + 1, f64 arrival, count,
 *     count × (Δoffset, Δtimestamp, length + 1 of key, headers and value, or 0 for none),
 *     count × (key, headers, value)
 */
import { isAscii } from 'node:buffer';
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

/** Undoes `originOf`. Null for a record that did not come from Kafka. */
export function placeOf(
  origin: string,
): { source: string; partition: number; offset: number } | null {
  const found = /^kafka:([^/]+)\/(\d+)@(\d+)$/.exec(origin);
  return found && { source: found[1], partition: Number(found[2]), offset: Number(found[3]) };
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

/** The bytes of a run's records; and the same as text, if every byte is a character. */
interface Payload {
  bytes: Buffer;
  text: string | null;
}

/** Cuts its parts from the payload when asked, as three buffers for each record would burden the collector. */
class StoredRecord implements RawRecord {
  readonly offset: number;
  readonly timestamp: number;
  /** Each is 1 more than the part's length, or 0 if there is none. */
  private readonly keySize: number;
  private readonly headersSize: number;
  private readonly valueSize: number;
  private readonly start: number;
  readonly end: number;

  constructor(
    private readonly payload: Payload,
    reader: ByteReader,
    before: StoredRecord | undefined,
  ) {
    this.offset = (before?.offset ?? 0) + reader.signed();
    this.timestamp = (before?.timestamp ?? 0) + reader.signed();
    this.keySize = reader.unsigned();
    this.headersSize = reader.unsigned();
    this.valueSize = reader.unsigned();
    this.start = before?.end ?? 0;
    this.end =
      this.start + lengthOf(this.keySize) + lengthOf(this.headersSize) + lengthOf(this.valueSize);
  }

  get key(): Buffer | null {
    return this.part(this.start, this.keySize);
  }

  get headers(): Buffer | null {
    return this.part(this.start + lengthOf(this.keySize), this.headersSize);
  }

  get value(): Buffer | string | null {
    if (this.valueSize === 0) return null;
    const start = this.end - lengthOf(this.valueSize);
    return this.payload.text?.slice(start, this.end) ?? this.part(start, this.valueSize);
  }

  private part(start: number, size: number): Buffer | null {
    return size === 0 ? null : this.payload.bytes.subarray(start, start + lengthOf(size));
  }
}

function lengthOf(size: number): number {
  return Math.max(0, size - 1);
}

function readRun(reader: ByteReader): Run {
  if (reader.unsigned() !== VERSION) {
    throw new Error('An entry of the journal is damaged, or was written by a later switchwatch.');
  }
  const source = reader.text();
  const partition = reader.unsigned() - 1;
  const at = reader.double();
  const payload: Payload = { bytes: Buffer.alloc(0), text: null };
  const records: StoredRecord[] = [];
  let last: StoredRecord | undefined;
  for (let left = reader.unsigned(); left > 0; left--)
    records.push((last = new StoredRecord(payload, reader, last)));
  payload.bytes = reader.raw(last?.end ?? 0);
  if (isAscii(payload.bytes)) payload.text = payload.bytes.toString('latin1');
  return { source, partition: partition < 0 ? null : partition, at, records };
}
