/**
 * What the stores in test/fixtures/stores hold. When a new format is released, run this file with
 * tsx to add its stores. Never change the events, or replace the store of a released format.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { parseConfig } from '../../src/config/parse.js';
import { startMonitor } from '../../src/monitor/start.js';
import { FORMAT_VERSION } from '../../src/store/migrations/index.js';
import { startPostgres } from '../support/postgres.js';
import { scratchFolder } from '../support/scratch.js';
import { dumpPostgres, postgresFixtureOf } from './postgres-dump.js';

const UNITS = ['north', 'süd', '7'];

export const POSITION = { topic: 'orders', partition: 2, offset: 41, bookmark: '' };

export const EVENTS = Array.from({ length: 12 }, (_, period) => period).flatMap((period) =>
  UNITS.flatMap((unit, index) => {
    const timestamp = Date.UTC(2026, 2, 2, period, 30);
    return [
      { unit, period, treatment: ((period + 1) * (index + 2)) % 3 === 0 ? 1 : 0 },
      { unit, timestamp, revenue: 10.1 * index + period, wait: 3 + index, id: `order-${period}` },
      { unit, timestamp, revenue: 0.3, id: period },
    ];
  }),
);
export const REJECTED = { unit: 'west', period: 3, revenue: 5 };

export function configOn(store: object, changes: object = {}, settings: object = {}) {
  const experiment = {
    id: 'released',
    units: UNITS,
    periods: { start: '2026-03-02T00:00:00Z', length: '1h', washout: '5m', grace: 0 },
    design: { type: 'bernoulli', probability: 0.5 },
    metrics: [{ id: 'revenue' }, { id: 'wait', kind: 'mean' }],
  };
  return parseConfig({ store, experiments: [{ ...experiment, ...changes }], ...settings });
}

export function fixtureOf(version: number): URL {
  return new URL(`../fixtures/stores/format-${version}.sqlite.gz`, import.meta.url);
}

/** When the events arrived, from format 2 on. A much later clock would let the journal expire. */
export const WRITTEN_AT = Date.UTC(2026, 2, 3);

async function fill(store: object): Promise<void> {
  const monitor = await startMonitor(configOn(store), { clock: () => WRITTEN_AT });
  await monitor.ingest([...EVENTS, REJECTED]);
  await monitor.sink.commit([{ ...POSITION, records: [], expected: null, next: POSITION }]);
  await monitor.refresh();
  await monitor.stop();
}

if (process.argv[1] === fileURLToPath(import.meta.url) && !existsSync(fixtureOf(FORMAT_VERSION))) {
  const path = join(scratchFolder('released'), 'switchwatch.db');
  await fill({ path });
  writeFileSync(fixtureOf(FORMAT_VERSION), gzipSync(readFileSync(path)));
  const postgres = await startPostgres();
  const url = await postgres.createDatabase();
  await fill({ url });
  await dumpPostgres(url, postgresFixtureOf(FORMAT_VERSION));
  await postgres.remove();
}
