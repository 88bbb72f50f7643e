import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32c } from '@node-rs/crc32';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Log } from '../../../src/sources/kafka/log.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { connectProducer, createTopic, produce } from '../../support/kafka/topics.js';
import { dockerRuns, KAFKA, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { numbered, settingsFor, startSource } from './fixture.js';

const SIZE = 5;
const flip = (byte: number, bit: number) => (batch: Buffer) =>
  void (batch[byte < 0 ? batch.length + byte : byte] ^= 1 << bit);

const HARMS: Record<string, (batch: Buffer) => void> = {
  'a value': flip(-3, 3),
  'the checksum': flip(18, 0),
  'the format': flip(16, 1),
  'the count': flip(60, 1),
  'a first offset that is a little too high': (batch) => void (batch[7] += 2),
  'a first offset that is a little too low': (batch) => void (batch[7] -= 2),
  'a first offset that is far too high': flip(4, 0),
  'a first offset that is negative': flip(0, 7),
  'a last offset that is too low': flip(26, 2),
  'a last offset that is too high': flip(24, 0),
  'a length that is a little off': flip(11, 2),
  'a length past the end': flip(9, 6),
  'a length that is negative': flip(8, 7),
  'a sector of zeros': (batch) => void batch.fill(0),
};

describe.skipIf(lacks(KAFKA) || dockerRuns())(
  "batches that are damaged on the broker's disk",
  () => {
    let broker: BrokerAddress;
    beforeAll(async () => void (broker = await sharedBroker()));

    /** Writes batches of `SIZE` records to each partition, and gives their values by partition and batch. */
    async function write(topic: string, partitions: number, batches: string[]) {
      const values = numbered('p', partitions).map((name) =>
        batches.map((batch) => numbered(`${name}-${batch}`, SIZE)),
      );
      const producer = await connectProducer(broker);
      for (const index of batches.keys()) {
        const messages = values.flatMap((each, partition) =>
          each[index].map((value) => ({ value, partition })),
        );
        await producer.send({ topic, messages });
      }
      await producer.disconnect();
      return values;
    }

    function harm(
      topic: string,
      partition: number,
      index: number,
      change: (batch: Buffer) => void,
    ) {
      const path = join(broker.local!.dataPath, `${topic}-${partition}`, `${'0'.repeat(20)}.log`);
      const log = readFileSync(path);
      const endOf = (at: number) => at + 12 + log.readInt32BE(at + 8);
      let at = 0;
      for (let skipped = 0; skipped < index; skipped++) at = endOf(at);
      change(log.subarray(at, endOf(at)));
      writeFileSync(path, log, { flag: 'r+' });
    }

    it.each([
      ['in the middle', 1],
      ['at the end', 2],
    ])('are lost %s of the log, and nothing else is, whatever their damage', async (_, index) => {
      const harms = Object.values(HARMS);
      const topic = await createTopic(broker, harms.length);
      const values = await write(topic, harms.length, ['a', 'b', 'c']);
      harms.forEach((change, partition) => harm(topic, partition, index, change));
      const intact = values.flatMap((batches) => batches.toSpliced(index, 1).flat());
      const first = startSource(settingsFor(broker, [topic]));
      await first.expectStored(intact);
      for (const partition of harms.keys()) {
        expect(first.log()).toContain(
          `missing from ${topic}-${partition}: offsets ${index * SIZE} to`,
        );
      }
      await first.source.stop();

      // The broker cannot find these by their offsets where it stumbles over the damage on its way.
      const later = await write(topic, harms.length, ['d']);
      const again = startSource(settingsFor(broker, [topic]), first.sink);
      await again.expectStored([...intact, ...later.flat(2)]);
      expect(again.source.status().partitions).toMatchObject(
        harms.map(() => ({ lostOffsets: SIZE, resets: 0 })),
      );
    });

    it.each(['gzip', 'snappy', 'lz4', 'zstd'])(
      'are lost if %s cannot undo them, whatever their checksum',
      async (codec) => {
        const topic = await createTopic(broker, 2, { config: { 'compression.type': codec } });
        const values = await write(topic, 2, ['a', 'b']);
        for (const partition of [0, 1]) {
          harm(topic, partition, 0, (batch) => {
            batch.fill(0xff, 61, 90);
            if (partition === 1) batch.writeUInt32BE(crc32c(batch.subarray(21)), 17);
          });
        }
        const { source, log, expectStored } = startSource(settingsFor(broker, [topic]));
        await expectStored(values.flatMap((batches) => batches[1]));
        expect(source.status().partitions).toMatchObject([
          { lostOffsets: SIZE },
          { lostOffsets: SIZE },
        ]);
        expect(log()).toMatch(new RegExp(`${topic}-1: offsets 0 to 4 .*cannot be decoded`));
      },
    );

    it('block their partition, with the reason, where the broker shows no sign of them', async () => {
      const topic = await createTopic(broker, 2);
      const values = await write(topic, 2, ['a']);
      harm(topic, 0, 0, HARMS['a length past the end']);
      const { source, sink } = startSource(settingsFor(broker, [topic]));
      await until('the reason', () =>
        source.status().partitions[0].blocked?.includes('nothing at offset 0'),
      );
      await until('the other partition', () => sink.values.length === SIZE);
      expect(sink.values).toEqual(values[1][0]);
    });

    it('are fetched again, and not lost, if they were damaged on the way', async () => {
      const topic = await createTopic(broker, 1);
      await produce(broker, topic, ['1111']);
      const { fetch } = Log.prototype;
      const spy = vi.spyOn(Log.prototype, 'fetch').mockImplementation(async function (
        this: Log,
        ...args
      ) {
        const answer = await fetch.apply(this, args);
        if (answer[0].bytes.length > 0) flip(-5, 3)(answer[0].bytes);
        return answer;
      });
      onTestFinished(() => spy.mockRestore());
      const { source, expectStored } = startSource(settingsFor(broker, [topic]));
      await expectStored(['1111']);
      expect(source.status().partitions).toMatchObject([{ lostOffsets: 0 }]);
    });
  },
);
