import type { Message } from 'kafkajs';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { connectProducer, createTopic, produce, uniqueName } from '../../support/kafka/topics.js';
import { KAFKA, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { batchesFrom, numbered, openCluster, settingsFor, startSource } from './fixture.js';

describe.skipIf(lacks(KAFKA))('transactional producers', () => {
  let broker: BrokerAddress;
  beforeAll(async () => void (broker = await sharedBroker()));

  async function begin(topic: string) {
    const producer = await until('the transaction coordinator', () =>
      connectProducer(broker, { transactionalId: uniqueName('producer'), maxInFlightRequests: 1 }),
    );
    onTestFinished(() => producer.disconnect());
    const transaction = await producer.transaction();
    const send = (values: (string | Message)[]) =>
      transaction.send({
        topic,
        messages: values.map((value) => (typeof value === 'string' ? { value } : value)),
      });
    return { send, commit: transaction.commit, abort: transaction.abort };
  }

  it('leaves out aborted records, and lag reaches 0 over the markers', async () => {
    const topic = await createTopic(broker, 1);
    const [kept, dropped] = [await begin(topic), await begin(topic)];
    await kept.send(['kept']);
    await kept.commit();
    const { source, expectStored } = startSource(settingsFor(broker, [topic]));
    await expectStored(['kept']);
    await dropped.send(['dropped']);
    await dropped.abort();
    await until('the marker', async () => (await source.logEnds())[0].offset === 4);
    await expectStored(['kept']);
    expect(source.status().partitions[0].lag).toBe(0);
  });

  it('leaves out aborted transactions that overlap, and span many fetches', async () => {
    const topic = await createTopic(broker, 1);
    const [outer, inner, kept] = [await begin(topic), await begin(topic), await begin(topic)];
    const expected: string[] = [];
    for (let round = 0; round < 12; round++) {
      const padded = (name: string) => numbered(`${name}-${round}-${'x'.repeat(500)}`, 100);
      await outer.send([
        { key: Buffer.alloc(4), value: 'keyed like a marker' },
        ...padded('outer'),
      ]);
      await inner.send(padded('inner'));
      await kept.send(padded('kept'));
      expected.push(...padded('kept'));
    }
    await inner.abort();
    await kept.commit();
    await outer.abort();
    await startSource(settingsFor(broker, [topic])).expectStored(expected);
  });

  it('does not count as caught up while records wait behind an open transaction', async () => {
    const topic = await createTopic(broker, 1);
    await produce(broker, topic, ['before']);
    const open = await begin(topic);
    await open.send(['undecided']);
    await produce(broker, topic, ['behind']);
    const { source, sink, expectStored } = startSource(settingsFor(broker, [topic]));
    await until('the stable record', () => sink.values.length > 0);
    expect(sink.values).toEqual(['before']);
    expect(await source.logEnds()).toEqual([{ topic, partition: 0, offset: 3 }]);
    await open.abort();
    await expectStored(['before', 'behind']);
  });

  it('reaches the end of a compacted log whose last batch has been emptied', async () => {
    const config = {
      'cleanup.policy': 'compact',
      'delete.retention.ms': '0',
      'min.cleanable.dirty.ratio': '0',
      'segment.ms': '1',
    };
    const topic = await createTopic(broker, 1, { config });
    const dropped = await begin(topic);
    await dropped.send([{ key: 'a', value: 'dropped' }]);
    await dropped.abort();
    const settings = settingsFor(broker, [topic]);
    const cluster = openCluster(settings);

    // Each record closes a segment, and gives the cleaner cause for another pass.
    const expected: string[] = [];
    await until('the cleaner', async () => {
      const value = `kept-${expected.length}`;
      await produce(broker, topic, [{ key: value, value }]);
      expected.push(value);
      return (await batchesFrom(cluster, 0))[0].count === 0;
    });
    await startSource(settings).expectStored(expected);
  });
});
