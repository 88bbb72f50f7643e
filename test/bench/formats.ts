/**
 * From a backlog in Kafka to cells in SQLite, for each kind of stream, against plain JSON orders;
 * and large events against a bare kafkajs loop. BENCH_EVENTS sets the size of a backlog.
 */
import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { experimentSettings } from '../integration/orders.js';
import { MonitorSetup } from '../support/command.js';
import { startBroker } from '../support/kafka/broker.js';
import { createTopic, kcat, uniqueName } from '../support/kafka/topics.js';
import { KAFKA, KCAT, lacks } from '../support/parts.js';
import { startStandIn } from '../support/registry/stand-in.js';
import { scratchFolder } from '../support/scratch.js';
import {
  LARGE,
  ORDERS,
  OTHERS,
  recordsOf,
  SCHEMAS,
  ZONES,
  type Stream,
} from './formats/streams.js';
import { catchUp, describeCost, readBare } from './kafka/backlog.js';
import type { Cost } from './kafka/streams.js';

const EVENTS = Number(process.env.BENCH_EVENTS ?? 2_000_000);
const LARGE_EVENTS = Math.round(EVENTS / 4);
const PARTITIONS = 6;
/** Long enough that no binary record holds them. */
const [AFTER_KEY, AFTER_VALUE] = ['<<key>>', '<<end>>'];

const faster = (a: Cost, b: Cost) => (a.seconds < b.seconds ? a : b);

export async function run(): Promise<void> {
  if (lacks(KAFKA, KCAT)) return;
  const [broker, registry] = [await startBroker(), await startStandIn()];
  for (const [id, definition] of SCHEMAS) registry.add(id, definition);

  async function fill(stream: Stream, events: number): Promise<string> {
    const file = join(scratchFolder('bench'), 'records');
    const end = Buffer.from(AFTER_VALUE);
    for (const records of recordsOf(stream, events)) {
      const parts = records.flatMap(({ key, value }) => [Buffer.from(key + AFTER_KEY), value, end]);
      appendFileSync(file, Buffer.concat(parts));
    }
    const topic = await createTopic(broker, PARTITIONS);
    await kcat(broker, ['-P', '-t', topic, '-K', AFTER_KEY, '-D', AFTER_VALUE, '-l', file]);
    rmSync(file);
    return topic;
  }

  async function read({ sources }: Stream, topic: string, events: number): Promise<Cost> {
    const kafka = {
      brokers: broker.brokers,
      topics: [topic],
      groupId: uniqueName('bench'),
      schemaRegistry: { url: registry.url },
    };
    const monitor = (
      await MonitorSetup.create({ kafka, sources, experiments: [experimentSettings(ZONES)] })
    ).launch();
    return catchUp(monitor, events).finally(() => monitor.stop());
  }

  try {
    const streams = [ORDERS, ...OTHERS];
    const topics: string[] = [];
    for (const stream of streams) topics.push(await fill(stream, EVENTS));
    const large = await fill(LARGE, LARGE_EVENTS);
    const readAll = async () => {
      const costs: Cost[] = [];
      for (const [index, stream] of streams.entries())
        costs.push(await read(stream, topics[index], EVENTS));
      return [
        await read(LARGE, large, LARGE_EVENTS),
        await readBare(broker, large, LARGE_EVENTS),
        ...costs,
      ];
    };
    // Each runs twice, and its faster run counts.
    const before = await readAll();
    const [largeCost, bare, plain, ...others] = (await readAll()).map((cost, index) =>
      faster(cost, before[index]),
    );
    const row = (work: string, cost: Cost, baseline: Cost, events: number) =>
      `| ${work} | ${describeCost(cost, events)} | ${describeCost(baseline, events)} | ${(baseline.seconds / cost.seconds).toFixed(2)} |`;
    console.log(
      [
        '| Work | Figure | Baseline | Ratio |',
        '| --- | --- | --- | --- |',
        ...OTHERS.map(({ name }, index) =>
          row(`${name}, against ${ORDERS.name}`, others[index], plain, EVENTS),
        ),
        row(`${LARGE.name}, against a bare loop`, largeCost, bare, LARGE_EVENTS),
      ].join('\n'),
    );
  } finally {
    registry.close();
    await broker.remove();
  }
}
