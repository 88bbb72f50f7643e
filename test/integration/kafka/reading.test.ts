import kafkajs from 'kafkajs';
import { beforeAll, describe, expect, it } from 'vitest';
import { KafkaProducer } from '../../../src/sources/kafka/producer.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, kcat, produce, uniqueName, withAdmin } from '../../support/kafka/topics.js';
import { KAFKA, KCAT, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import {
  batchesFrom,
  gate,
  ListSink,
  numbered,
  openCluster,
  settingsFor,
  startSource,
} from './fixture.js';

const { CompressionTypes } = kafkajs;
const CODECS = [
  ['gzip', CompressionTypes.GZIP],
  ['snappy', CompressionTypes.Snappy],
  ['lz4', CompressionTypes.LZ4],
  ['zstd', CompressionTypes.ZSTD],
] as const;

describe.skipIf(lacks(KAFKA))('reading from a real broker', () => {
  let broker: BrokerAddress;
  beforeAll(async () => void (broker = await sharedBroker()));

  it('stores a backlog and what follows once, and goes on from there after a restart', async () => {
    const topics = [await createTopic(broker, 3), await createTopic(broker, 1)];
    const [backlog, live, later] = [numbered('a', 60_000), numbered('b', 10), numbered('c', 10)];
    await produce(broker, topics[0], backlog);
    const first = startSource(settingsFor(broker, topics));
    await first.ready();
    await produce(broker, topics[1], live);
    await first.expectStored([...backlog, ...live]);
    await first.source.stop();

    await produce(broker, topics[0], later);
    // Another group, of which Kafka has no offsets: only the store says where to go on.
    await startSource(settingsFor(broker, topics), first.sink).expectStored([
      ...backlog,
      ...live,
      ...later,
    ]);
  });

  it('passes on tombstones, and is not held back by a partition without records', async () => {
    const topic = await createTopic(broker, 2);
    await produce(
      broker,
      topic,
      [null, 'kept'].map((value) => ({ value, partition: 1 })),
    );
    const { source, expectStored } = startSource(settingsFor(broker, [topic]));
    await expectStored([null, 'kept']);
    expect(await source.logEnds()).toEqual([{ topic, partition: 1, offset: 2 }]);
  });

  it('reports lag until records are stored, then commits their offsets to Kafka', async () => {
    const topic = await createTopic(broker, 1);
    await produce(broker, topic, numbered('a', 7));
    const [settings, sink] = [settingsFor(broker, [topic]), new ListSink()];
    const { source } = startSource(settings, sink);
    const write = gate();
    sink.before = write.hold;
    await write.reached();
    const status = {
      topic,
      partition: 0,
      assigned: true,
      blocked: null,
      lostOffsets: 0,
      resets: 0,
    };
    expect(source.status().partitions).toEqual([{ ...status, offset: 0, lag: 7 }]);

    write.open();
    await until('the offset in Kafka', async () => {
      const [{ partitions }] = await withAdmin(broker, (admin) =>
        admin.fetchOffsets({ groupId: settings.groupId, topics: [topic] }),
      );
      return partitions[0].offset === '7';
    });
    expect(source.status().partitions).toEqual([{ ...status, offset: 7, lag: 0 }]);
  });

  it('reads the other topics until a missing one appears, and then partitions added to it', async () => {
    const [present, absent] = [await createTopic(broker, 1), uniqueName('absent')];
    await produce(broker, present, ['first']);
    const { source, ready, expectStored } = startSource(settingsFor(broker, [absent, present]));
    await expectStored(['first']);
    await ready();
    expect(source.status().missingTopics).toEqual([absent]);

    await createTopic(broker, 1, { topic: absent });
    await produce(broker, absent, ['second']);
    await expectStored(['first', 'second']);
    expect(source.status().missingTopics).toEqual([]);

    await withAdmin(broker, (admin) =>
      admin.createPartitions({ topicPartitions: [{ topic: absent, count: 3 }] }),
    );
    await until('the new partitions', () => source.status().partitions.length === 4);
    await produce(broker, absent, [{ value: 'third', partition: 2 }]);
    await expectStored(['first', 'second', 'third']);
  });

  it("reads what the simulator's producer writes, to a topic that it creates", async () => {
    const settings = settingsFor(broker, [uniqueName('simulated')]);
    const values = numbered('x'.repeat(200), 12_000);
    const producer = await KafkaProducer.connect(settings);
    await producer.send(settings.topics[0], values);
    await producer.close();
    await startSource(settings).expectStored(values);
  });

  describe('compression', () => {
    const values = numbered('{"unit":"north","metric":"revenue","id":"order', 5000);

    /** Gives the log's first batch, to show how it was written. */
    async function readAll(topic: string, expected: string[]) {
      const settings = settingsFor(broker, [topic]);
      await startSource(settings).expectStored(expected);
      return (await batchesFrom(openCluster(settings), 0))[0];
    }

    async function expectDecompressed(topic: string, codec: number) {
      const { bytes } = await readAll(topic, values);
      expect(bytes.readInt16BE(21) & 7).toBe(codec);
      return bytes.toString('latin1', 61);
    }

    it.skipIf(lacks(KCAT))('reads one batch of 150,000 records', async () => {
      const [topic, many] = [await createTopic(broker, 1), Array<string>(150_000).fill('1')];
      const options = [
        'batch.num.messages=150000',
        'queue.buffering.max.messages=150000',
        'linger.ms=60000',
        'batch.size=9000000',
        'message.max.bytes=9000000',
      ];
      await kcat(
        broker,
        ['-P', '-t', topic, '-z', 'gzip', ...options.flatMap((option) => ['-X', option])],
        many.join('\n'),
      );
      expect((await readAll(topic, many)).count).toBe(150_000);
    });

    it.each(CODECS)('reads %s as Java writes it', async (name, type) => {
      const topic = await createTopic(broker, 1, { config: { 'compression.type': name } });
      await produce(broker, topic, values);
      const batch = await expectDecompressed(topic, type);
      expect(batch.startsWith('\x82SNAPPY')).toBe(name === 'snappy');
    });

    it.skipIf(lacks(KCAT)).each(CODECS)('reads %s as kcat writes it', async (name, type) => {
      const topic = await createTopic(broker, 1);
      await kcat(
        broker,
        ['-P', '-t', topic, '-X', `compression.codec=${name}`, '-X', 'linger.ms=500'],
        values.join('\n'),
      );
      expect(await expectDecompressed(topic, type)).not.toMatch(/^\x82SNAPPY/);
    });
  });
});
