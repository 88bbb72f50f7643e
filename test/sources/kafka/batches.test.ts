import { createRequire } from 'node:module';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { committedBatches, recordsOf, splitBatches } from '../../../src/sources/kafka/batches.js';
import { decodeResponse } from '../../../src/sources/kafka/fetch.js';

// kafkajs's encoders write the bytes, so that the format is not read and written by one hand.
const protocol = (path: string) => createRequire(import.meta.url)(`kafkajs/src/protocol/${path}`);
const { RecordBatch } = protocol('recordBatch/v0');
const Record = protocol('recordBatch/record/v0');
const Encoder = protocol('encoder');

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
    batches.push(batch);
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
        expect(await recordsOf(batches, first + skipped)).toEqual(expected.slice(skipped));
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
    expect(await recordsOf(splitBatches(batch), 0)).toMatchObject([{ timestamp: 900 }]);
  });

  it('end where they did before compaction emptied them', async () => {
    const batches = splitBatches(await encode(5, [], { lastOffsetDelta: 9 }));
    expect(batches).toMatchObject([{ nextOffset: 15 }]);
    expect(await recordsOf(batches, 5)).toEqual([]);
  });

  it('are refused, rather than misread, if corrupt or in an older format', async () => {
    const batch = await encode(0, [{ value: 'only one' }]);
    batch.writeInt32BE(2, 57);
    await expect(recordsOf(splitBatches(batch), 0)).rejects.toThrow('corrupt');
    batch[16] = 1;
    expect(() => splitBatches(batch)).toThrow('before Kafka 0.11');
  });
});

describe("a fetch's answer", () => {
  it.each([4, 5, 6, 7, 8, 9, 10, 11])(
    'is read as kafkajs reads it in version %i',
    async (version) => {
      const answer = new Encoder().writeInt32(250);
      if (version >= 7) answer.writeInt16(0).writeInt32(0);
      answer.writeInt32(1).writeString('events').writeInt32(1);
      answer.writeInt32(3).writeInt16(0).writeInt64(90).writeInt64(80);
      if (version >= 5) answer.writeInt64(2);
      answer.writeInt32(1).writeInt64(1001).writeInt64(6);
      if (version >= 11) answer.writeInt32(-1);
      const { buffer } = answer.writeBytes(await encode(7, [{ value: 'event' }]));

      const theirs = await protocol(`requests/fetch/v${version}/response`).decode(buffer);
      const [expected] = theirs.responses[0].partitions;
      const ours = decodeResponse(buffer, version);
      expect(ours.clientSideThrottleTime).toBe(theirs.clientSideThrottleTime ?? 0);
      expect(ours.responses[0].partitions).toMatchObject([
        {
          topic: theirs.responses[0].topicName,
          partition: expected.partition,
          lastStableOffset: Number(expected.lastStableOffset),
          aborted: [
            { producerId: BigInt(expected.abortedTransactions[0].producerId), firstOffset: 6 },
          ],
          batches: [{ firstOffset: Number(expected.messages[0].offset) }],
        },
      ]);
    },
  );
});
