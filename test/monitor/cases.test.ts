import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { streamRecords } from '../../src/files/records.js';
import { analyzeFiles } from '../../src/monitor/analyze.js';
import { startMonitor } from '../../src/monitor/start.js';
import { casesIn } from '../support/cases.js';

/** What a producer would send: each event's JSON, or a table's rows as objects. */
async function eventsOf(path: string): Promise<unknown[]> {
  const events: unknown[] = [];
  for await (const chunk of streamRecords(path, { encoding: null, delimiter: null }, [])) {
    if (chunk.format === 'json') events.push(...chunk.records.map(({ text }) => text));
    else {
      const named = (cell: string, column: number) => [chunk.layout.header[column], cell];
      events.push(...chunk.rows.map(({ cells }) => Object.fromEntries(cells.map(named))));
    }
  }
  return events;
}

/** The configuration of someone who does not yet know of the case's settings. */
function unaware({ experiments }) {
  return {
    experiments: experiments.map(({ id, units, periods: { start, length }, design, metrics }) => ({
      id,
      units: units.filter((unit: unknown) => typeof unit === 'string'),
      periods: { start, length, timezone: 'UTC' },
      design,
      metrics: [{ id: metrics[0].id }],
    })),
  };
}

// test/vectors.test.ts holds `analyze` to each case's expected.json.
it.each(casesIn('cases'))(
  'gives the results of the case $name live, whether its settings are there from the start or come last',
  async ({ directory, configPath, eventsPath }) => {
    const settings = JSON.parse(readFileSync(configPath, 'utf8'));
    const load = (each: typeof settings) =>
      loadConfig({ ...each, store: { path: ':memory:' } }, { directory });
    const config = await load(settings);
    const analyzed = JSON.stringify((await analyzeFiles(config, [eventsPath])).experiments[0]);
    for (const first of [config, await load(unaware(settings))]) {
      let now = Date.UTC(2026, 5, 1);
      const monitor = await startMonitor(first, { clock: () => now });
      onTestFinished(() => monitor.stop());
      await monitor.ingest(await eventsOf(eventsPath));
      now += 3_600_000;
      await monitor.refresh();
      await monitor.reload(() => config);
      await monitor.refresh();
      expect(await monitor.report('x')).toEqual(JSON.parse(analyzed));
    }
  },
);
