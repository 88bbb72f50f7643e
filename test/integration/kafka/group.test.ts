import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { toPlace } from '../../../src/sources/kafka/bookmark.js';
import type { KafkaSource } from '../../../src/sources/kafka/source.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, produce } from '../../support/kafka/topics.js';
import { KAFKA, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { gate, ListSink, numbered, settingsFor, startSource } from './fixture.js';

const assigned = (source: KafkaSource) =>
  source.status().partitions.filter((partition) => partition.assigned).length;

describe.skipIf(lacks(KAFKA))('the consumer group and the store', () => {
  let broker: BrokerAddress;
  beforeAll(async () => void (broker = await sharedBroker()));

  it('shares partitions among replicas, and takes over those of one that leaves', async () => {
    const topic = await createTopic(broker, 4);
    const settings = settingsFor(broker, [topic]);
    const one = startSource(settings);
    const two = startSource(settings, one.sink);
    await until('an even split', () => assigned(one.source) === 2 && assigned(two.source) === 2);
    await produce(broker, topic, numbered('a', 100));
    await one.expectStored(numbered('a', 100));
    expect(await two.source.logEnds()).toHaveLength(4);

    await two.source.stop();
    await produce(broker, topic, numbered('b', 100));
    await one.expectStored([...numbered('a', 100), ...numbered('b', 100)]);
  });

  it('fences the write of a replica whose partitions were claimed meanwhile', async () => {
    const topic = await createTopic(broker, 2);
    const [settings, sink] = [settingsFor(broker, [topic]), new ListSink()];
    await produce(broker, topic, numbered('a', 100));
    const slow = startSource(settings, sink);
    const write = gate();
    sink.before = write.hold;
    await write.reached();

    // The new owner's records are held too: its claim alone must be enough to fence.
    startSource(settings, sink);
    const owners = () => new Set([...sink.stored.values()].map((each) => toPlace(each).owner));
    await until('the claim', () => owners().size === 2);
    write.open();
    await slow.expectStored(numbered('a', 100));
    expect(sink.fenced).toBeGreaterThan(0);
  });

  it('stays in the group while a write takes longer than the session', async () => {
    const topic = await createTopic(broker, 1);
    await produce(broker, topic, ['slow']);
    const { sink, log, expectStored } = startSource(
      settingsFor(broker, [topic], { sessionTimeout: 6000 }),
    );
    const write = gate();
    sink.before = write.hold;
    await write.reached();
    await sleep(8000);
    write.open();
    await produce(broker, topic, ['next']);
    await expectStored(['slow', 'next']);
    await sleep(1500);
    expect(log().match(/Joined the consumer group/g)).toHaveLength(1);
  });

  it.each(['before', 'after'] as const)(
    'pauses when the store fails %s writing, and then stores everything once',
    async (moment) => {
      const topic = await createTopic(broker, 2);
      const { source, sink, ready, problem, expectStored } = startSource(
        settingsFor(broker, [topic]),
      );
      await until('the claim', () => sink.stored.size === 2);
      sink[moment] = () => Promise.reject(new Error('connection lost'));
      await produce(broker, topic, numbered('a', 100));
      await problem(/the store failed: connection lost/);
      expect(source.status().ready).toBe(false);
      sink[moment] = () => undefined;
      await expectStored(numbered('a', 100));
      await ready();
    },
  );

  it('finishes the write in flight before it stops', async () => {
    const topic = await createTopic(broker, 1);
    await produce(broker, topic, ['last']);
    const { source, sink } = startSource(settingsFor(broker, [topic]));
    const write = gate();
    sink.before = write.hold;
    await write.reached();
    setTimeout(write.open, 500);
    await source.stop();
    expect(sink.values).toEqual(['last']);
  });

  it('says so when monitors with separate stores are in one group', async () => {
    const settings = settingsFor(broker, [await createTopic(broker, 2)]);
    const one = startSource(settings, new ListSink(), { soleReader: true });
    const two = startSource(settings, new ListSink(), { soleReader: true });
    await one.problem(/its own kafka.groupId/);
    await two.source.stop();
    await one.ready();
  });
});
