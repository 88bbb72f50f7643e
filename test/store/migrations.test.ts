import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { Config } from '../../src/config/config.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { resend } from '../../src/monitor/resend.js';
import { startMonitor, type MonitorOptions } from '../../src/monitor/start.js';
import { storedReport } from '../../src/monitor/stored-report.js';
import { FORMAT_VERSION } from '../../src/store/migrations/index.js';
import { Store } from '../../src/store/store.js';
import { checkOf } from '../monitor/harness.js';
import { onBothDatabases } from './databases.js';
import { postgresFixtureOf, restorePostgres } from './postgres-dump.js';
import { configOn, EVENTS, fixtureOf, POSITION, REJECTED, WRITTEN_AT } from './released.js';

const versions = Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1);
const PERIODS = { start: '2026-03-02T00:00:00Z', length: '1h', washout: '5m', grace: 0 };

async function start(config: Config, options: MonitorOptions = {}) {
  const monitor = await startMonitor(config, { clock: () => WRITTEN_AT + 86_400_000, ...options });
  onTestFinished(() => monitor.stop());
  return monitor;
}

function analyzed(config: Config, events: unknown[]) {
  return JSON.parse(JSON.stringify(analyzeEvents(config, events).experiments[0]));
}

onBothDatabases((create) => {
  async function restored(version: number) {
    const database = await create();
    const { store } = database;
    if ('url' in store) await restorePostgres(store.url, postgresFixtureOf(version));
    else writeFileSync(store.path, gunzipSync(readFileSync(fixtureOf(version))));
    return database;
  }

  it.each(versions)(
    'opens a store of format %i, with its cells, ids, counts, positions and rejected events',
    async (version) => {
      const config = configOn((await restored(version)).store);
      const monitor = await start(config);
      expect(await monitor.totals()).toEqual({
        events: { accepted: 108, duplicate: 0, rejected: { 'unknown-unit': 1 } },
        rejectedOverflow: 0,
      });
      expect(await monitor.ingest(EVENTS)).toMatchObject({ duplicate: 72, rejected: [] });
      await monitor.refresh();
      expect(await monitor.report('released')).toEqual(analyzed(config, EVENTS));
      // Format 1 did not count the orders that lack a wait.
      expect(monitor.experiments()[0].publication?.revisions).toBe(version === 1 ? 1 : 0);
      expect(await monitor.sink.positions()).toEqual([POSITION]);
      expect(await monitor.rejected(9)).toMatchObject([{ text: JSON.stringify(REJECTED) }]);
    },
  );

  it.each(versions)(
    'lets a command read a store of format %i before any monitor has',
    async (version) => {
      const config = configOn((await restored(version)).store);
      const store = await Store.open(config.store, 'tool');
      onTestFinished(() => store.close());
      const { results } = analyzed(config, EVENTS);
      expect((await storedReport(store, 'released'))?.results).toMatchObject(
        results.map(({ metric, average }: { metric: string; average: { periods: number } }) => ({
          metric,
          average: { periods: average.periods },
        })),
      );
      // The fixture was stored before there were decisions, and none is made up for it.
      expect(await storedReport(store, 'released')).toMatchObject({
        decision: expect.stringMatching(/continue|investigate/),
        results: results.map(({ role }: { role: string }) => ({ role })),
      });
    },
  );

  it("rebuilds from format 2's journal", async () => {
    const config = configOn((await restored(2)).store, {
      units: ['west', 'north', 'süd', '7'],
      periods: { ...PERIODS, length: '2h' },
    });
    const monitor = await start(config);
    await monitor.refresh();
    expect(await monitor.report('released')).toEqual(analyzed(config, [...EVENTS, REJECTED]));
  });

  describe('a store of format 1', () => {
    it('says once that it now keeps events', async () => {
      const config = configOn((await restored(1)).store);
      const lines: string[] = [];
      const logger = pino({}, { write: (line) => lines.push(line) });
      await (await start(config, { logger })).stop();
      await start(config, { logger });
      expect(lines.filter((line) => /personal data.*keepEvents: 0/.test(line))).toHaveLength(1);
    });

    it('takes no write from a monitor of that format, once it is migrated', async () => {
      const { store, execute } = await restored(1);
      const writes = [
        'update positions set next_offset = next_offset',
        'update experiments set revision = revision',
        'update write_probe set filler = filler',
        'update counters set value = value',
        'update publications set owner = owner',
      ];
      for (const write of writes) await execute(write);
      await start(configOn(store));
      for (const write of writes) await expect(execute(write)).rejects.toThrow();
    });

    it('refuses a change that its cells cannot follow, and keeps its format', async () => {
      const { store, execute } = await restored(1);
      await expect(
        start(configOn(store, { periods: { ...PERIODS, washout: '9m' } })),
      ).rejects.toThrow(/washout was 5m and is now 9m.*periods 0 to 11/);
      await execute('update experiments set revision = revision');
      const monitor = await start(configOn(store));
      await monitor.refresh();
      expect(await monitor.report('released')).toEqual(analyzed(configOn(store), EVENTS));
    });

    it('reads anew what came for its periods under a wrong setting, once that is restored', async () => {
      const { store } = await restored(1);
      const monitor = await start(configOn(store));
      const late = (unit: string) => ({
        unit,
        period: 11,
        metric: 'revenue',
        value: 7,
        cents: 700,
      });
      await monitor.ingest([late('7')]);
      await monitor.reload(() =>
        configOn(store, { units: ['nroth', 'süd', '7'] }, { fields: { value: 'cents' } }),
      );
      await monitor.refresh();
      await monitor.ingest([late('north'), late('süd')]);
      await monitor.reload(() => configOn(store));
      await monitor.refresh();
      expect(await monitor.report('released')).toEqual(
        analyzed(configOn(store), [...EVENTS, ...['7', 'north', 'süd'].map(late)]),
      );
    });

    it('keeps its cells and ids through rebuilds, beside the events that came after', async () => {
      const { store } = await restored(1);
      const monitor = await start(configOn(store));
      const late = { unit: 'north', period: 4, revenue: 7 };
      const later = ['north', 'süd', '7'].map((unit, index) => ({
        unit,
        period: 12,
        treatment: index % 2,
        revenue: index,
      }));
      await monitor.ingest([late, ...later]);
      for (const units of [
        ['north', 'süd'],
        ['7', 'süd', 'north'],
      ]) {
        await monitor.reload(() => configOn(store, { units }));
        await monitor.refresh();
      }
      expect(await monitor.ingest(EVENTS)).toMatchObject({ duplicate: 72 });
      await monitor.refresh();
      const config = configOn(store, { units: ['7', 'süd', 'north'] });
      expect(await monitor.report('released')).toEqual(
        analyzed(config, [...EVENTS, late, ...later]),
      );
    });

    it('warns of a new unit until its rejected events are sent in again, and counts them once', async () => {
      const config = configOn((await restored(1)).store, { units: ['north', 'süd', '7', 'west'] });
      const monitor = await start(config);
      await monitor.refresh();
      expect((await checkOf(monitor, 'history', 'released'))?.message).toMatch(
        /"west" may lack events in periods 0 to 11.*--resend/,
      );
      const tool = await Store.open(config.store, 'tool');
      onTestFinished(() => tool.close());
      expect(await resend(tool, config, () => true)).toMatchObject({ accepted: 1, rejected: 0 });
      expect(await resend(tool, config, () => true)).toMatchObject({ accepted: 0, rejected: 0 });
      await monitor.refresh();
      expect(await monitor.report('released')).toEqual(analyzed(config, [...EVENTS, REJECTED]));
    });
  });
});
