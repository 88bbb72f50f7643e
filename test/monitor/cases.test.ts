import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { analyzed, correct, started } from './harness.js';

// test/vectors.test.ts holds `analyze` to each case's expected.json.
it.each(['ended', 'excluded', 'joined'])(
  'gives the results of the case %s live, whether its setting is there from the start or comes last',
  async (name) => {
    const read = (file: string) =>
      readFileSync(new URL(`../fixtures/cases/${name}/${file}`, import.meta.url), 'utf8');
    const settings = JSON.parse(read('config.json'));
    const events = read('events.jsonl').trim().split('\n');
    const [{ units, periods, ...rest }] = settings.experiments;
    const unaware = {
      ...rest,
      units: units.filter((unit: unknown) => typeof unit === 'string'),
      periods: { start: periods.start, length: periods.length },
    };
    for (const first of [settings, { experiments: [unaware] }]) {
      let now = Date.UTC(2026, 3, 1);
      const monitor = await started(first, { clock: () => now });
      await monitor.ingest(events);
      now += 3_600_000;
      await monitor.refresh();
      await correct(monitor, settings);
      expect(await monitor.report('x')).toEqual(analyzed(settings, events));
    }
  },
);
