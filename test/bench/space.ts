/** The bytes that the store holds for each thing, without the database's own pages and indexes. */
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import Sqlite from 'libsql';
import { loadConfig, startMonitor } from '../../src/index.js';
import { asLines, cityEvents, experimentSettings } from '../integration/orders.js';
import { printTable } from '../studies/markdown.js';
import { scratchFolder } from '../support/scratch.js';

const CITY = { zones: 100, orders: 25, periods: 100, seed: 1 };
/** Revenue and wait. */
const OUTCOMES = 2;

const uuidOf = (id: string): string =>
  createHash('md5')
    .update(id)
    .digest('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** Stores the city's events, with each outcome changed by `rewrite`. */
async function stored(rewrite: (outcome) => object, fields = {}) {
  const path = join(scratchFolder('space'), 'space.db');
  const experiments = [experimentSettings(CITY.zones)];
  const monitor = await startMonitor(await loadConfig({ fields, experiments, store: { path } }));
  let [ids, eventBytes] = [0, 0];
  for (const { assignments, outcomes } of cityEvents(CITY)) {
    const lines = asLines([...assignments, ...outcomes.map(rewrite)]);
    const result = await monitor.ingest(lines);
    if (result.accepted !== lines.length) throw new Error(JSON.stringify(result).slice(0, 500));
    ids += outcomes.length;
    eventBytes += Buffer.byteLength(lines.join(''));
  }
  await monitor.refresh();
  const { results } = await monitor.report(experiments[0].id as string);
  await monitor.stop();
  const database = new Sqlite(path);
  const bytes = (table: string, column: string): number =>
    database.prepare(`select sum(length(${column})) from ${table}`).pluck().all()[0] as number;
  return {
    cell: bytes('periods', 'cells') / (CITY.zones * CITY.periods * OUTCOMES),
    estimate: bytes('estimates', 'results') / results.flatMap(({ periods }) => periods).length,
    id: bytes('seen_ids', 'ids') / ids,
    version: bytes('versions', 'data') / ids,
    journal: bytes('journal', 'data') / eventBytes,
  };
}

export async function run(): Promise<void> {
  const plain = await stored((outcome) => outcome);
  const random = await stored((outcome) => ({
    ...outcome,
    id: uuidOf(`${outcome.id}/${outcome.metric}`),
  }));
  const versioned = await stored((outcome) => ({ ...outcome, version: 1 }), { version: 'version' });
  printTable(
    'Space',
    ['Stored', 'Takes'],
    [
      ['A cell, for each outcome with an event', `${plain.cell.toFixed(0)} bytes`],
      ['The estimates of a period, for each result', `${plain.estimate.toFixed(0)} bytes`],
      ['An id, for each outcome', `${plain.id.toFixed(0)} bytes`],
      ['A version of a thing, for each outcome', `${versioned.id.toFixed(0)} bytes`],
      ["A thing's latest version, for each outcome", `${versioned.version.toFixed(0)} bytes`],
      ['The journal, with short ids', `${plain.journal.toFixed(2)} of the events`],
      ['The journal, with a UUID in each outcome', `${random.journal.toFixed(2)} of the events`],
    ],
  );
}
