import { request, type IncomingHttpHeaders } from 'node:http';
import { onTestFinished } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import type { Experiment } from '../../src/experiment/experiment.js';
import { startMonitor } from '../../src/monitor/start.js';
import { startServer, type ServerOptions } from '../../src/server/server.js';
import { eventsOf } from '../../src/simulation/events.js';
import { marketplace } from '../../src/simulation/marketplace.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { createRandom } from '../../src/simulation/random.js';

export const NDJSON = { 'content-type': 'application/x-ndjson' };

export const PRICING = {
  id: 'pricing',
  units: ['north', 'south'],
  periods: { grace: 0 },
  design: { type: 'bernoulli', probability: 0.5 },
  metrics: [{ id: 'revenue' }],
  analysis: { adjustment: 'none', variance: 'upper' },
};

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  json: () => ReturnType<typeof JSON.parse>;
}

/** A real monitor on an in-memory store, behind a real server, until the test ends. */
export async function serve(settings: object = {}, options: Partial<ServerOptions> = {}) {
  const parsed = parseConfig({ experiments: [PRICING], store: { path: ':memory:' }, ...settings });
  const config = { ...parsed, server: { ...parsed.server, port: 0 } };
  const monitor = await startMonitor(config, { clock: options.clock });
  const server = await startServer({ monitor, settings: config.server, ...options });
  onTestFinished(async () => {
    await server.close();
    await monitor.stop();
  });

  // Unlike fetch, this lets a test set Host and Origin.
  const send = (method: string, path: string, headers: object, body?: string | Buffer) =>
    new Promise<Answer>((resolve, reject) => {
      request(server.url + path, { method, headers: { ...headers } }, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString();
        const { statusCode: status = 0 } = response;
        resolve({ status, headers: response.headers, text, json: () => JSON.parse(text) });
      })
        .on('error', reject)
        .end(body);
    });
  return {
    config,
    monitor,
    server,
    get: (path: string, headers: object = {}) => send('GET', path, headers),
    post: (body: string | Buffer, headers: object = NDJSON) =>
      send('POST', '/v1/events', headers, body),
  };
}

/** Seeded events in which treatment changes a unit's own revenue by the fraction `direct`. */
export function simulatedEvents(
  experiment: Experiment,
  periods: number,
  direct: number | ((period: number) => number),
  orders = 5,
) {
  const baseline = marketplace(experiment, { seed: 1, periods, orders });
  const revenue = (period) => ({ direct: typeof direct === 'number' ? direct : direct(period) });
  const planted = plantEffects(experiment, baseline, { seed: 1, effects: { revenue } });
  const random = createRandom(1);
  return [...planted].flatMap(({ cells }) => {
    const { assignments, outcomes } = eventsOf(experiment, cells, random);
    return [...assignments, ...outcomes];
  });
}

/** An effect that is a benefit on average at every period. */
export const breaksAndIsMended = (period: number) => (period >= 100 && period < 120 ? -0.9 : 1);
