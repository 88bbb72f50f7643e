/** Simulator, Kafka, monitor, Prometheus, Alertmanager and a webhook, with the files in deploy/. */
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { resolve } from 'node:path';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createRandom } from '../../src/simulation/random.js';
import { readDashboards, readYaml } from '../deploy/files.js';
import { runCommand, startMonitor, type RunningMonitor } from '../support/command.js';
import { sharedBroker } from '../support/kafka/shared-broker.js';
import { createTopic, uniqueName } from '../support/kafka/topics.js';
import { ALERTMANAGER, KAFKA, lacks, PROMETHEUS } from '../support/parts.js';
import { until } from '../support/poll.js';
import { freePort } from '../support/ports.js';
import { startAlertmanager, startPrometheus, type Prometheus } from '../support/prometheus.js';

interface Notification {
  groupLabels: Record<string, string>;
  alerts: { labels: Record<string, string>; annotations: { summary: string } }[];
}

const PERIODS = 200;
const ZONES = Array.from({ length: 12 }, (_, at) => `zone-${at}`);
/** Both gain revenue in all, and lose some in two zones. Only the second also lengthens waits. */
const GUARDED = ['harmed-segment', 'harmed-guardrail'].map((id) => ({
  id,
  units: ZONES,
  periods: { grace: 0 },
  design: { type: 'bernoulli', probability: 0.5 },
  contrasts: [
    { id: 'total' },
    { id: 'outskirts', segment: { column: 'id', values: ZONES.slice(0, 2) } },
  ],
  metrics: [{ id: 'revenue' }, { id: 'wait', goal: 'decrease', margin: '5%' }],
}));

function guardedEvents(experiment: string, longerWait: number) {
  const random = createRandom(1, experiment);
  return Array.from({ length: 60 }, (_, period) =>
    ZONES.map((unit, at) => {
      const treatment = Number(random.uniform() < 0.5);
      const revenue = 100 + treatment * (at < 2 ? -10 : 10) + random.normal();
      const wait = 20 + treatment * longerWait + random.normal();
      return { experiment, unit, period, treatment, revenue, wait };
    }),
  ).flat();
}

async function post({ url }: RunningMonitor, events: object[]) {
  const response = await fetch(`${url}/v1/events`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(events),
  });
  expect(response.status).toBe(200);
}

describe.skipIf(lacks(KAFKA, PROMETHEUS, ALERTMANAGER))('from planted harm to a webhook', () => {
  const received: Notification[] = [];
  const webhook = createServer(async (request, response) => {
    received.push((await json(request)) as Notification);
    response.end();
  });
  let monitor: RunningMonitor;
  let prometheus: Prometheus;

  beforeAll(async () => {
    const broker = await sharedBroker();
    const topics = await Promise.all([createTopic(broker, 1), createTopic(broker, 3)]);
    const { experiments } = readYaml('compose/switchwatch.yaml');
    for (const { units } of experiments) units.file = resolve('deploy/compose', units.file);
    monitor = await startMonitor({
      kafka: { brokers: broker.brokers, topics, groupId: uniqueName('alerting') },
      experiments: [...experiments, ...GUARDED],
    });

    const port = await freePort();
    webhook.listen(port, '127.0.0.1');
    const routing = readYaml('alertmanager/alertmanager.yml');
    routing.receivers[0].webhook_configs[0].url = `http://127.0.0.1:${port}/harm`;
    prometheus = await startPrometheus({
      // Under two names, the monitor stands for two replicas that export the same estimates.
      targets: [`127.0.0.1:${monitor.setup.port}`, `localhost:${monitor.setup.port}`],
      ruleFiles: [resolve('deploy/prometheus/rules.yml')],
      alertmanager: await startAlertmanager(routing),
    });
    await until('the first scrapes', async () => (await prometheus.query('up == 1')).length === 2);

    const { services } = readYaml('compose.yaml');
    for (const name of ['simulator-no-effect', 'simulator']) {
      // A backfill ends at the present, so its events would differ from run to run.
      const args = (services[name].command as string)
        .replace(/ --backfill \d+/, '')
        .split(' ')
        .map((word) => (word.startsWith('/') ? monitor.setup.configPath : word));
      expect(await runCommand([...args, '--periods', `${PERIODS}`])).toMatchObject({ code: 0 });
    }
    await until('all periods of both experiments', async () => {
      const settled = `switchwatch_last_period{experiment=~"surge-pricing|new-map"} == ${PERIODS - 1} and on () (max(switchwatch_consumer_lag) == 0)`;
      return (await prometheus.query(settled)).length === 4;
    });
    await until('the webhook to be called', () => received.length > 0);
  });
  afterAll(() => void webhook.close());

  test('the webhook hears of the stop once, and nothing of the other', async () => {
    expect(received.flatMap(({ alerts }) => alerts.map(({ labels }) => labels))).toEqual([
      {
        alertname: 'SwitchwatchStop',
        severity: 'critical',
        experiment: 'surge-pricing',
        decision: 'stop',
      },
    ]);
    expect(received[0].groupLabels.experiment).toBe('surge-pricing');
    expect(received[0].alerts[0].annotations.summary).toMatch(/^surge-pricing: stop the treatment/);

    const quiet = 'result:switchwatch_verdict{experiment="new-map",verdict="inconclusive"} == 1';
    await until('a verdict on the other', async () => (await prometheus.query(quiet)).length === 1);
    const recent = 'ALERTS{alertname="SwitchwatchRecentHarm"}';
    await until(
      'the alert of recent harm',
      async () => (await prometheus.query(recent)).length > 0,
    );
    const fired = 'max_over_time(ALERTS{alertstate="firing"}[1h])';
    const names = (await prometheus.query(fired)).map(
      ({ labels }) => `${labels.alertname} ${labels.experiment}`,
    );
    expect(names.sort()).toEqual([
      'SwitchwatchHarm surge-pricing',
      'SwitchwatchRecentHarm surge-pricing',
      'SwitchwatchStop surge-pricing',
    ]);
  });

  test('every dashboard query returns data', async () => {
    const values = { experiment: 'surge-pricing', metric: 'revenue', contrast: 'total' };
    const variables: Record<string, string> = { ...values, __rate_interval: '5m' };
    const run = (query: string) =>
      prometheus.query(query.replace(/\$(\w+)/g, (_, name) => variables[name]));

    for (const { uid, panels, templating } of readDashboards()) {
      for (const { title, targets } of panels) {
        for (const { expr } of targets) {
          const samples = await run(expr);
          expect(samples.length, `${uid}: ${title}`).toBeGreaterThan(0);
          expect(
            samples.filter(({ value }) => !Number.isFinite(value)),
            title,
          ).toEqual([]);
          if (uid === 'switchwatch-overview' && title === 'Stop') expect(samples[0].value).toBe(1);
        }
      }
      for (const { name, query } of templating.list.filter(({ type }) => type === 'query')) {
        const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(query) ?? [];
        expect((await run(selector)).map(({ labels }) => labels[label])).toContain(variables[name]);
      }
    }
  });

  test('the alert holds through a restart', async () => {
    const since = async () =>
      (await prometheus.query('ALERTS_FOR_STATE{alertname="SwitchwatchStop"}')).map(
        ({ value }) => value,
      );
    const before = await since();
    await monitor.stop();
    const noticed = 'ALERTS{alertname="SwitchwatchDown",alertstate="pending"}';
    await until('the rules to miss it', async () => (await prometheus.query(noticed)).length === 1);
    await monitor.setup.launch().ready();
    await until('the rules to see it', async () => (await prometheus.query(noticed)).length === 0);
    expect(before).toHaveLength(1);
    expect(await since()).toEqual(before);
    expect(received).toHaveLength(1);
  });

  test('a harmed segment switches nothing off, and a harmed guardrail does', async () => {
    await post(monitor, guardedEvents('harmed-segment', 0));
    const firing = (alert: string) =>
      until(alert, async () => {
        const query = `ALERTS{experiment="harmed-segment",alertstate="firing",${alert}}`;
        return (await prometheus.query(query)).length === 1;
      });
    await firing('alertname="SwitchwatchHarm",contrast="outskirts",metric="revenue"');
    await firing('alertname="SwitchwatchShip"');

    // The webhook would have heard of the first by the time that it hears of the second.
    await post(monitor, guardedEvents('harmed-guardrail', 4));
    await until('the webhook to be called again', () => received.length > 1);
    expect(received.slice(1).map(({ groupLabels }) => groupLabels)).toEqual([
      { alertname: 'SwitchwatchStop', experiment: 'harmed-guardrail' },
    ]);
  });
});

test.skipIf(lacks(PROMETHEUS))(
  'ending an experiment and shipping it to all raises no alert',
  async () => {
    const units = Array.from({ length: 20 }, (_, at) => `zone-${at}`);
    // The experiment that is never ended shows what the same events would have raised.
    const experiments = ['ended', 'forgotten'].map((id) => ({
      id,
      units,
      periods: { grace: 0 },
      design: { type: 'bernoulli', probability: 0.5 },
      metrics: [{ id: 'revenue' }],
    }));
    const monitor = await startMonitor({ experiments });
    const prometheus = await startPrometheus({
      targets: [`127.0.0.1:${monitor.setup.port}`],
      ruleFiles: [resolve('deploy/prometheus/rules.yml')],
    });
    await until('the first scrape', async () => (await prometheus.query('up == 1')).length === 1);

    const random = createRandom(1);
    async function send(from: number, chance: number) {
      const events = Array.from({ length: 50 }, (_, at) => from + at).flatMap((period) =>
        units.flatMap((unit) => {
          const treatment = Number(random.uniform() < chance);
          const revenue = 100 + 10 * treatment + random.normal();
          return experiments.map(({ id }) => ({
            experiment: id,
            unit,
            period,
            treatment,
            revenue,
          }));
        }),
      );
      await post(monitor, events);
    }
    function reload(experiments: object[]) {
      const { configPath } = monitor.setup;
      const config = JSON.parse(readFileSync(configPath, 'utf8'));
      writeFileSync(configPath, JSON.stringify({ ...config, experiments }));
      monitor.process.kill('SIGHUP');
    }
    /** Waits until just these alerts are pending or firing. */
    const untilAlerts = (...expected: string[]) =>
      until(`the alerts to be [${expected.join()}]`, async () => {
        const alerts = await prometheus.query('ALERTS');
        const names = alerts.map(({ labels }) => `${labels.alertname} ${labels.experiment}`);
        expect([...new Set(names)].sort()).toEqual(expected);
        return true;
      });

    await send(0, 0.5);
    await untilAlerts(
      'SwitchwatchBenefit ended',
      'SwitchwatchBenefit forgotten',
      'SwitchwatchShip ended',
      'SwitchwatchShip forgotten',
    );
    reload([{ ...experiments[0], periods: { grace: 0, end: 50 } }, experiments[1]]);
    await untilAlerts('SwitchwatchBenefit forgotten', 'SwitchwatchShip forgotten');
    await send(50, 1);
    await untilAlerts('SwitchwatchCheckFailed forgotten');
    const standing = 'switchwatch_verdict{experiment="ended",verdict="benefit"} == 1';
    expect(await prometheus.query(standing)).toHaveLength(1);
    const ever =
      'group by (alertname, experiment) (max_over_time(ALERTS{alertname!~"Switchwatch(Down|NotReady|RebuildStuck)",experiment!="forgotten"}[1h]))';
    expect((await prometheus.query(ever)).map(({ labels }) => labels.alertname).sort()).toEqual([
      'SwitchwatchBenefit',
      'SwitchwatchShip',
    ]);

    reload([]);
    await untilAlerts();
    await Promise.all([monitor.stop(), prometheus.stop()]);
  },
);
