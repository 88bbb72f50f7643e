import { setTimeout as sleep } from 'node:timers/promises';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { kcat } from '../../support/kafka/topics.js';
import { until } from '../../support/poll.js';
import { queryPostgres, startPostgres } from '../../support/postgres.js';
import { Connectors } from './connectors.js';
import { CONNECTORS, topicOf } from './experiment.js';
import { Orders } from './orders.js';
import type { RecordedRecord, Recording } from './recording.js';

export interface Capture {
  readonly broker: BrokerAddress;
  /** The rows before the first snapshot, and the changes in each later step. */
  readonly size: number;
  readonly seed: number;
  readonly say: (step: string) => void;
}

const STREAMING = 'Processing messages';

async function readTopics(broker: BrokerAddress): Promise<Recording['records']> {
  const records: Record<string, RecordedRecord[]> = {};
  for (const name of Object.keys(CONNECTORS)) {
    const lines = await kcat(broker, ['-C', '-e', '-q', '-J', '-t', topicOf(name)]);
    records[name] = (lines.match(/.+/g) ?? [])
      .map((line) => JSON.parse(line))
      .map(({ partition, key, payload }) => ({ partition, key, value: payload }));
  }
  return records as Recording['records'];
}

/** Changes a table while Debezium captures it, through each kind of snapshot and a crash. */
export async function capture({ broker, size, seed, say }: Capture): Promise<Recording> {
  const postgres = await startPostgres();
  const url = await postgres.createDatabase();
  await queryPostgres(url, 'alter system set wal_level = logical');
  await postgres.kill();
  await postgres.start();
  const orders = await Orders.create(url, seed);
  const connectors = new Connectors(url, broker);

  async function startAmidTransactions(): Promise<void> {
    await connectors.start();
    await orders.overlap(() => sleep(1000).then(() => connectors.haveLogged(STREAMING)));
  }
  async function caughtUp(): Promise<Recording['records']> {
    const id = await orders.insert();
    return until(
      'the last order on each topic',
      async () => {
        const records = await readTopics(broker);
        const topics = Object.values(records);
        return topics.every((topic) => topic.some(({ key }) => key.includes(id))) && records;
      },
      { intervalMs: 1000 },
    );
  }

  try {
    for (let row = 0; row < size; row++) await orders.insert();
    say('the first snapshot');
    await startAmidTransactions();
    await orders.change(size);

    say('an incremental snapshot');
    await connectors.requestIncrementalSnapshot();
    for (let left = size; left > 0; left -= 10) await orders.change(10).then(() => sleep(200));
    await until('its end', () => connectors.haveLogged('incremental snapshotting of table'));

    say('a crash of the connectors');
    await connectors.kill();
    await orders.change(size);
    await connectors.start();
    await caughtUp();

    say('a gap in the log, and a new snapshot');
    await connectors.kill();
    await connectors.losePositions();
    // No snapshot can show that a row was deleted.
    await orders.change(size, { deletes: false });
    await startAmidTransactions();
    await orders.change(size / 2);
    return { records: await caughtUp(), tableCsv: await orders.export() };
  } finally {
    await connectors.kill();
    await orders.close();
    await postgres.remove();
  }
}
