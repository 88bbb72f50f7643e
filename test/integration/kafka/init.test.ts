/** `init --kafka` and `check --kafka` on a real broker. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { folderWith } from '../../config/support.js';
import { cloudEvents, debezium, flags, marketplace, segment } from '../../draft/streams.js';
import { iso, START, ZONES } from '../../draft/support.js';
import { runCommand, startMonitor } from '../../support/command.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, produce, uniqueName, withAdmin } from '../../support/kafka/topics.js';
import { KAFKA, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { startStandIn } from '../../support/registry/stand-in.js';
import { avroFormat } from '../../support/registry/wire.js';
import { liveReport } from '../agreement.js';

const market = marketplace(2);
const asJson = (events: object[]) => events.map((event) => JSON.stringify(event));

describe.skipIf(lacks(KAFKA))('drafting from topics', () => {
  let broker: BrokerAddress;
  beforeAll(async () => {
    broker = await sharedBroker();
  });

  async function topicWith(messages: Parameters<typeof produce>[2]) {
    const topic = await createTopic(broker, 2);
    await produce(broker, topic, messages);
    return topic;
  }

  const init = (topics: string[], ...more: string[]) =>
    runCommand(['init', '--kafka', broker.brokers.join(), '--topics', topics.join(), ...more]);

  /** Runs the monitor on a draft, without a forecast, until its one metric has this estimate. */
  async function expectEffect(draft: string, effect: number) {
    const config = parse(draft);
    config.kafka.groupId = uniqueName('group');
    config.experiments[0].analysis = { adjustment: 'none' };
    const monitor = await startMonitor(config);
    onTestFinished(async () => void (await monitor.stop()));
    await until('the estimate', async () => {
      const { experiments } = await liveReport(monitor);
      expect(experiments[0].results).toMatchObject([
        { average: { estimate: expect.closeTo(effect, 6) } },
      ]);
      return true;
    });
  }

  it("takes a table's key from its records, and checks without joining a group", async () => {
    const changes = debezium(market).flatMap(({ key, value }) => [
      { key: JSON.stringify(key), value: JSON.stringify(value) },
      ...(value.op === 'd' ? [{ key: JSON.stringify(key), value: null }] : []),
    ]);
    const topics = [await topicWith(asJson(flags(market))), await topicWith(changes)];
    const { stdout, stderr } = await init(topics);
    expect(parse(stdout).sources, stderr).toMatchObject([
      { topics: [topics[0]] },
      { topics: [topics[1]], envelope: 'debezium', fields: { id: 'order_no' } },
    ]);

    const config = parse(stdout);
    const groupId = (config.kafka.groupId = uniqueName('group'));
    const cwd = folderWith({ 'c.json': JSON.stringify(config) });
    const checked = await runCommand(['check', '-c', 'c.json', '--kafka', '--json'], { cwd });
    const { events } = JSON.parse(checked.stdout);
    expect(events).toMatchObject({ warnings: [], total: { rejected: 0 } });
    expect(events.sources[0].accepted).toBe(market.cells.length);
    expect(events.examples[0].origin).toMatch(new RegExp(`^${topics[0]}-\\d@\\d+$`));
    const { groups } = await withAdmin(broker, (admin) => admin.listGroups());
    expect(groups.map((group) => group.groupId)).not.toContain(groupId);

    await expectEffect(
      stdout,
      market.effectOf(({ isCancelled }) => !isCancelled),
    );
  });

  it('reads CloudEvents whose attributes are headers', async () => {
    const messages = cloudEvents(market).map(({ data, ...attributes }) => ({
      value: JSON.stringify(data),
      headers: Object.fromEntries(Object.entries(attributes).map(([k, v]) => [`ce_${k}`, v])),
    }));
    const { stdout, stderr } = await init([await topicWith(messages)]);
    expect(stderr).toContain('"$headers.ce_subject" names the unit');
    await expectEffect(stdout, market.effectOf());
  });

  it("finds the beginning of Segment's calls from a part of them", async () => {
    const calls = (segment(market) as { timestamp: string }[]).toSorted((a, b) =>
      a.timestamp.localeCompare(b.timestamp),
    );
    const { stdout, stderr } = await init([await topicWith(asJson(calls))], '--sample', '800');
    expect(stderr).toContain('Only 800 events were looked at');
    await expectEffect(stdout, market.effectOf());
  });

  it("reads Avro with a unit in the key, and keeps the registry's password out of the draft", async () => {
    const registry = await startStandIn();
    onTestFinished(() => registry.close());
    const order = avroFormat({
      type: 'record',
      name: 'Order',
      fields: [
        { name: 'placed', type: { type: 'long', logicalType: 'timestamp-millis' } },
        { name: 'total', type: 'double' },
      ],
    });
    registry.add(7, order.definition);
    registry.login = 'me:hunter2';
    const orders = market.orders.map(({ zone, time, total }) => ({
      key: zone,
      value: order.write(7, { placed: time, total }),
    }));
    const topics = [await topicWith(asJson(flags(market))), await topicWith(orders)];
    expect((await init(topics)).stderr).toContain('name it in --schema-registry');

    const schemaRegistry = { url: registry.url, username: 'me', password: 'hunter2' };
    const folder = folderWith({ 'login.json': JSON.stringify({ kafka: { schemaRegistry } }) });
    const output = join(folder, 'c.yaml');
    const { stderr } = await init(topics, '--login', join(folder, 'login.json'), '-o', output);
    expect(stderr).toContain(`${market.cells.length + orders.length} events of the sample can be`);
    const text = readFileSync(output, 'utf8');
    expect(text + stderr).not.toContain('hunter2');
    expect(parse(text)).toMatchObject({
      kafka: { schemaRegistry: { password: '${SCHEMA_REGISTRY_PASSWORD}' } },
      sources: [{ fields: { unit: 'region' } }, { fields: { unit: '$key', timestamp: 'placed' } }],
      experiments: [
        {
          periods: { start: iso(START).replace('.000', ''), length: '30m' },
          units: ZONES.toSorted(),
        },
      ],
    });
  });

  it('names a topic that is missing or empty', async () => {
    const [missing, empty] = [uniqueName('missing'), await topicWith([])];
    expect(await init([missing])).toMatchObject({
      code: 2,
      stderr: `error: Kafka has no topic "${missing}". Check the name and the broker, or send the topic its first events.\n`,
    });
    expect((await init([empty])).stderr).toBe(`error: There is no event in "${empty}".\n`);
  });
});
