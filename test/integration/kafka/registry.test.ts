/** The example of docs/guides/schema-registry.md, written by Confluent's serializers. */
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { withRejectedCheck } from '../../../src/monitor/rejected-check.js';
import { createRandom } from '../../../src/simulation/random.js';
import { PAGES } from '../../docs/markdown.js';
import { MonitorSetup, runCommand } from '../../support/command.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, produce, uniqueName } from '../../support/kafka/topics.js';
import { KAFKA, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { REGISTRY, startRegistry, type Registry } from '../../support/registry/apicurio.js';
import { installProducer, PYTHON } from '../../support/registry/confluent.js';
import { framed } from '../../support/registry/wire.js';
import { analyze, liveReport, untilAgrees, valuesOf } from '../agreement.js';
import { asLines } from '../orders.js';

const { blocks } = PAGES.find(({ path }) => path === 'docs/guides/schema-registry.md')!;
const shown = (name: string) => parse(blocks.find(({ file }) => file === name)!.text);
const guide = shown('switchwatch.yaml');
const [experiment] = guide.experiments;
const topics = { assignments: guide.kafka.topics[0], orders: guide.kafka.topics[1] };
const PASSWORD = 'the-registry-password';

const random = createRandom(1, 'orders');
/** Neighbours differ only in digits that a double lacks. */
let lastId = 2n ** 62n;

function eventsOf(firstHour: number, hours: number) {
  const [assignments, orders]: object[][] = [[], []];
  for (let hour = firstHour; hour < firstHour + hours; hour++) {
    const at = (share: number) =>
      new Date(Date.parse(experiment.periods.start) + (hour + share) * 3_600_000).toISOString();
    for (const zone_id of experiment.units) {
      assignments.push({ zone_id, created_at: at(0), surge: random.uniform() < 0.5 });
      for (let order = 0; order < 5; order++) {
        orders.push({
          order_id: String(lastId++),
          zone_id,
          created_at: at(random.uniform()),
          status: random.uniform() < 0.2 ? 'CANCELLED' : 'PAID',
          total: { amount: Math.round(5000 * random.uniform() - 500) / 100, currency: 'EUR' },
          tip: Math.max(0, Math.round(60 * random.uniform() - 30) / 10),
          rating: random.uniform() < 0.3 ? null : Math.floor(6 * random.uniform()),
        });
      }
    }
  }
  // Some are sent again, mostly in another format.
  return { assignments, orders: [...orders, ...orders.filter((_, index) => index % 7 === 0)] };
}

/** A file has no topics and no keys. */
async function analyzed(experiments: object[], ...parts: ReturnType<typeof eventsOf>[]) {
  const fields = { ...guide.fields, treatment: 'surge', id: 'order_id' };
  const { configPath } = await MonitorSetup.create({ fields, experiments });
  const events = parts.flatMap(({ assignments, orders }) => [...assignments, ...orders]);
  return analyze(configPath, '-', asLines(events).join('\n'));
}

describe.skipIf(lacks(KAFKA, REGISTRY, PYTHON))('a real registry and broker', () => {
  let broker: BrokerAddress;
  let registry: Registry;
  let write: Awaited<ReturnType<typeof installProducer>>;
  beforeAll(async () => {
    [broker, registry, write] = await Promise.all([
      sharedBroker(),
      startRegistry(),
      installProducer(),
    ]);
    for (const topic of Object.values(topics)) await createTopic(broker, 2, { topic });
  });
  afterAll(() => registry?.remove());

  it("gives analyze's report, through an outage of the registry and a rebuild without it", async () => {
    const send = (events: object, evolved: boolean) =>
      write({
        ...events,
        evolved,
        topics,
        brokers: broker.brokers,
        registry: registry.url,
        orderSchema: shown('order.avsc'),
      });
    const [early, late] = [eventsOf(0, 12), eventsOf(12, 12)];
    const setup = await MonitorSetup.create({
      ...guide,
      kafka: {
        ...guide.kafka,
        brokers: broker.brokers,
        groupId: uniqueName('group'),
        schemaRegistry: { ...guide.kafka.schemaRegistry, url: registry.url },
      },
    });
    const env = { REGISTRY_PASSWORD: PASSWORD };
    const launch = () => {
      const monitor = setup.launch({ env });
      onTestFinished(async () => void (await monitor.stop()));
      return monitor;
    };

    await send(early, false);
    const first = await launch().ready();
    const expected = await analyzed([experiment], early);
    expect(expected.events).toMatchObject({ rejected: {}, duplicate: 35 });
    expect(await untilAgrees(first, expected)).toBeGreaterThan(300);
    await first.stop();

    // The evolved schema is not stored, so orders wait for it. Assignments need none that is new.
    await send(late, true);
    await registry.pause();
    const second = launch();
    await second.until('the reason', () =>
      /Cannot read surge.orders-\d for now: the schema registry at/.test(second.stderr),
    );
    await until('the assignments alone', async () => {
      const { events } = await liveReport(second);
      return events.accepted === expected.events.accepted + late.assignments.length;
    });
    expect(valuesOf(await second.get('/metrics'), 'switchwatch_partition_blocked')).toContain(1);
    await registry.resume();
    await untilAgrees(second, await analyzed([experiment], early, late));

    await produce(broker, topics.orders, [{ value: framed(424_242, 'garbage') }]);
    await until(
      'the stray',
      async () => (await liveReport(second)).events.rejected['unknown-schema'],
    );
    await second.stop();

    await registry.remove();
    const metrics = [...experiment.metrics, { id: 'gross', from: 'total.amount' }];
    const experiments = [{ ...experiment, metrics, units: experiment.units.slice(1) }];
    setup.rewrite({ experiments });
    const third = await launch().ready();
    // The file lacks the stray, which the counts and the last check tell of.
    const rebuilt = await analyzed(experiments, early, late);
    const rejected = { ...rebuilt.events.rejected, 'unknown-schema': 1 };
    const events = { ...rebuilt.events, rejected };
    const [report] = rebuilt.experiments;
    const withStray = withRejectedCheck({ ...report, checks: report.checks.slice(0, -1) }, events);
    await untilAgrees(third, { experiments: [withStray], events });

    const { stdout } = await runCommand(['rejected', '--config', setup.configPath, '--json'], {
      env,
    });
    const texts = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).text);
    expect(texts[0]).toBe(`base64:${framed(424_242, 'garbage').toString('base64')}`);
    expect(new Set(texts.slice(1).map((text) => JSON.parse(text).zone_id))).toEqual(
      new Set(['north']),
    );
    expect(first.stderr + second.stderr + third.stderr).not.toContain(PASSWORD);
  });
});
