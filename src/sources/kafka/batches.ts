/**
 * Kafka's record batches (message format 2), and which of their records count.
 *
 * kafkajs's own decoding is passed over because it is wrong on valid logs. It lets aborted records
 * through when transactions overlap or a key is four zero bytes, never gets past a batch that
 * compaction has emptied, and overflows the stack on a batch of more than about 120,000 records.
 * It checks no checksum either.
 */
import { setImmediate } from 'node:timers/promises';
import { crc32, crc32c } from '@node-rs/crc32';
import { ABSENT, RecordListBuilder, type RecordList } from '../record-list.js';
import { codec, type Decompress } from './codecs.js';
import { messageOf } from './errors.js';

/** Where a batch's header has each field, in bytes. The checksum covers all that follows it. */
const AT = {
  firstOffset: 0,
  length: 8,
  afterLength: 12,
  format: 16,
  checksum: 17,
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
/** Decoding gives the event loop a turn this often. */
const SLICE_MS = 10;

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

/** Offsets from `from` up to, but without, `until`, whose records cannot be read. */
export interface Damage {
  readonly from: number;
  readonly until: number;
  readonly cause: string;
}

export interface SoundBatches {
  readonly batches: Batch[];
  /** The bytes after them: none, the start of a batch that the fetch cut off, or damage. */
  readonly rest: Buffer;
  /** What is wrong with the rest, if more than that it is cut off. */
  readonly fault: string | null;
}

/**
 * The batches at the head of what was fetched from an offset, as far as they can be trusted.
 * The checksum leaves out a batch's first offset, so that is held against its neighbours.
 */
export function soundBatches(fetched: Buffer, from: number, logEnd: number): SoundBatches {
  const batches: Batch[] = [];
  let at = 0;
  const run = (fault: string | null): SoundBatches => ({
    batches,
    rest: fetched.subarray(at),
    fault,
  });
  for (let expected = from; ;) {
    const batch = batchAt(fetched, at);
    if (batch === null || typeof batch === 'string') return run(batch);
    const { firstOffset, nextOffset, bytes } = batch;
    const after = at + bytes.length;
    // Only the first may begin below the offset asked for, and only compaction leaves a gap.
    if (at === 0 ? nextOffset <= from : firstOffset < expected) return run('its offset is too low');
    if (firstOffset > expected) {
      const limit = after + AT.length <= fetched.length ? firstOffsetAt(fetched, after) : logEnd;
      if (nextOffset > Math.min(limit, logEnd)) return run('its offset is too high');
    }
    batches.push(batch);
    [at, expected] = [after, nextOffset];
  }
}

/** Searches the bytes after a damaged batch's start for a sound batch at or after an offset. */
export function batchesAfterDamage(damaged: Buffer, from: number, logEnd: number): Batch[] {
  for (let at = 1; at + AT.records <= damaged.length; at++) {
    if (damaged[at + AT.format] !== FORMAT) continue;
    const offset = firstOffsetAt(damaged, at);
    if (offset < from || offset >= logEnd) continue;
    const { batches } = soundBatches(damaged.subarray(at), offset, logEnd);
    if (batches.length > 0) return batches;
  }
  return [];
}

/** The batch that begins at a byte, or what is wrong with it, or null if it is cut off. */
function batchAt(fetched: Buffer, at: number): Batch | string | null {
  if (at + AT.afterLength > fetched.length) return null;
  const size = AT.afterLength + fetched.readInt32BE(at + AT.length);
  if (size < AT.attributes) return 'its length is impossible';
  if (at + size > fetched.length) return null;
  const bytes = fetched.subarray(at, at + size);
  const firstOffset = firstOffsetAt(bytes, 0);
  if (bytes[AT.format] !== FORMAT) {
    // The older formats have a checksum of their own, where this one has the leader epoch.
    if (bytes.readUInt32BE(AT.afterLength) !== crc32(bytes.subarray(AT.format)))
      return 'its format is unknown';
    throw new Error(`offset ${firstOffset} is in a message format from before Kafka 0.11`);
  }
  if (
    size < AT.records ||
    bytes.readUInt32BE(AT.checksum) !== crc32c(bytes.subarray(AT.attributes))
  ) {
    return 'its checksum is wrong';
  }
  const nextOffset = firstOffset + bytes.readInt32BE(AT.lastOffsetDelta) + 1;
  return { firstOffset, nextOffset, count: bytes.readInt32BE(AT.count), bytes };
}

function firstOffsetAt(bytes: Buffer, at: number): number {
  return Number(bytes.readBigInt64BE(at + AT.firstOffset));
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

/**
 * The batches' records from an offset on. A fetch begins with the batch that holds its offset.
 * A batch that was written wrong, checksum and all, gives none of its records.
 */
export async function recordsOf(
  batches: readonly Batch[],
  from: number,
): Promise<{ records: RecordList; damage: Damage[] }> {
  const size = batches.reduce((sum, { bytes }) => sum + bytes.length, 0);
  const records = new RecordListBuilder(size >> 7, size);
  const damage: Damage[] = [];
  const codecs: Partial<Record<number, Decompress>> = {};
  let sliceEnd = performance.now() + SLICE_MS;
  for (const batch of batches) {
    if (batch.count === 0 || batch.nextOffset <= from) continue;
    const type = batch.bytes.readInt16BE(AT.attributes) & CODEC_BITS;
    const decompress = (codecs[type] ??= await codec(type));
    const before = records.length;
    try {
      const body = decompress(batch.bytes.subarray(AT.records));
      readRecords(batch, body instanceof Promise ? await body : body, from, records);
    } catch (error) {
      records.truncate(before);
      const cause = `it cannot be decoded: ${messageOf(error)}`;
      damage.push({ from: Math.max(from, batch.firstOffset), until: batch.nextOffset, cause });
    }
    if (performance.now() > sliceEnd) {
      await setImmediate();
      sliceEnd = performance.now() + SLICE_MS;
    }
  }
  return { records: records.finish(), damage };
}

function readRecords(
  { firstOffset, count, bytes }: Batch,
  body: Buffer,
  from: number,
  into: RecordListBuilder,
): void {
  // Where the broker stamps a batch, the records' own times are void, and compaction alters them.
  const stamped = bytes.readInt16BE(AT.attributes) & APPEND_TIME;
  const time = Number(bytes.readBigInt64BE(stamped ? AT.maxTimestamp : AT.firstTimestamp));
  const fields = new RecordFields(body);
  into.stage(body);
  for (let record = 0; record < count; record++) {
    fields.nextRecord();
    const delta = fields.integer();
    const timestamp = stamped ? time : time + delta;
    const offset = firstOffset + fields.integer();
    if (offset < from) continue;
    const keySize = fields.skipBytes();
    const keyEnd = fields.at;
    const valueSize = fields.skipBytes();
    into.begin(offset, timestamp);
    const valueAt = fields.at - Math.max(0, valueSize);
    into.cut(body, keyEnd - keySize, keySize, valueAt, valueSize, fields.sizeOfHeaders());
  }
}

/** A marker's key is a version and a type, of 16 bits each. Markers are never compressed. */
function markerType({ bytes }: Batch): number | undefined {
  const body = bytes.subarray(AT.records);
  const fields = new RecordFields(body);
  fields.nextRecord();
  fields.integer(); // The timestamp.
  fields.integer(); // The offset.
  const size = fields.skipBytes();
  return size === ABSENT ? undefined : body.readInt16BE(fields.at - size + 2);
}

/** Reads records: length, attributes, timestamp delta, offset delta, key, value, headers. */
class RecordFields {
  at = 0;
  private recordEnd = 0;

  constructor(private readonly body: Buffer) {}

  /** Moves to the next record's timestamp. */
  nextRecord(): void {
    this.at = this.recordEnd;
    const length = this.integer();
    this.recordEnd = this.at + length;
    if (!(length > 0 && this.recordEnd <= this.body.length)) throw new Error('a record is cut off');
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

  /** Moves past a key or a value, and gives its size. */
  skipBytes(): number {
    const size = Math.max(ABSENT, this.integer());
    this.at += Math.max(0, size);
    if (!(this.at <= this.recordEnd)) throw new Error('a record is longer than it says');
    return size;
  }

  /** From their count on. */
  sizeOfHeaders(): number {
    if (this.at >= this.recordEnd) throw new Error('a record is longer than it says');
    return this.body[this.at] === 0 ? ABSENT : this.recordEnd - this.at;
  }
}
