import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { KafkaProducer } from '../../../src/sources/kafka/producer.js';
import { startBroker } from '../../support/kafka/broker.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, produce, uniqueName } from '../../support/kafka/topics.js';
import { KAFKA, lacks } from '../../support/parts.js';
import { freePort } from '../../support/ports.js';
import { numbered, settingsFor, startSource } from './fixture.js';

async function silentBroker(): Promise<string> {
  const port = await freePort();
  const silent = createServer((socket) => socket.on('error', () => undefined).resume());
  await once(silent.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void silent.close());
  return `127.0.0.1:${port}`;
}

describe.skipIf(lacks(KAFKA))('brokers that are down', () => {
  it('waits for a broker that is down at start, beside a source that sees it restart', async () => {
    const broker = await startBroker();
    onTestFinished(() => broker.remove());
    const topic = await createTopic(broker, 2);
    await produce(broker, topic, numbered('a', 50));
    const early = startSource(settingsFor(broker, [topic]));
    await early.expectStored(numbered('a', 50));

    await broker.kill();
    const late = startSource(settingsFor(broker, [topic]));
    for (const { source, problem } of [early, late]) {
      await problem(/Cannot use Kafka at .*ECONNREFUSED/);
      await expect(source.logEnds()).rejects.toThrow();
    }

    await broker.start();
    await produce(broker, topic, numbered('b', 50));
    for (const { source, ready, expectStored } of [early, late]) {
      await expectStored([...numbered('a', 50), ...numbered('b', 50)]);
      await ready();
      expect(source.status().partitions).toMatchObject([{ resets: 0 }, { resets: 0 }]);
    }
  });

  it('uses the next listed broker when the first is down', async () => {
    const broker = await sharedBroker();
    const topic = await createTopic(broker, 1);
    await produce(broker, topic, ['found']);
    const brokers = [`127.0.0.1:${await freePort()}`, ...broker.brokers];
    await startSource(settingsFor({ brokers }, [topic])).expectStored(['found']);
  });

  it('reads and writes when the first listed broker accepts and never answers', async () => {
    const brokers = [await silentBroker(), ...(await sharedBroker()).brokers];
    // Longer than the test may take, so that nothing can wait for the silent one.
    const patient = { connectionTimeout: 3_600_000, requestTimeout: 3_600_000 };
    const settings = settingsFor({ brokers }, [uniqueName('events')], patient);
    const producer = await KafkaProducer.connect(settings);
    await producer.send(settings.topics[0], ['found']);
    await producer.close();
    await startSource(settings).expectStored(['found']);
  });

  it('says so when its only broker never answers', async () => {
    const settings = settingsFor({ brokers: [await silentBroker()] }, ['events'], {
      connectionTimeout: 200,
    });
    await startSource(settings).problem(/timed out/);
  });

  it('tells the simulator which brokers did not answer', async () => {
    const brokers = [`127.0.0.1:${await freePort()}`];
    await expect(KafkaProducer.connect(settingsFor({ brokers }, ['events']))).rejects.toThrow(
      `Cannot write to Kafka at ${brokers[0]}`,
    );
  });
});
