import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import { hasEnded } from '../../src/experiment/ending.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { CLOCKED, experiment, periods, START, started } from '../monitor/harness.js';

const COUNT = 168;
const NOW = START + 30 * 1_800_000;
/** A running experiment, whose whole schedule was sent ahead. */
const EVENTS = [...periods(0, 9), ...periods(10, 14).filter((event) => 'treatment' in event)];
const PARTS = [{ treatment: 1 }, { revenue: 500 }, { treatment: 1, revenue: 500 }];

function run(keys, more = []) {
  const config = parseConfig({ experiments: [experiment({ periods: { count: COUNT, ...keys } })] });
  const report = analyzeEvents(config, [...EVENTS, ...more], { now: () => NOW });
  const [{ results, lastPeriod, skipped, checks }] = report.experiments;
  return {
    standing: {
      results,
      lastPeriod,
      skipped,
      ended: hasEnded(config.experiments[0], lastPeriod, NOW),
    },
    rejected: Object.keys(report.events.rejected),
    stray: checks.find(({ id }) => id === 'stray-periods'),
    report: report.experiments[0],
  };
}

describe.each(PARTS)('one event with %j', (part) => {
  const at = (period) => [{ unit: 'a', period, ...part }];

  test.each([{}, { length: '30m' }, CLOCKED])(
    'for period 1,000,000,000 is rejected: %j',
    (keys) => {
      const { standing, rejected } = run(keys, at(1e9));
      expect(standing).toEqual({ ...run(keys).standing, lastPeriod: 9, ended: false });
      expect(rejected).toEqual(['bad-period']);
    },
  );

  test.each([{}, CLOCKED])('for period 5,000 changes no result: %j', (keys) => {
    expect(run(keys, at(5000)).standing).toEqual(run(keys).standing);
  });
});

describe('numbered periods far past the plan', () => {
  test('are named in a warning, which either of its cures ends', () => {
    const far = periods(5000);
    expect(run({}, far).stray.message).toMatch(/period 5000.*periods\.count.*periods\.exclude/);
    const excluded = run({ exclude: [{ from: 5000, until: 5001 }] }, far);
    expect([excluded.stray, excluded.standing]).toEqual([undefined, run({}).standing]);
    const planned = run({ count: 6000 }, far);
    expect([planned.stray, planned.standing.lastPeriod]).toEqual([undefined, 5000]);
  });

  test('count after a pause that is no longer than the plan', () => {
    expect(run({}, periods(15 + COUNT)).standing.lastPeriod).toBe(15 + COUNT);
  });

  test('count if the experiment began among them, as when dates serve as numbers', () => {
    const config = parseConfig({ experiments: [experiment({ periods: { count: 14 } })] });
    const events = [...periods(20261230, 20261231), ...periods(20270101)];
    expect(analyzeEvents(config, events).experiments[0].results[0].average.periods).toBe(3);
  });

  test('do not end a live experiment', async () => {
    const monitor = await started({
      experiments: [experiment({ periods: { count: COUNT, grace: 0 } })],
    });
    for (const events of [EVENTS, periods(5000), periods(10)]) {
      await monitor.ingest(events);
      await monitor.refresh();
      expect(monitor.experiments()[0].ended).toBe(false);
    }
    await monitor.ingest(periods(11));
    await monitor.refresh();
    expect((await monitor.report('e')).results).toEqual(run({}, periods(10, 11)).report.results);
  });
});
