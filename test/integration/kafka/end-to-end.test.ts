import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { ExperimentReport } from '../../../src/estimators/report.js';
import { output } from '../../support/child.js';
import { MonitorSetup, startMonitor } from '../../support/command.js';
import { USER, type BrokerAddress } from '../../support/kafka/node.js';
import { sharedBroker } from '../../support/kafka/shared-broker.js';
import { createTopic, produce, uniqueName } from '../../support/kafka/topics.js';
import { KAFKA, lacks, OPENSSL, PROMETHEUS, PROMTOOL } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { freePort } from '../../support/ports.js';
import { startPrometheus } from '../../support/prometheus.js';
import { analyze, assertAgrees, liveReport, untilAgrees, valuesOf } from '../agreement.js';
import { asLines, cityEvents, experimentSettings } from '../orders.js';

const city = [...cityEvents({ zones: 60, orders: 3, periods: 48, seed: 7 })];
const assignments = asLines(city.flatMap((period) => period.assignments));
const outcomes = asLines(city.flatMap((period) => period.outcomes));
const experiments = [experimentSettings(60)];

/** The series that a report must show up as, by `name/metric`. */
function seriesOf({ results }: ExperimentReport): Record<string, number> {
  const series = results.flatMap(({ metric, average, periods }) => {
    const latest = periods.at(-1)!;
    const effects = {
      period_effect: latest,
      shrunk_effect: latest.shrunk,
      average_effect: average,
      average_effect_sequence: { estimate: null, interval: average.sequence },
    };
    return Object.entries(effects).flatMap(([name, { estimate, interval }]) => [
      [`switchwatch_${name}/${metric}`, estimate],
      [`switchwatch_${name}_lower/${metric}`, interval?.[0]],
      [`switchwatch_${name}_upper/${metric}`, interval?.[1]],
    ]);
  });
  return Object.fromEntries(series.filter(([, value]) => typeof value === 'number'));
}

describe.skipIf(lacks(KAFKA))('the built monitor on a real broker', () => {
  let broker: BrokerAddress;
  beforeAll(async () => void (broker = await sharedBroker()));

  const kafkaWith = async (...partitions: number[]) => ({
    brokers: broker.brokers,
    topics: await Promise.all(partitions.map((count) => createTopic(broker, count))),
    groupId: uniqueName('group'),
  });
  const expected = (setup: MonitorSetup, lines = [...assignments, ...outcomes]) =>
    analyze(setup.configPath, '-', lines.join('\n'));

  it.skipIf(lacks(PROMETHEUS, PROMTOOL))(
    "gives PromQL analyze's values, from two topics",
    async () => {
      const kafka = await kafkaWith(2, 5);
      const monitor = await startMonitor({ kafka, experiments });
      const prometheus = await startPrometheus({ targets: [new URL(monitor.url).host] });
      onTestFinished(() => prometheus.stop());
      await produce(broker, kafka.topics[1], outcomes);
      await produce(broker, kafka.topics[0], assignments);

      const series = seriesOf((await expected(monitor.setup)).experiments[0]);
      expect(Object.keys(series).length).toBeGreaterThan(20);
      await until('the values in Prometheus', async () => {
        const samples = await prometheus.query(
          '{__name__=~"switchwatch_(period|shrunk|average)_effect.*"}',
        );
        const found = samples.map(({ labels, value }) => [
          `${labels.__name__}/${labels.metric}`,
          value,
        ]);
        expect(found).toHaveLength(Object.keys(series).length);
        return assertAgrees(Object.fromEntries(found), series);
      });
      await until('no lag', async () => {
        const [lag] = await prometheus.query('count(switchwatch_consumer_lag == 0)');
        return lag.value === 7;
      });
      const own = (await monitor.get('/metrics')).match(/^(# \w+ )?switchwatch_.*\n/gm)!.join('');
      await output('promtool', ['check', 'metrics'], { input: own });
      expect((await monitor.stop()).code).toBe(0);
    },
  );

  it('keeps a corrupt record and a tombstone as rejected, and reads on after a restart', async () => {
    // The restart must not wait for the killed monitor's session to run out.
    const kafka = { ...(await kafkaWith(1)), sessionTimeout: '5m' };
    const [topic] = kafka.topics;
    await produce(broker, topic, [{ value: Buffer.from([0xff, 0, 0x7b]) }, ...assignments]);
    const first = await startMonitor({ kafka, experiments });
    await until('the assignments', async () => (await liveReport(first)).events.accepted > 0);
    await first.stop('SIGKILL');
    await produce(broker, topic, [{ value: null }, ...outcomes]);

    const second = await first.setup.launch().ready();
    await untilAgrees(second, await expected(first.setup));
    const { rejected } = (await liveReport(second)).events;
    expect(Object.values(rejected).reduce((sum, count) => sum + count)).toBe(2);
    const kept = await second.get('/v1/rejected');
    expect(kept).toContain(`kafka:${topic}/0@0`);
    expect(kept).toContain(`kafka:${topic}/0@${assignments.length + 1}`);
    await second.stop();
  });

  it('publishes no half-read period while one partition is far behind', async () => {
    const kafka = await kafkaWith(3);
    const [topic] = kafka.topics;
    // Half of each period's outcomes lie behind many fetches of filler. Partition 2 stays empty.
    const filler = Array.from({ length: 150_000 }, () => assignments[0]);
    const half = (parity: number) => outcomes.filter((_, index) => index % 2 === parity);
    const parts = [
      [...assignments, ...half(0)],
      [...filler, ...half(1)],
    ];
    for (const [partition, lines] of parts.entries()) {
      await produce(
        broker,
        topic,
        lines.map((value) => ({ value, partition })),
      );
    }
    const setup = await MonitorSetup.create({ kafka, experiments });
    const report = await expected(setup, parts.flat());
    const monitor = setup.launch();
    const firstShown = await until(
      'a published period',
      async () => (await liveReport(monitor)).experiments[0].results[0].periods[0],
      { intervalMs: 20 },
    );
    assertAgrees(firstShown, report.experiments[0].results[0].periods[0]);
    await untilAgrees(monitor, report);
    expect(valuesOf(await monitor.get('/metrics'), 'switchwatch_revisions_total')).toEqual([0]);
    await monitor.stop();
  });

  it.skipIf(lacks(OPENSSL))(
    'reads over TLS with SCRAM, and shows the password nowhere',
    async () => {
      const { brokers, certificatePath } = broker.secure!;
      const sasl = { mechanism: 'scram-sha-512', username: USER.username, password: '${PASSWORD}' };
      const kafka = { ...(await kafkaWith(1)), brokers, ssl: { ca: certificatePath }, sasl };
      await produce(broker, kafka.topics[0], assignments);
      const env = { PASSWORD: USER.password, SWITCHWATCH_LOG_LEVEL: 'debug' };
      const monitor = await startMonitor({ kafka, experiments }, { env });
      await until(
        'the events',
        async () => (await liveReport(monitor)).events.accepted === assignments.length,
      );
      const routes = await Promise.all(
        ['/metrics', '/readyz', '/v1/experiments'].map((path) => monitor.get(path)),
      );
      const { stdout, stderr } = await monitor.stop();
      expect([...routes, stdout, stderr].join()).not.toContain(USER.password);
    },
  );

  it('is alive but not ready while no broker answers, and still stops cleanly', async () => {
    const kafka = { brokers: [`127.0.0.1:${await freePort()}`], topics: ['events'] };
    const monitor = (await MonitorSetup.create({ kafka, experiments })).launch();
    await monitor.until('the warning', () => monitor.stderr.includes('ECONNREFUSED'));
    await monitor.get('/healthz');
    await expect(monitor.get('/readyz')).rejects.toThrow(/503.*kafka-unavailable/);
    expect((await monitor.stop()).code).toBe(0);
  });
});
