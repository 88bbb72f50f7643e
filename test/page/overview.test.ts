import { expect, test } from 'vitest';
import { PRICING, serve } from '../server/serve.js';

test('says when a period is overdue or was skipped, but not of an ended experiment', async () => {
  let now = Date.parse('2026-03-02T00:00:00Z');
  const periods = { length: '10m', grace: 0 };
  const experiments = [
    { ...PRICING, id: 'open', periods },
    { ...PRICING, id: 'ended', periods: { ...periods, count: 3 } },
  ];
  const { monitor, get } = await serve({ experiments }, { clock: () => now });
  const event = { unit: 'north', treatment: 1, revenue: 1 };
  await monitor.ingest(
    experiments.flatMap(({ id }) => [0, 2].map((period) => ({ ...event, experiment: id, period }))),
  );
  await monitor.refresh();
  const shown = async () => (await get('/page/overview')).json().experiments;

  now += 19 * 60_000;
  const skipped = 'Skipped for lack of assignments: period 1';
  expect(await shown()).toMatchObject([{ overdue: false, skipped }, { overdue: false }]);
  now += 2 * 60_000;
  expect(await shown()).toMatchObject([{ id: 'open', overdue: true }, { overdue: false }]);
});
