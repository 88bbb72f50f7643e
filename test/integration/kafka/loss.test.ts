import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { toPlace, toPosition } from '../../../src/sources/kafka/bookmark.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { connectProducer, createTopic, produce, withAdmin } from '../../support/kafka/topics.js';
import { KAFKA, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import {
  batchesFrom,
  ListSink,
  numbered,
  openCluster,
  settingsFor,
  startSource,
} from './fixture.js';

describe.skipIf(lacks(KAFKA))('records that leave the log', () => {
  let broker: BrokerAddress;
  beforeAll(async () => void (broker = await sharedBroker()));
  const old = numbered('old', 10);

  async function readOld() {
    const topic = await createTopic(broker, 1);
    await produce(broker, topic, old);
    const settings = settingsFor(broker, [topic]);
    const running = startSource(settings);
    await running.expectStored(old);
    return { topic, settings, ...running };
  }

  const deleteBefore = (topic: string, offset: number) =>
    withAdmin(broker, async (admin) => {
      // kafkajs deletes only from topics whose metadata it has already loaded.
      await admin.fetchTopicOffsets(topic);
      await admin.deleteTopicRecords({
        topic,
        partitions: [{ partition: 0, offset: String(offset) }],
      });
    });

  async function recreate(topic: string, values: string[]) {
    await withAdmin(broker, async (admin) => {
      await admin.deleteTopics({ topics: [topic] });
      await until('the deletion', async () => !(await admin.listTopics()).includes(topic));
    });
    await createTopic(broker, 1, { topic });
    await produce(broker, topic, values);
  }

  it('counts offsets lost to retention, and still reports them after a restart', async () => {
    const { topic, settings, source, sink } = await readOld();
    await source.stop();
    await produce(broker, topic, numbered('new', 5));
    await deleteBefore(topic, 13);
    for (const told of [true, false]) {
      const again = startSource(settings, sink);
      await again.ready();
      await again.expectStored([...old, 'new-3', 'new-4']);
      expect(again.source.status().partitions).toMatchObject([{ lostOffsets: 3, resets: 0 }]);
      expect(again.log().includes('offsets 10 to 12 were deleted')).toBe(told);
      await again.source.stop();
    }
  });

  it('notices retention that overtakes it while the store is down', async () => {
    const { topic, source, sink, problem, expectStored } = await readOld();
    sink.before = () => Promise.reject(new Error('disk full'));
    await produce(broker, topic, numbered('new', 5));
    await problem(/disk full/);
    await deleteBefore(topic, 14);
    sink.before = () => undefined;
    await expectStored([...old, 'new-4']);
    expect(source.status().partitions).toMatchObject([{ lostOffsets: 4 }]);
  });

  it('reports no loss when only records that it has read are deleted', async () => {
    const { topic, settings, source, sink } = await readOld();
    await source.stop();
    await deleteBefore(topic, 10);
    await produce(broker, topic, ['new']);
    const again = startSource(settings, sink);
    await again.expectStored([...old, 'new']);
    expect(again.source.status().partitions).toMatchObject([{ lostOffsets: 0, resets: 0 }]);
  });

  it.each([3, 10, 25])('reads a topic re-created with %i records from its start', async (count) => {
    const { topic, settings, source, sink } = await readOld();
    await source.stop();
    await recreate(topic, numbered('new', count));
    const again = startSource(settings, sink);
    await until('the reset', () => again.source.status().partitions[0].resets === 1);
    await again.expectStored([...old, ...numbered('new', count)]);
    expect(again.log()).toContain('re-created');
  });

  it.each([
    ['goes on', false],
    ['sees that the topic was re-created', true],
  ])('%s from a bookmark that has no epoch or topic id', async (_, replaced) => {
    const { topic, settings, source, sink } = await readOld();
    await source.stop();
    sink.forgetEpochs();
    const added = numbered('new', 15);
    await (replaced ? recreate(topic, added) : produce(broker, topic, added));
    const again = startSource(settings, sink);
    await again.expectStored([...old, ...added]);
    expect(again.source.status().partitions).toMatchObject([{ resets: Number(replaced) }]);
    expect(toPlace((await sink.positions())[0])).toMatchObject({
      epoch: 0,
      topicId: expect.any(String),
    });
  });

  it('knows a re-created topic by its id when its first records have expired', async () => {
    const { topic, settings, source, sink } = await readOld();
    await source.stop();
    await recreate(topic, numbered('new', 8));
    await deleteBefore(topic, 5);
    await startSource(settings, sink).expectStored([...old, 'new-5', 'new-6', 'new-7']);
  });

  it('follows a topic that is re-created while it is read', async () => {
    const { topic, source, expectStored } = await readOld();
    await recreate(topic, numbered('new', 25));
    await expectStored([...old, ...numbered('new', 25)]);
    await until('the reset', () => source.status().partitions[0].resets === 1);
  });

  it('does not read a log again that was only cut short', async () => {
    const { topic, settings, source, sink } = await readOld();
    await source.stop();
    // As if five more records had been read, and then gone with a leader that had not shared them.
    const [stored] = await sink.positions();
    const place = { ...toPlace(stored), offset: 15, last: { offset: 14, digest: 'gone' } };
    sink.stored.set(`${topic}-0`, { ...stored, ...toPosition(place) });

    sink.before = () => Promise.reject(new Error('not yet'));
    const again = startSource(settings, sink);
    await expect(again.source.logEnds()).rejects.toThrow('belongs to an earlier log');
    sink.before = () => undefined;
    await until('the reset', () => again.source.status().partitions[0].resets === 1);
    await produce(broker, topic, ['new']);
    await again.expectStored([...old, 'new']);
    expect(again.log()).toContain('cut short');
  });

  it('takes none of the gaps that compaction leaves for a loss', async () => {
    const config = {
      'cleanup.policy': 'compact',
      'segment.ms': '100',
      'min.cleanable.dirty.ratio': '0',
    };
    const topic = await createTopic(broker, 1, { config });
    const producer = await connectProducer(broker);
    onTestFinished(() => producer.disconnect());
    const send = (key: string, value: string) =>
      producer.send({ topic, messages: [{ key, value }] });
    // Large enough for many fetches, each of which then begins at a gap.
    const kept = numbered('x'.repeat(100_000), 30);
    for (const [index, value] of kept.entries()) {
      await send('replaced', 'gone');
      await send(String(index), value);
    }
    await send('replaced', 'last');
    kept.push('last');
    const settings = settingsFor(broker, [topic]);
    const cluster = openCluster(settings);
    await until('the cleaner', async () => {
      await send(String(kept.length), 'more');
      kept.push('more');
      return (await batchesFrom(cluster, 58))[0].firstOffset > 58;
    });
    const { source, expectStored } = startSource(settings);
    await expectStored(kept);
    expect(source.status().partitions).toMatchObject([{ lostOffsets: 0, resets: 0 }]);
  });

  it('counts what is lost from a partition that was empty when first seen', async () => {
    const topic = await createTopic(broker, 1);
    const [settings, sink] = [settingsFor(broker, [topic]), new ListSink()];
    const { source } = startSource(settings, sink);
    await until('a position', () => sink.stored.size === 1);
    await source.stop();
    await produce(broker, topic, old);
    await deleteBefore(topic, 10);
    const again = startSource(settings, sink);
    await until('the loss', () => again.source.status().partitions[0].lostOffsets === 10);
  });
});
