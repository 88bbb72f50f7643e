import { createRequire } from 'node:module';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Channel } from '../../../src/sources/kafka/channel.js';
import { output } from '../../support/child.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, produce } from '../../support/kafka/topics.js';
import { KAFKA, lacks } from '../../support/parts.js';
import { numbered, settingsFor, startSource } from './fixture.js';

describe.skipIf(lacks(KAFKA))('the client', () => {
  let broker: BrokerAddress;
  beforeAll(async () => void (broker = await sharedBroker()));

  it.each([4, 5, 6, 7, 8, 9])(
    'reads and resumes as with an older broker, whose Fetch is version %i',
    async (version) => {
      const latest: Record<string, number> = { Fetch: version, Metadata: 4, ListOffsets: 2 };
      const { send } = Channel.prototype;
      const spy = vi.spyOn(Channel.prototype, 'send').mockImplementation(function (
        this: Channel,
        request,
      ) {
        return send.call(this, {
          ...request,
          versions: request.versions.filter((each) => each <= latest[request.name]),
        });
      });
      onTestFinished(() => spy.mockRestore());
      const settings = settingsFor(broker, [await createTopic(broker, 2)]);
      await produce(broker, settings.topics[0], numbered('a', 4));
      const first = startSource(settings);
      await first.expectStored(numbered('a', 4));
      await first.source.stop();
      await produce(broker, settings.topics[0], ['b']);
      await startSource(settings, first.sink).expectStored([...numbered('a', 4), 'b']);
    },
  );

  it("leaves the host process's kafkajs as it was", async () => {
    const topic = await createTopic(broker, 1, { config: { 'compression.type': 'lz4' } });
    const built = (file: string) => new URL(`../../../dist/${file}.js`, import.meta.url).href;
    // In a process of its own, so that kafkajs can be looked at before anything of ours is loaded.
    const script = `
      import assert from 'node:assert';
      import { createRequire } from 'node:module';
      const require = createRequire(${JSON.stringify(createRequire(import.meta.url).resolve('kafkajs'))});
      require('kafkajs');
      const modules = Object.values(require.cache);
      const parts = (value, depth) => Object(value) !== value || depth === 0 ? [value]
        : Reflect.ownKeys(value).flatMap((key) => {
            const part = Object.getOwnPropertyDescriptor(value, key).value;
            return [key, part, ...parts(part, depth - 1)];
          });
      const look = () => modules.flatMap(({ exports }) => parts(exports, 3));
      const before = look();

      await import('${built('index')}');
      const { KafkaProducer } = await import('${built('sources/kafka/producer')}');
      const { KafkaSource } = await import('${built('sources/kafka/source')}');
      const settings = ${JSON.stringify(settingsFor(broker, [topic]))};
      const producer = await KafkaProducer.connect(settings);
      await producer.send(settings.topics[0], ['event']);
      await producer.close();
      let source;
      await new Promise((resolve) => {
        const commit = async ([{ records }]) => (records.length > 0 && resolve(), 'stored');
        const logger = { debug() {}, info() {}, warn() {}, error() {} };
        source = new KafkaSource(settings, { positions: async () => [], commit }, logger);
        source.start();
      });
      await source.stop();

      const after = look();
      assert(after.length === before.length && after.every((part, at) => Object.is(part, before[at])));
      console.log(modules.length);`;
    const modules = await output(process.execPath, ['--input-type=module', '-e', script]);
    expect(Number(modules)).toBeGreaterThan(100);
  });
});
