/**
 * From a backlog in Kafka to stored cells, beside a bare kafkajs loop and Kafka Streams;
 * a rebuild from the journal; and the cost of idling. BENCH_EVENTS sets the size of the backlog.
 */
import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cityEvents, experimentSettings } from '../integration/orders.js';
import { MonitorSetup, type RunningMonitor } from '../support/command.js';
import { startBroker } from '../support/kafka/broker.js';
import type { BrokerAddress } from '../support/kafka/node.js';
import { createTopic, kcat, uniqueName } from '../support/kafka/topics.js';
import { KAFKA, KCAT, lacks } from '../support/parts.js';
import { POSTGRES, queryPostgres, startPostgres } from '../support/postgres.js';
import { scratchFolder } from '../support/scratch.js';
import { catchUp, describeCost, readBare, sample } from './kafka/backlog.js';
import { rebuild, type Rebuilt } from './kafka/rebuild.js';
import { JDK, readWithStreams, type Backlog, type Cost } from './kafka/streams.js';
import { ms, ratio } from './live/world.js';

const EVENTS = Number(process.env.BENCH_EVENTS ?? 5_000_000);
const CITY = { zones: 100, orders: 75, periods: 2000, seed: 1 };
const PARTITIONS = 6;
const IDLE_SECONDS = 30;
/** The last periods are estimated, and the heap is shrunk, in the seconds after a backlog or a start. */
const SETTLE_MS = 20_000;

export async function run(): Promise<void> {
  if (lacks(KAFKA, KCAT, POSTGRES, JDK)) return;
  const broker = await startBroker();
  try {
    const backlog = await fill(broker);
    const { topic } = backlog;
    const start = async (store: object) => {
      const kafka = { brokers: broker.brokers, topics: [topic], groupId: uniqueName('bench') };
      const experiments = [experimentSettings(CITY.zones)];
      return (await MonitorSetup.create({ kafka, store, experiments })).launch();
    };

    // Each baseline runs before and after, and its faster run counts.
    const readBaselines = async () => [
      await readBare(broker, topic, EVENTS),
      await readWithStreams(broker, backlog),
    ];
    const before = await readBaselines();
    const monitor = await start({ path: 'switchwatch.db' });
    const sqlite = await catchUp(monitor, EVENTS);
    const idle = await idleShare(monitor);
    const sqliteRebuilt = await rebuild(monitor);
    await monitor.stop();
    const { cost: postgres, rebuilt: postgresRebuilt, writes } = await onPostgres(start);
    const [bare, streams] = (await readBaselines()).map((after, index) =>
      before[index].seconds < after.seconds ? before[index] : after,
    );

    const show = (cost: Cost) => describeCost(cost, EVENTS);
    const row = (work: string, cost: Cost, baseline: Cost) =>
      `| ${work} | ${show(cost)} | ${show(baseline)} | ${(baseline.seconds / cost.seconds).toFixed(2)} |`;
    const scrapes = (store: string, { slowestScrapeMs, idleScrapeMs }: Rebuilt) =>
      `| Slowest scrape during the rebuild, ${store} | ${ms(slowestScrapeMs)} | ${ms(idleScrapeMs)} with no work | ${ratio(slowestScrapeMs, idleScrapeMs)} |`;
    const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(0)} MB`;
    const { journalBytes } = sqliteRebuilt;
    console.log(
      [
        '| Work | Figure | Baseline | Ratio |',
        '| --- | --- | --- | --- |',
        row('Kafka to cells in SQLite, against Kafka Streams', sqlite, streams),
        row('The same in PostgreSQL', postgres, streams),
        row('Kafka to cells in SQLite, against a bare loop', sqlite, bare),
        row('The same in PostgreSQL', postgres, bare),
        row('A rebuild in SQLite, against reading Kafka', sqliteRebuilt, sqlite),
        row('The same in PostgreSQL', postgresRebuilt, postgres),
        scrapes('SQLite', sqliteRebuilt),
        scrapes('PostgreSQL', postgresRebuilt),
        `| The journal, against the events' values | ${megabytes(journalBytes)} | ${megabytes(backlog.bytes)} | ${ratio(journalBytes, backlog.bytes)} |`,
        `| Idle, in a consumer group | ${(100 * idle).toFixed(2)}% of a core | | |`,
        `\nPostgreSQL: ${writes}`,
      ].join('\n'),
    );
  } finally {
    await broker.remove();
  }
}

/** Records are keyed by zone, which spares Kafka Streams a repartition. */
async function fill(broker: BrokerAddress): Promise<Backlog & { bytes: number }> {
  const file = join(scratchFolder('bench'), 'events.tsv');
  let [left, revenue, bytes] = [EVENTS, 0, 0];
  for (const { assignments, outcomes } of cityEvents(CITY)) {
    const events = [...assignments, ...outcomes].slice(0, left);
    const values = events.map((event) => JSON.stringify(event));
    appendFileSync(
      file,
      values.map((value, index) => `${events[index].unit}\t${value}\n`).join(''),
    );
    for (const value of values) bytes += Buffer.byteLength(value);
    for (const { metric, value } of events) if (metric === 'revenue') revenue += Number(value);
    left -= events.length;
    if (left === 0) break;
  }
  if (left !== 0) throw new Error(`The simulated city has only ${EVENTS - left} events.`);
  const topic = await createTopic(broker, PARTITIONS);
  await kcat(broker, ['-P', '-t', topic, '-K', '\t', '-l', file]);
  rmSync(file);
  return { topic, events: EVENTS, revenue, bytes };
}

async function idleShare(monitor: RunningMonitor): Promise<number> {
  await sleep(SETTLE_MS);
  const first = await sample(monitor);
  await sleep(1000 * IDLE_SECONDS);
  const last = await sample(monitor);
  return (last.cpuSeconds - first.cpuSeconds) / (last.seconds - first.seconds);
}

/** Also what the database did, by its own statistics. */
async function onPostgres(start: (store: object) => Promise<RunningMonitor>) {
  const postgres = await startPostgres();
  try {
    const url = await postgres.createDatabase();
    const [{ lsn }] = await queryPostgres(url, 'select pg_current_wal_lsn() as lsn');
    const monitor = await start({ url });
    const cost = await catchUp(monitor, EVENTS);
    // A connection hands in its statistics when it closes.
    await monitor.stop();
    await sleep(1000);
    const [totals] = await queryPostgres(
      url,
      `select pg_current_wal_lsn() - '${lsn}' as wal, pg_database_size(datname) as size,
         active_time as busy, active_time + idle_in_transaction_time as open,
         (select count(distinct xmin::text) from seen_ids) as batches,
         (select sum(n_tup_ins + n_tup_upd) from pg_stat_user_tables) as written
       from pg_stat_database where datname = current_database()`,
    );
    const per = (total: string, count: number) => (Number(totals[total]) / count).toFixed(1);
    const writes = [
      `${totals.batches} batches of ${Math.round(EVENTS / totals.batches)} events`,
      `${per('written', totals.batches)} rows written a batch`,
      `${per('busy', totals.batches)} ms in statements and ${per('open', totals.batches)} ms in transactions a batch`,
      `${per('wal', EVENTS)} bytes of WAL and ${per('size', EVENTS)} bytes of database an event.`,
    ];
    const restarted = await monitor.setup.launch().ready();
    await sleep(SETTLE_MS);
    const rebuilt = await rebuild(restarted);
    await restarted.stop();
    return { cost, rebuilt, writes: writes.join('; ') };
  } finally {
    await postgres.remove();
  }
}
