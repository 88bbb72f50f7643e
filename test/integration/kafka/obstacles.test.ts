import { randomBytes } from 'node:crypto';
import kafkajs from 'kafkajs';
import { beforeAll, describe, expect, it } from 'vitest';
import type { KafkaSettings } from '../../../src/config/kafka.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, produce, uniqueName, withAdmin } from '../../support/kafka/topics.js';
import { KAFKA, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { numbered, openCluster, settingsFor, startSource } from './fixture.js';

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;

describe.skipIf(lacks(KAFKA))('what stands in the way of some partitions', () => {
  let broker: BrokerAddress;
  beforeAll(async () => void (broker = await sharedBroker()));

  /** A topic's first ACL shuts out all that it does not allow. */
  const allow = (topic: string, principal: string, operation: number) =>
    withAdmin(broker, (admin) =>
      admin.createAcls({
        acl: [
          {
            resourceType: AclResourceTypes.TOPIC,
            resourceName: topic,
            resourcePatternType: ResourcePatternTypes.LITERAL,
            principal,
            host: '*',
            operation,
            permissionType: AclPermissionTypes.ALLOW,
          },
        ],
      }),
    );

  /** AlterClientQuotas, which kafkajs lacks. */
  const limitBytes = (settings: KafkaSettings, perSecond: number) =>
    openCluster(settings)
      .channel(broker.brokers[0], 'control')
      .send({
        key: 49,
        name: 'AlterClientQuotas',
        versions: [0],
        write(encoder) {
          const rate = Buffer.alloc(8);
          rate.writeDoubleBE(perSecond);
          encoder
            .writeInt32(1)
            .writeInt32(1)
            .writeString('client-id')
            .writeString(settings.clientId);
          encoder.writeInt32(1).writeString('consumer_byte_rate').writeBuffer(rate);
          encoder.writeInt8(0).writeInt8(0);
        },
        read: () => undefined,
      });

  it('reads the other topics while one lacks its ACL, and does not count as caught up', async () => {
    const [open, shut] = [await createTopic(broker, 1), await createTopic(broker, 1)];
    await Promise.all([produce(broker, open, ['open']), produce(broker, shut, ['shut'])]);
    await allow(shut, 'User:another', AclOperationTypes.READ);
    const settings = settingsFor(broker, [shut, open]);
    const cluster = openCluster(settings);
    await until('the ACL', async () => (await cluster.survey()).refusedTopics.has(shut));

    const { source, sink, log, expectStored } = startSource(settings);
    await until('the open topic', () => sink.values.includes('open'));
    expect(source.status()).toMatchObject({
      ready: true,
      refusedTopics: [shut],
      missingTopics: [],
    });
    await expect(source.logEnds()).rejects.toThrow(`topic ${shut}: this login is not authorized`);
    expect(log()).toContain(`Cannot read topic ${shut}`);
    await startSource(settingsFor(broker, [shut])).problem(/ACL with Read/);

    await allow(shut, 'User:ANONYMOUS', AclOperationTypes.DESCRIBE);
    await until('the refused fetch', () => source.status().partitions[0].blocked?.includes('ACL'));
    await produce(broker, open, ['more']);
    await until('the open topic', () => sink.values.includes('more'));
    expect(await source.logEnds()).toContainEqual({ topic: shut, partition: 0, offset: 1 });

    await allow(shut, 'User:ANONYMOUS', AclOperationTypes.READ);
    await expectStored(['open', 'more', 'shut']);
    await until('no obstacle', () => source.status().partitions.every(({ blocked }) => !blocked));
  });

  it('takes a quota for no failure, also when it resumes', async () => {
    const topic = await createTopic(broker, 2);
    const settings = settingsFor(broker, [topic], { clientId: uniqueName('limited') });
    await limitBytes(settings, 20_000);
    // The broker allows ten seconds' worth at once, and this is more.
    const values = numbered('x'.repeat(1000), 230);
    for (let from = 0; from < values.length; from += 46) {
      await produce(broker, topic, values.slice(from, from + 46));
    }
    const first = startSource(settings);
    await until('the quota', () => first.log().includes('quota'));
    await first.source.stop();
    const again = startSource(settings, first.sink);
    await again.expectStored(values);
    expect(first.log() + again.log()).not.toMatch(/"level":[45]0/);
  });

  it('serves every partition in turn when each fetch has room for one', async () => {
    const topic = await createTopic(broker, 3);
    // Too large for a partition's share, so only a fetch's first partition gets anything.
    const large = () => randomBytes(400_000).toString('hex');
    for (let round = 0; round < 3; round++) {
      await produce(
        broker,
        topic,
        [0, 1, 2].map((partition) => ({ value: large(), partition })),
      );
    }
    const { sink } = startSource(settingsFor(broker, [topic]));
    const served: number[] = [];
    sink.after = (batches) =>
      batches.forEach(({ partition, records }) =>
        served.push(...Array.from(records, () => partition)),
      );
    await until('every record', () => served.length === 9);
    expect(served.slice(0, 3).sort()).toEqual([0, 1, 2]);
  });
});
