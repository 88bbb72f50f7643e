/** `npm run debezium -- [--size N] [--seed N] [--record]`: real connectors against the final table. */
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { startMonitor, type RunningMonitor } from '../../support/command.js';
import { startBroker } from '../../support/kafka/broker.js';
import { JARS } from '../../support/kafka/cluster.js';
import { createTopic, produce } from '../../support/kafka/topics.js';
import { KCAT, lacks } from '../../support/parts.js';
import { until } from '../../support/poll.js';
import { POSTGRES } from '../../support/postgres.js';
import { assertAgrees, liveReport } from '../agreement.js';
import { capture } from './capture.js';
import {
  assignments,
  CONNECTORS,
  reportOnTable,
  streamSettings,
  topicOf,
  withoutMoves,
} from './experiment.js';
import { writeRecording } from './recording.js';

const { values } = parseArgs({
  options: {
    size: { type: 'string', default: '2000' },
    seed: { type: 'string', default: String(randomInt(1e6)) },
    record: { type: 'boolean', default: false },
  },
});
const [size, seed] = [Number(values.size), Number(values.seed)];
if (!(size >= 20) || !Number.isInteger(seed)) {
  console.error('Usage: npm run debezium -- [--size N] [--seed N] [--record], with N from 20');
  process.exit(2);
}
if (lacks(JARS, KCAT, POSTGRES)) process.exit(1);
// Exiting, unlike dying of the signal, stops the servers and removes their files.
process.once('SIGINT', () => process.exit(130));
const say = (step: string) =>
  console.error(`${process.uptime().toFixed(0).padStart(4)} s  ${step}`);

say(`size ${size}, seed ${seed}`);
const broker = await startBroker();
const monitors = new Map<string, RunningMonitor>();
try {
  for (const name of Object.keys(CONNECTORS))
    await createTopic(broker, 3, { topic: topicOf(name) });
  const flags = await createTopic(broker, 1);
  await produce(broker, flags, assignments());
  const readings = [
    ['defaults', 'placed_at'],
    ['strings', 'placed_local'],
  ] as const;
  for (const [name, column] of readings) {
    const kafka = { brokers: broker.brokers, topics: [flags, topicOf(name)], groupId: name };
    monitors.set(name, await startMonitor({ ...streamSettings(column), kafka }));
  }

  const recording = await capture({ broker, size, seed, say });
  if (values.record) writeRecording(recording);
  const experiments = [await reportOnTable(recording.tableCsv)];
  for (const [name, monitor] of monitors) {
    const agree = async () => {
      const live = await liveReport(monitor);
      const numbers = assertAgrees(live.experiments.map(withoutMoves), experiments);
      if (Object.keys(live.events.rejected).length > 0)
        throw new Error(JSON.stringify(live.events));
      return { numbers, records: recording.records[name].length, events: live.events };
    };
    const found = await until(`the monitor of ${name}`, agree, { intervalMs: 500 });
    console.log(`${name}: the live report equals the final table's. ${JSON.stringify(found)}`);
  }
} finally {
  for (const monitor of monitors.values()) await monitor.stop();
  await broker.remove();
}
