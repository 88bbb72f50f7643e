import { createRequire } from 'node:module';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  batchesAfterDamage,
  committedBatches,
  recordsOf,
  soundBatches,
} from '../../../src/sources/kafka/batches.js';

// kafkajs's encoders write the bytes, so that the format is not read and written by one hand.
const protocol = (path: string) => createRequire(import.meta.url)(`kafkajs/src/protocol/${path}`);
const { RecordBatch } = protocol('recordBatch/v0');
const Record = protocol('recordBatch/record/v0');
const Encoder = protocol('encoder');

const splitBatches = (bytes: Buffer) =>
  soundBatches(bytes, Number(bytes.readBigInt64BE()), Infinity).batches;

/** Makes the checksum fit the bytes again. */
function seal(batch: Buffer): Buffer {
  batch.writeUInt32BE(protocol('recordBatch/crc32C')(batch.subarray(21)), 17);
  return batch;
}

async function encode(firstOffset: number, records: object[], header = {}): Promise<Buffer> {
  const { buffer } = await RecordBatch({
    firstOffset,
    firstTimestamp: 0,
    lastOffsetDelta: records.length - 1,
    records: records.map((record, offsetDelta) => Record({ offsetDelta, ...record })),
    ...header,
  });
  return buffer;
}

function encodeHeaders(headers: object): Buffer | null {
  const Header = protocol('recordBatch/header/v0');
  const encoded = Object.entries(headers).map(([key, value]) => Header({ key, value }));
  return encoded.length === 0 ? null : new Encoder().writeVarIntArray(encoded).buffer;
}

type Step = { producer: number; action: 'plain' | 'write' | 'commit' | 'abort' };

/** Interleaved transactions. A broker lists the aborted ones in the order in which they ended. */
async function logOf(steps: Step[]) {
  const batches: Buffer[] = [];
  const aborted: { producerId: bigint; firstOffset: number; lastOffset: number }[] = [];
  const committed: number[] = [];
  const open = new Map<number, number[]>();
  const closing = [0, 1, 2].map((producer): Step => ({ producer, action: 'abort' }));
  for (const { producer, action } of [...steps, ...closing]) {
    const [offset, written] = [batches.length, open.get(producer) ?? []];
    const isMarker = action === 'commit' || action === 'abort';
    if (isMarker && written.length === 0) continue;
    const key = Buffer.from([0, 0, 0, action === 'commit' ? 1 : 0]);
    const header = { producerId: producer, transactional: action !== 'plain' };
    const batch = await encode(offset, [{ key, value: '' }], header);
    if (isMarker) batch[22] |= 0x20;
    batches.push(seal(batch));
    if (action === 'plain') committed.push(offset);
    if (action === 'write') open.set(producer, [...written, offset]);
    if (action === 'commit') committed.push(...written);
    if (action === 'abort') {
      aborted.push({ producerId: BigInt(producer), firstOffset: written[0], lastOffset: offset });
    }
    if (isMarker) open.delete(producer);
  }
  return { batches, aborted, committed: committed.sort((a, b) => a - b) };
}

async function read(batches, from) {
  const { records, damage } = await recordsOf(batches, from);
  return { records: [...records], damage };
}

describe('record batches', () => {
  it('give back keys, values, headers and times, whatever the cut at the end', async () => {
    const bytes = fc.option(
      fc.uint8Array({ maxLength: 300, size: 'max' }).map((array) => Buffer.from(array)),
    );
    const record = fc.record({
      key: bytes,
      value: bytes,
      timestampDelta: fc.integer({ min: -(2 ** 42), max: 2 ** 42 }),
      headers: fc.dictionary(fc.constantFrom('a', 'trace'), fc.string()),
    });
    const property = fc.asyncProperty(
      fc.array(record, { minLength: 1 }),
      fc.nat(),
      async (records, n) => {
        const first = 2 ** 40;
        const batch = await encode(first, records);
        const batches = splitBatches(Buffer.concat([batch, batch.subarray(0, n % batch.length)]));
        expect(batches).toMatchObject([{ nextOffset: first + records.length }]);
        const expected = records.map(({ key, value, headers, timestampDelta }, index) => ({
          offset: first + index,
          timestamp: timestampDelta,
          key,
          value,
          headers: encodeHeaders(headers),
        }));
        const skipped = n % records.length;
        expect((await read(batches, first + skipped)).records).toEqual(expected.slice(skipped));
      },
    );
    await fc.assert(property, { seed: 1 });
  });

  it('yield exactly the committed records, wherever the fetches are cut', async () => {
    const step = fc.record({
      producer: fc.nat(2),
      action: fc.constantFrom('plain', 'write', 'write', 'write', 'commit', 'abort'),
    });
    const steps = fc.array(step, { maxLength: 40, size: 'max' });
    const property = fc.asyncProperty(
      steps,
      fc.integer({ min: 1, max: 20 }),
      async (steps, size) => {
        const { batches, aborted, committed } = await logOf(steps);
        const read: number[] = [];
        for (let from = 0; from < batches.length; from += size) {
          const fetched = splitBatches(Buffer.concat(batches.slice(from, from + size)));
          const listed = aborted.filter(
            (each) => each.lastOffset >= from && each.firstOffset < from + size,
          );
          read.push(...committedBatches(fetched, listed).map(({ firstOffset }) => firstOffset));
        }
        expect(read).toEqual(committed);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it("have the broker's time where it stamps them", async () => {
    const batch = await encode(0, [{ value: '', timestampDelta: 5 }], { maxTimestamp: 900 });
    batch[22] |= 0x08;
    expect((await read(splitBatches(seal(batch)), 0)).records).toMatchObject([{ timestamp: 900 }]);
  });

  it('end where they did before compaction emptied them', async () => {
    const batches = splitBatches(await encode(5, [], { lastOffsetDelta: 9 }));
    expect(batches).toMatchObject([{ nextOffset: 15 }]);
    expect(await read(batches, 5)).toEqual({ records: [], damage: [] });
  });

  it('are never trusted with a flipped bit, and the next sound one is found', async () => {
    const batches = await Promise.all(
      [100, 103, 106].map((at) => encode(at, Array(3).fill({ value: '1111' }))),
    );
    const log = Buffer.concat(batches);
    for (let bit = 0; bit < 8 * batches[1].length; bit++) {
      // The leader epoch is not covered by anything, and not used.
      if (bit >> 3 >= 12 && bit >> 3 < 16) continue;
      const damaged = Buffer.from(log);
      damaged[batches[0].length + (bit >> 3)] ^= 1 << (bit & 7);
      const run = soundBatches(damaged, 100, 109);
      expect(run.batches.map(({ firstOffset }) => firstOffset)).toEqual([100]);
      expect(batchesAfterDamage(run.rest, 103, 109)).toMatchObject([{ firstOffset: 106 }]);
    }
  });

  it('may have gaps between them, as compaction leaves', async () => {
    const log = Buffer.concat(
      await Promise.all([4, 9, 20].map((at) => encode(at, [{ value: '' }]))),
    );
    expect(soundBatches(log, 0, 21)).toMatchObject({ batches: { length: 3 }, fault: null });
  });

  it.each([0, 1, 2, 3, 4, 7])('give no record if written wrong with codec %i', async (codec) => {
    const [bad, good] = [await encode(0, [{ value: 'one' }]), await encode(1, [{ value: 'next' }])];
    bad.writeInt32BE(2, 57);
    bad[22] |= codec;
    expect(await read(splitBatches(Buffer.concat([seal(bad), good])), 0)).toMatchObject({
      records: [{ offset: 1 }],
      damage: [{ from: 0, until: 1 }],
    });
  });

  it('are refused, and not taken for damage, in an older format', () => {
    const message = protocol('message/v1')({ value: 'old' });
    const { buffer } = new Encoder().writeInt64(7).writeInt32(message.size()).writeEncoder(message);
    expect(() => splitBatches(buffer)).toThrow(
      'offset 7 is in a message format from before Kafka 0.11',
    );
  });
});
