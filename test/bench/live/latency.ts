/** Through a real broker, on each store: the time from due to /metrics, and the cost of idling. */
import { setTimeout as sleep } from 'node:timers/promises';
import { startMonitor, type RunningMonitor } from '../../support/command.js';
import { startBroker } from '../../support/kafka/broker.js';
import { connectProducer, createTopic, uniqueName } from '../../support/kafka/topics.js';
import { startPostgres } from '../../support/postgres.js';
import { batches, city, ms, post, quantile, ratio, scrape, untilShown, type Row } from './world.js';

const [LENGTH_MS, GRACE_MS] = [400, 200];
const [HISTORY, PERIODS] = [200, 200];
const IDLE_SECONDS = 20;

async function measure(broker: { brokers: string[] }, name: string, store: object): Promise<Row[]> {
  const topic = await createTopic(broker, 6);
  const start = Date.now() - HISTORY * LENGTH_MS;
  const periods = {
    start: new Date(start).toISOString(),
    length: `${LENGTH_MS}ms`,
    grace: `${GRACE_MS}ms`,
  };
  const world = city(1000, { periods });
  const kafka = { brokers: broker.brokers, topics: [topic], groupId: uniqueName('bench') };
  const monitor = await startMonitor({ kafka, store, experiments: [world.settings] });
  const producer = await connectProducer(broker);
  for (const batch of batches([world], 0, HISTORY)) await post(monitor, batch);
  await untilShown(monitor, HISTORY - 1);

  const first = Math.ceil((Date.now() - start) / LENGTH_MS);
  const sleepUntil = (time: number) => sleep(Math.max(0, time - Date.now()));
  // Each period's events are produced at its middle, which is just when the one before falls due.
  const producing = (async () => {
    for (let period = first; period < first + PERIODS; period++) {
      const messages = world.events(period).map((value) => ({ value }));
      await sleepUntil(start + (period + 0.5) * LENGTH_MS);
      await producer.send({ topic, messages });
    }
  })();
  const delays: number[] = [];
  for (let period = first; period < first + PERIODS; period++) {
    const due = start + (period + 1) * LENGTH_MS + GRACE_MS;
    await sleepUntil(due);
    while ((await scrape(monitor)).least('switchwatch_last_period') < period) await sleep(5);
    delays.push(Date.now() - due);
  }
  await producing;
  await producer.disconnect();

  const scrapes: number[] = [];
  while (scrapes.length < PERIODS) scrapes.push((await scrape(monitor)).ms);
  const [delay, alone] = [quantile(delays, 0.99), quantile(scrapes, 0.99)];
  const idle = await idleRow(monitor, `Kafka and ${name}`);
  return [
    [
      `Due to /metrics, 1,000 units, Kafka and ${name}, 99th percentile`,
      `${ms(delay)} (median ${ms(quantile(delays, 0.5))})`,
      `${ms(alone)}, a scrape alone`,
      ratio(delay, alone),
    ],
    idle,
  ];
}

/** Stops the monitor afterwards. */
export async function idleRow(monitor: RunningMonitor, what: string): Promise<Row> {
  const cpu = async () => (await scrape(monitor)).least('process_cpu_seconds_total');
  // V8 collects garbage once more a while after work ends.
  await sleep(15_000);
  const before = await cpu();
  await sleep(IDLE_SECONDS * 1000);
  const share = ((await cpu()) - before) / IDLE_SECONDS;
  await monitor.stop();
  return [`Idle, ${what}`, `${(100 * share).toFixed(2)}%`, 'one core', share.toFixed(4)];
}

export async function latencyRows(): Promise<Row[]> {
  const [broker, postgres] = await Promise.all([startBroker(), startPostgres()]);
  try {
    return [
      ...(await measure(broker, 'SQLite', { path: 'switchwatch.db' })),
      ...(await measure(broker, 'PostgreSQL', { url: await postgres.createDatabase() })),
    ];
  } finally {
    await Promise.all([broker.remove(), postgres.remove()]);
  }
}
