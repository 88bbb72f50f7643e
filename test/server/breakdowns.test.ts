import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { configOf } from '../monitor/harness.js';
import { runCommand } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { PRICING, serve, simulatedEvents } from './serve.js';

const periods = {
  start: '2026-03-02T00:00:00Z',
  length: '4h',
  grace: 0,
  exclude: [{ from: 9, until: 12 }],
};
const ZONES = { ...PRICING, units: [...'abcdef'], periods, analysis: {} };
const PATH = '/v1/experiments/pricing/breakdown';

test('a breakdown is the same live, after late events, from the store and from files', async () => {
  const cwd = scratchFolder('breakdown');
  const settings = { experiments: [ZONES], store: { path: join(cwd, 'store.db') } };
  const { get, monitor, config } = await serve(settings);
  const events = simulatedEvents(config.experiments[0], 110, 0.3, 2);
  const answers = [];
  for (const isLate of [false, true]) {
    await monitor.ingest(events.filter((_, at) => (at % 50 === 49) === isLate));
    await monitor.refresh();
    answers.push((await get(PATH)).json().breakdown);
  }
  expect(answers[0]).not.toEqual(answers[1]);

  writeFileSync(join(cwd, 'c.json'), JSON.stringify(settings));
  const input = events.map((event) => JSON.stringify(event)).join('\n');
  const flags = ['--config', 'c.json', '--breakdown'];
  const [analyzed, printed] = await Promise.all([
    runCommand(['analyze', ...flags, '--json', '-'], { cwd, input }),
    runCommand(['report', ...flags], { cwd }),
  ]);
  expect(JSON.parse(analyzed.stdout).experiments[0].breakdown).toEqual(answers[1]);
  const percents = printed.stdout.match(/(?<=^ {2}[a-f] +)\S+%/gm).map(parseFloat);
  expect(percents).toEqual(
    answers[1].results[0].byUnit.map(({ relative }) => expect.closeTo(100 * relative.estimate, 0)),
  );
  expect(printed.stdout).toMatch(
    /^Experiment pricing: Ship\n[^]*^Exploratory[^]*█[^]*By unit[^]*^ +04:00 +\+\d+% [^]*^ +Sun /m,
  );
});

test('many readers share one reading of the cells, and none follows while nothing changes', async () => {
  const { get, monitor, config } = await serve({ experiments: [ZONES] });
  await monitor.ingest(simulatedEvents(config.experiments[0], 20, 0));
  await monitor.refresh();
  const cells = vi.spyOn(monitor, 'cells');
  await Promise.all(Array.from({ length: 5 }, () => get(PATH)));
  await get(PATH);
  expect(cells.mock.calls.filter(([, , last]) => last === 19)).toHaveLength(1);
});

test('a failing store is said to fail, and a change of configuration midway mixes nothing', async () => {
  const { get, monitor, config } = await serve({ experiments: [ZONES] });
  await monitor.ingest(simulatedEvents(config.experiments[0], 20, 0));
  await monitor.refresh();
  const cells = vi.spyOn(monitor, 'cells').mockRejectedValueOnce(new Error('down'));
  expect((await get(PATH)).json().error).toBe('store-unavailable');
  cells.mockImplementationOnce(async () => {
    await monitor.reload(() => configOf({ experiments: [{ ...ZONES, units: [...'abc'] }] }));
    return [];
  });
  expect((await get(PATH)).json()).toEqual({ breakdown: null });
  await monitor.refresh();
  expect((await get(PATH)).json().breakdown.results[0].byUnit).toHaveLength(3);
});
