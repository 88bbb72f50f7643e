/**
 * Records in columns, with their keys, headers and values end to end. A backlog's records live until
 * their commit, and as objects they would cost the collector more than it costs to decode them.
 */
import type { LogRecord } from './record-sink.js';

/** A record's spans: where its bytes start, and the size of each part, or ABSENT. */
const [START, SPAN_WIDTH] = [0, 4];
export const [KEY, HEADERS, VALUE] = [1, 2, 3] as const;
export type Part = typeof KEY | typeof HEADERS | typeof VALUE;
export const ABSENT = -1;
/** Up to this size, a loop copies faster than a call. */
const SHORT = 32;

/** A record whose value may be text, as outside Kafka. */
export interface GivenRecord extends Omit<LogRecord, 'value'> {
  readonly value: Buffer | string | null;
}

export interface RecordColumns {
  readonly bytes: Uint8Array;
  readonly spans: Int32Array;
  /** Each record's offset, and its timestamp or -1. */
  readonly places: Float64Array;
}

export class RecordList implements Iterable<Required<LogRecord>> {
  readonly length: number;
  private readonly bytes: Buffer;
  private readonly spans: Int32Array;
  private readonly places: Float64Array;
  /** The start of the first record, at which `bytes` begins. */
  private readonly base: number;

  constructor({ bytes, spans, places }: RecordColumns) {
    this.length = spans.length / SPAN_WIDTH;
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.spans = spans;
    this.places = places;
    this.base = spans.at(START) ?? 0;
  }

  static of(records: Iterable<GivenRecord>): RecordList {
    if (records instanceof RecordList) return records;
    const builder = new RecordListBuilder();
    for (const record of records) builder.add(record);
    return builder.finish();
  }

  /** The parts of all records, end to end. */
  get payload(): Buffer {
    return this.bytes;
  }

  offsetOf(index: number): number {
    return this.places[2 * index];
  }

  timestampOf(index: number): number {
    return this.places[2 * index + 1];
  }

  sizeOf(index: number, part: Part): number {
    return this.spans[SPAN_WIDTH * index + part];
  }

  /** Where a part is in the payload. The record after the last starts at its end. */
  startOf(index: number, part: Part = KEY): number {
    if (index === this.length) return this.bytes.length;
    let start = this.spans[SPAN_WIDTH * index + START] - this.base;
    for (let before = KEY as number; before < part; before++) {
      start += Math.max(0, this.spans[SPAN_WIDTH * index + before]);
    }
    return start;
  }

  part(index: number, part: Part): Buffer | null {
    const [start, size] = [this.startOf(index, part), this.sizeOf(index, part)];
    return size === ABSENT ? null : this.bytes.subarray(start, start + size);
  }

  record(index: number): Required<LogRecord> {
    return {
      offset: this.offsetOf(index),
      timestamp: this.timestampOf(index),
      key: this.part(index, KEY),
      headers: this.part(index, HEADERS),
      value: this.part(index, VALUE),
    };
  }

  *[Symbol.iterator](): Iterator<Required<LogRecord>> {
    for (let index = 0; index < this.length; index++) yield this.record(index);
  }

  /** Shares this list's memory. */
  slice(from: number, until: number): RecordList {
    return new RecordList({
      bytes: this.bytes.subarray(this.startOf(from), this.startOf(until)),
      spans: this.spans.subarray(SPAN_WIDTH * from, SPAN_WIDTH * until),
      places: this.places.subarray(2 * from, 2 * until),
    });
  }

  /** Copies that own their memory, and so can be moved to another thread. */
  toColumns(): RecordColumns {
    return {
      bytes: new Uint8Array(this.bytes),
      spans: this.spans.slice(),
      places: this.places.slice(),
    };
  }
}

export class RecordListBuilder {
  length = 0;
  private size = 0;
  private stagedAt = 0;
  private bytes: Buffer;
  private spans: Int32Array;
  private places: Float64Array;

  /** Room for what is expected saves copying. */
  constructor(records = 1, bytes = 0) {
    this.bytes = Buffer.allocUnsafe(bytes);
    this.spans = new Int32Array(SPAN_WIDTH * Math.max(1, records));
    this.places = new Float64Array(2 * Math.max(1, records));
  }

  /** Starts a record. Its key, headers and value follow, in that order. */
  begin(offset: number, timestamp: number): void {
    if (2 * this.length === this.places.length) {
      const { spans, places } = this;
      (this.spans = new Int32Array(2 * spans.length)).set(spans);
      (this.places = new Float64Array(2 * places.length)).set(places);
    }
    this.places[2 * this.length] = offset;
    this.places[2 * this.length + 1] = timestamp;
    this.spans[SPAN_WIDTH * this.length++ + START] = this.size;
  }

  /** Gives a part its size. Its bytes are written here, or given to `finish`. */
  allot(part: Part, size: number): void {
    this.spans[SPAN_WIDTH * (this.length - 1) + part] = size;
    this.size += Math.max(0, size);
  }

  private copy(part: Part, source: Buffer, start: number, size: number): void {
    const [bytes, at] = [this.reserve(size), this.size];
    if (size > SHORT) source.copy(bytes, at, start, start + size);
    else for (let byte = 0; byte < size; byte++) bytes[at + byte] = source[start + byte];
    this.allot(part, size);
  }

  /**
   * Takes in the bytes from which the next records' values will be cut. Moving each within one
   * buffer costs a fraction of copying it from another, which makes a view of it first.
   */
  stage(source: Buffer): void {
    this.reserve(source.length).set(source, (this.stagedAt = this.size));
  }

  /** Gives a record its parts, from their places in the staged bytes, where they lie in this order. */
  cut(
    source: Buffer,
    keyAt: number,
    keySize: number,
    valueAt: number,
    valueSize: number,
    headersSize: number,
  ): void {
    const headersAt = valueAt + Math.max(0, valueSize);
    // The value goes first, as the headers would overwrite it.
    const to = this.size + Math.max(0, keySize) + Math.max(0, headersSize);
    this.bytes.copyWithin(to, this.stagedAt + valueAt, this.stagedAt + headersAt);
    this.copy(KEY, source, keyAt, keySize);
    this.copy(HEADERS, source, headersAt, headersSize);
    this.allot(VALUE, valueSize);
  }

  add({ offset, timestamp = -1, key, headers, value }: GivenRecord): void {
    this.begin(offset, timestamp);
    this.write(KEY, key ?? null);
    this.write(HEADERS, headers ?? null);
    this.write(VALUE, value);
  }

  /** Drops the records from an index on. */
  truncate(length: number): void {
    if (length < this.length) this.size = this.spans[SPAN_WIDTH * length + START];
    this.length = length;
  }

  /** `payload` gives that many bytes, where parts were only allotted. */
  finish(payload = (size: number): Buffer => this.bytes.subarray(0, size)): RecordList {
    return new RecordList({
      bytes: payload(this.size),
      spans: this.spans.subarray(0, SPAN_WIDTH * this.length),
      places: this.places.subarray(0, 2 * this.length),
    });
  }

  private write(part: Part, data: Buffer | string | null): void {
    if (data === null) this.allot(part, ABSENT);
    else if (typeof data !== 'string') this.copy(part, data, 0, data.length);
    else this.allot(part, this.reserve(Buffer.byteLength(data)).write(data, this.size));
  }

  private reserve(more: number): Buffer {
    if (this.size + more > this.bytes.length) {
      const larger = Buffer.allocUnsafe(2 * this.size + more);
      this.bytes.copy(larger, 0, 0, this.size);
      this.bytes = larger;
    }
    return this.bytes;
  }
}
