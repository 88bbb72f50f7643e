import { expect, test, vi } from 'vitest';
import { InputError } from '../../src/experiment/input-error.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { startServer } from '../../src/server/server.js';
import { PRICING, serve, simulatedEvents } from './serve.js';

test('the report is the one that analyze gives, and the list sums it up', async () => {
  const { config, monitor, get } = await serve();
  const events = simulatedEvents(config.experiments[0], 30, 0.1);
  await monitor.ingest(events);
  await monitor.refresh();
  const expected = analyzeEvents(config, events);
  expect((await get('/v1/experiments/pricing')).json()).toEqual(expected.experiments[0]);
  expect((await get('/v1/experiments')).json()).toMatchObject({
    experiments: [
      { id: 'pricing', lastPeriod: 29, ended: false, results: [{ metric: 'revenue' }] },
    ],
    events: expected.events,
  });
});

test('a range lists only its periods, and leaves the averages whole', async () => {
  const { config, monitor, get } = await serve();
  await monitor.ingest(simulatedEvents(config.experiments[0], 30, 0.1));
  await monitor.refresh();
  const [whole] = (await get('/v1/experiments/pricing')).json().results;
  expect((await get('/v1/experiments/pricing?from=10&until=13')).json().results).toEqual([
    { ...whole, periods: whole.periods.slice(10, 13) },
  ]);
  expect((await get('/page/history/pricing?from=28')).json().results[0].periods).toEqual([28, 29]);
});

test('an id that is also a property of every object is an ordinary id', async () => {
  const { get } = await serve({ experiments: [{ ...PRICING, id: 'constructor' }] });
  expect((await get('/v1/experiments/constructor')).json().id).toBe('constructor');
  expect((await get('/v1/experiments/toString')).status).toBe(404);
});

test.each([
  ['/v1/experiments/nope', 404, 'unknown-experiment'],
  ['/page/history/nope', 404, 'unknown-experiment'],
  ['/v1/experiments/%E0%A4%A', 400, 'bad-request'],
  ['/v1/rejected?limit=-1', 400, 'bad-query'],
  ['/v1/experiments/pricing?from=yesterday', 400, 'bad-query'],
  ['/v1/events', 404, 'not-found'],
])('GET %s is refused in the common shape', async (path, status, error) => {
  const answer = await (await serve()).get(path);
  expect([answer.status, answer.json()]).toEqual([status, { error, message: expect.any(String) }]);
});

test('readiness follows Kafka and the monitor, and liveness does not', async () => {
  const kafka = {
    ready: false,
    problem: 'no broker',
    missingTopics: [],
    refusedTopics: [],
    partitions: [],
  };
  const { get, monitor } = await serve({}, { kafkaStatus: () => kafka });
  expect((await get('/readyz')).json()).toEqual({ status: 'kafka-unavailable' });
  kafka.ready = true;
  expect((await get('/readyz')).status).toBe(200);
  await monitor.stop();
  expect([(await get('/readyz')).status, (await get('/healthz')).status]).toEqual([503, 200]);
});

test('the page names what cannot be read while the rest is', async () => {
  const partitions = [null, 'no leader'].map((blocked, partition) => ({
    topic: 'orders',
    partition,
    blocked,
  }));
  const kafka = {
    ready: true,
    problem: null,
    missingTopics: [],
    refusedTopics: ['flags'],
    partitions,
  };
  const { get } = await serve({}, { kafkaStatus: () => kafka as never });
  expect((await get('/page/overview')).json().problem).toContain(
    '"flags", "orders-1" cannot be read',
  );
});

test('the page and the metrics still give the verdicts while the store is down', async () => {
  const { get, monitor } = await serve();
  vi.spyOn(monitor, 'totals').mockRejectedValue(new Error('down'));
  expect((await get('/page/overview')).json()).toMatchObject({
    problem: expect.stringContaining('store'),
    experiments: [{ id: 'pricing' }],
  });
  expect((await get('/metrics')).status).toBe(200);
  expect((await get('/v1/experiments')).status).toBe(503);
});

test("a port in use is the user's mistake, and names the setting", async () => {
  const { server, monitor, config } = await serve();
  const settings = { ...config.server, port: Number(new URL(server.url).port) };
  const second = startServer({ monitor, settings });
  await expect(second).rejects.toThrow(InputError);
  await expect(second).rejects.toThrow('server.port');
});
