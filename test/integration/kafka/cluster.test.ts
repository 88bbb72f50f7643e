import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Channel } from '../../../src/sources/kafka/channel.js';
import {
  JARS,
  startCluster,
  untilPartitions,
  type TestCluster,
} from '../../support/kafka/cluster.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { kcat, uniqueName, withAdmin } from '../../support/kafka/topics.js';
import { KCAT, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { numbered, settingsFor, startSource } from './fixture.js';

describe.skipIf(lacks(JARS, KCAT))('a cluster of three brokers', () => {
  let cluster: TestCluster;
  beforeAll(async () => {
    cluster = await startCluster();
    // So that broker 1, which no test harms, coordinates the groups.
    await createTopic([[1, 2, 0]], {}, '__consumer_offsets');
  });
  afterAll(() => cluster?.remove());

  /** Each partition's first replica leads it. */
  async function createTopic(
    replicas: number[][],
    config: Record<string, string> = {},
    topic = uniqueName('events'),
  ) {
    const replicaAssignment = replicas.map((each, partition) => ({ partition, replicas: each }));
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
    await until('the topic', () =>
      withAdmin(cluster, async (admin) => {
        await admin.createTopics({
          topics: [{ topic, replicaAssignment, configEntries }],
          waitForLeaders: false,
        });
        return admin.fetchTopicOffsets(topic);
      }),
    );
    return topic;
  }

  const write = (via: BrokerAddress, topic: string, partition: number, values: string[]) =>
    kcat(
      via,
      ['-P', '-t', topic, '-p', String(partition), '-X', 'enable.idempotence=true'],
      values.join('\n'),
    );

  const untilLeader = (via: BrokerAddress, name: string, id: number) =>
    untilPartitions(
      `broker ${id} to lead`,
      via,
      (all) => all.find(({ topic }) => topic === name)?.leader === id,
    );

  it('never rewinds on the word of a broker that has lost the controller', async () => {
    const [stale, next] = cluster.nodes;
    const topic = await createTopic([[0, 1, 2]]);
    const values = [numbered('a', 10), numbered('b', 10), numbered('c', 10)];
    await write(cluster, topic, 0, values[0]);
    // It knows only the broker that goes stale.
    const settings = settingsFor(stale, [topic]);
    const first = startSource(settings);
    const { sink } = first;
    await first.expectStored(values[0]);

    stale.uplink.cut();
    await untilLeader(next, topic, next.id);
    await write(next, topic, 0, values[1]);
    await first.expectStored(values.slice(0, 2).flat());
    await first.source.stop();
    await untilLeader(stale, topic, stale.id);

    // Now the stale broker's short log is all there is to see.
    const { send } = Channel.prototype;
    const spy = vi.spyOn(Channel.prototype, 'send').mockImplementation(function (
      this: Channel,
      request,
    ) {
      return stale.brokers.includes(this.address)
        ? send.call(this, request)
        : Promise.reject(new Error('no route'));
    });
    onTestFinished(() => spy.mockRestore());
    await write(next, topic, 0, values[2]);
    for (const bookmarks of ['with epochs', 'without']) {
      if (bookmarks === 'without') sink.forgetEpochs();
      const before = await sink.positions();
      const { source, problem } = startSource(settings, sink);
      await problem(/must confirm: no route/);
      await expect(source.logEnds()).rejects.toThrow('out of date');
      await source.stop();
      expect(await sink.positions()).toEqual(before);
    }

    spy.mockRestore();
    const last = startSource(settings, sink);
    await last.expectStored(values.flat());
    expect(last.source.status().partitions).toMatchObject([{ resets: 0, lostOffsets: 0 }]);
    stale.uplink.mend();
    await untilPartitions('its return', next, (all) =>
      all.every(({ inSync }) => inSync.length === 3),
    );
  });

  it('reads around a partition without a leader, and goes on where its next log parts from the last', async () => {
    const [leader, steady, laggard] = cluster.nodes;
    const topic = await createTopic(
      [
        [0, 2],
        [1, 2],
      ],
      { 'unclean.leader.election.enable': 'true' },
    );
    const [shared, removed, added] = [
      numbered('shared', 5),
      numbered('removed', 5),
      numbered('added', 8),
    ];
    await write(steady, topic, 0, shared);
    await laggard.kill();
    await write(steady, topic, 0, removed);
    const settings = settingsFor(cluster, [topic]);
    const first = startSource(settings);
    const { sink } = first;
    await first.expectStored([...shared, ...removed]);
    await first.source.stop();

    await leader.kill();
    await untilLeader(steady, topic, -1);
    const second = startSource(settings, sink);
    await write(steady, topic, 1, ['other']);
    await until('the other partition', () => sink.values.includes('other'));
    expect(second.source.status()).toMatchObject({
      ready: true,
      partitions: [{ blocked: 'it has no leader' }, { blocked: null }],
    });
    await expect(second.source.logEnds()).rejects.toThrow(`${topic}-0: it has no leader`);
    await second.source.stop();

    // The new log grows past the stored offset before anyone looks.
    await laggard.start();
    await untilLeader(steady, topic, laggard.id);
    await write(steady, topic, 0, added);
    const third = startSource(settings, sink);
    await until('the reset', () => third.source.status().partitions[0].resets === 1);
    await third.expectStored([...shared, ...removed, 'other', ...added]);
    expect(third.log()).toContain('cut short at offset 5');
  });
});
