import { expect, test } from 'vitest';
import { PRICING, serve } from '../server/serve.js';

test('a skipped period is a gap in the charts and the map, and a conflict shows', async () => {
  const { monitor, get } = await serve({ experiments: [PRICING] });
  await monitor.ingest([
    ...[3, 6].flatMap((period) => [
      { unit: 'north', period, treatment: 1, revenue: period },
      { unit: 'south', period, treatment: 0, revenue: 1 },
    ]),
    { unit: 'south', period: 6, treatment: 1 },
    { unit: 'north', period: 7, treatment: 1 },
  ]);
  await monitor.refresh();
  expect((await get('/page/history/pricing')).json()).toMatchObject({
    results: [{ periods: [3, 4, 6], effect: { estimate: [2, null, 12] } }],
    map: {
      periods: [3, 4, 5, 6],
      rows: [
        ['north', '1..1'],
        ['south', '0..!'],
      ],
    },
  });
});
