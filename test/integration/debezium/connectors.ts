import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child } from '../../support/child.js';
import type { BrokerAddress } from '../../support/kafka/node.js';
import { mavenClassPath } from '../../support/maven.js';
import { until } from '../../support/poll.js';
import { queryPostgres } from '../../support/postgres.js';
import { scratchFolder } from '../../support/scratch.js';
import { CONNECTORS } from './experiment.js';

const NAMES = Object.keys(CONNECTORS);

/** Debezium's PostgreSQL connectors, in one Java process. Each has its own slot and topic. */
export class Connectors {
  readonly #folder = scratchFolder('debezium');
  #process: Child | undefined;

  constructor(
    private readonly url: string,
    private readonly broker: BrokerAddress,
  ) {
    const { hostname, port, username, password, pathname } = new URL(url);
    for (const [name, own] of Object.entries(CONNECTORS)) {
      const settings = {
        name,
        'connector.class': 'io.debezium.connector.postgresql.PostgresConnector',
        'offset.storage.file.filename': `${name}.offsets`,
        'offset.flush.interval.ms': '1000',
        'database.hostname': hostname,
        'database.port': port,
        'database.user': username,
        'database.password': password,
        'database.dbname': pathname.slice(1),
        'plugin.name': 'pgoutput',
        'slot.name': name,
        'topic.prefix': name,
        'signal.data.collection': 'public.signals',
        ...own,
      };
      const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
      writeFileSync(join(this.#folder, `${name}.properties`), lines.join(''));
    }
  }

  async start(): Promise<void> {
    const classPath = await mavenClassPath('debezium', join(import.meta.dirname, 'pom.xml'));
    const args = [
      ...['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', classPath],
      ...[join(import.meta.dirname, 'Connector.java'), this.broker.brokers.join()],
      ...NAMES.map((name) => `${name}.properties`),
    ];
    this.#process = new Child('java', args, { cwd: this.#folder });
  }

  /** Whether each connector has logged these words since it was started. */
  haveLogged(words: string): boolean {
    const { running, stderr = '' } = this.#process ?? {};
    if (!running) throw new Error(`Debezium has ended:\n${stderr.slice(-4000)}`);
    return stderr.split(words).length > NAMES.length;
  }

  async kill(): Promise<void> {
    await this.#process?.stop('SIGKILL');
    const active = 'select from pg_replication_slots where active';
    await until('free slots', async () => (await queryPostgres(this.url, active)).length === 0);
  }

  /** As after a failover: the changes since are lost, and the next start takes a new snapshot. */
  async losePositions(): Promise<void> {
    await queryPostgres(
      this.url,
      'select pg_drop_replication_slot(slot_name) from pg_replication_slots',
    );
    for (const name of NAMES) rmSync(join(this.#folder, `${name}.offsets`), { force: true });
  }

  async requestIncrementalSnapshot(): Promise<void> {
    const data = JSON.stringify({ 'data-collections': ['public.orders'] });
    await queryPostgres(
      this.url,
      `insert into signals values ('1', 'execute-snapshot', '${data}')`,
    );
  }
}
