/**
 * Kafka's record batches (message format 2), and which of their records count.
 *
 * kafkajs's own decoding is passed over because it is wrong on valid logs. It lets aborted records
 * through when transactions overlap or a key is four zero bytes, never gets past a batch that
 * compaction has emptied, and overflows the stack on a batch of more than about 120,000 records.
 */
import type { LogRecord } from '../record-sink.js';
import { decompress } from './codecs.js';

/** Where a batch's header has each field, in bytes. */
const AT = {
  firstOffset: 0,
  length: 8,
  afterLength: 12,
  format: 16,
  attributes: 21,
  lastOffsetDelta: 23,
  firstTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  count: 57,
  records: 61,
};
const FORMAT = 2;
const CODEC_BITS = 0x07;
const APPEND_TIME = 0x08;
const TRANSACTIONAL = 0x10;
const CONTROL = 0x20;
const ABORT_MARKER = 0;

export interface Batch {
  readonly firstOffset: number;
  /** The offset after the batch. It stays the same when compaction removes records. */
  readonly nextOffset: number;
  readonly count: number;
  readonly bytes: Buffer;
}

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

export interface TimedRecord extends LogRecord {
  readonly timestamp: number;
  readonly key: Buffer | null;
  /** As in Kafka's format, from their count on. Null if there are none. */
  readonly headers: Buffer | null;
}

/** The whole batches among fetched bytes, which may end in the middle of one. */
export function splitBatches(fetched: Buffer): Batch[] {
  const batches: Batch[] = [];
  for (let at = 0; at + AT.afterLength <= fetched.length;) {
    const end = at + AT.afterLength + fetched.readUInt32BE(at + AT.length);
    if (end > fetched.length) break;
    const bytes = fetched.subarray(at, end);
    const firstOffset = Number(bytes.readBigInt64BE(AT.firstOffset));
    if (bytes[AT.format] !== FORMAT) {
      throw new Error(`offset ${firstOffset} is in a message format from before Kafka 0.11`);
    }
    const nextOffset = firstOffset + bytes.readInt32BE(AT.lastOffsetDelta) + 1;
    batches.push({ firstOffset, nextOffset, count: bytes.readInt32BE(AT.count), bytes });
    at = end;
  }
  return batches;
}

/**
 * Leaves out markers and the batches of aborted transactions. A broker lists every aborted
 * transaction that overlaps a fetch, so nothing needs to be remembered from one fetch to the next.
 */
export function committedBatches(
  batches: readonly Batch[],
  aborted: readonly AbortedTransaction[],
): Batch[] {
  const upcoming = aborted.toSorted((a, b) => a.firstOffset - b.firstOffset);
  const aborting = new Set<bigint>();
  let entered = 0;
  return batches.filter((batch) => {
    const attributes = batch.bytes.readInt16BE(AT.attributes);
    if (!(attributes & TRANSACTIONAL)) return !(attributes & CONTROL);
    while (entered < upcoming.length && upcoming[entered].firstOffset < batch.nextOffset) {
      aborting.add(upcoming[entered++].producerId);
    }
    const producerId = batch.bytes.readBigInt64BE(AT.producerId);
    if (!(attributes & CONTROL)) return !aborting.has(producerId);
    if (batch.count > 0 && markerType(batch) === ABORT_MARKER) aborting.delete(producerId);
    return false;
  });
}

/** The batches' records from an offset on. A fetch begins with the batch that holds its offset. */
export async function recordsOf(batches: readonly Batch[], from: number): Promise<TimedRecord[]> {
  const bodies = await Promise.all(batches.map(bodyOf));
  const records: TimedRecord[] = [];
  batches.forEach(({ firstOffset, count, bytes }, index) => {
    // Where the broker stamps a batch, the records' own times are void, and compaction alters them.
    const stamped = bytes.readInt16BE(AT.attributes) & APPEND_TIME;
    const time = Number(bytes.readBigInt64BE(stamped ? AT.maxTimestamp : AT.firstTimestamp));
    const fields = new RecordFields(bodies[index]);
    for (let record = 0; record < count; record++) {
      fields.nextRecord();
      const delta = fields.integer();
      const timestamp = stamped ? time : time + delta;
      const offset = firstOffset + fields.integer();
      if (offset < from) continue;
      const key = fields.bytes();
      const value = fields.bytes();
      records.push({ offset, timestamp, key, value, headers: fields.headers() });
    }
  });
  return records;
}

async function bodyOf({ bytes, count }: Batch): Promise<Buffer> {
  const body = bytes.subarray(AT.records);
  const codec = bytes.readInt16BE(AT.attributes) & CODEC_BITS;
  return codec === 0 || count === 0 ? body : decompress(codec, body);
}

/** A marker's key is a version and a type, of 16 bits each. Markers are never compressed. */
function markerType({ bytes }: Batch): number | undefined {
  const fields = new RecordFields(bytes.subarray(AT.records));
  fields.nextRecord();
  fields.integer(); // The timestamp.
  fields.integer(); // The offset.
  return fields.bytes()?.readInt16BE(2);
}

/** Reads records: length, attributes, timestamp delta, offset delta, key, value, headers. */
class RecordFields {
  private at = 0;
  private recordEnd = 0;

  constructor(private readonly body: Buffer) {}

  /** Moves to the next record's timestamp. */
  nextRecord(): void {
    this.at = this.recordEnd;
    const length = this.integer();
    this.recordEnd = this.at + length;
    if (!(length > 0 && this.recordEnd <= this.body.length)) throw new Error('a batch is corrupt');
    this.at++;
  }

  /** A zigzag varint. Arithmetic rather than shifts, since a timestamp delta may exceed 32 bits. */
  integer(): number {
    let byte = this.body[this.at++];
    const negative = byte & 1;
    let size = (byte & 0x7f) >> 1;
    for (let scale = 0x40; byte & 0x80; scale *= 0x80) {
      byte = this.body[this.at++];
      size += (byte & 0x7f) * scale;
    }
    return negative ? -size - 1 : size;
  }

  bytes(): Buffer | null {
    const length = this.integer();
    return length < 0 ? null : this.body.subarray(this.at, (this.at += length));
  }

  headers(): Buffer | null {
    return this.body[this.at] === 0 ? null : this.body.subarray(this.at, this.recordEnd);
  }
}
