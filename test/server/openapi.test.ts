import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import SwaggerParser from '@apidevtools/swagger-parser';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { NDJSON, PRICING, serve, simulatedEvents } from './serve.js';

const RAMP = [0.2, 0.33].map((each, step) => ({
  from: 10 * step,
  value: { small: each, large: each },
}));
/** It has the fields that a plain experiment leaves out. */
const RICH = {
  ...PRICING,
  id: 'rich',
  units: [...'abcdefgh'],
  periods: {
    start: '2026-03-02T00:00:00Z',
    length: '2h',
    grace: 0,
    count: 40,
    exclude: [{ from: 20, until: 22 }],
  },
  arms: { control: ['flat'], small: ['x1.2'], large: ['x1.5'] },
  design: { type: 'bernoulli', probability: RAMP },
  contrasts: [{ id: 'small', assume: 'additive' }, { id: 'large' }],
  metrics: [{ id: 'revenue' }, { id: 'wait', kind: 'mean', margin: '2%', maturity: '1h' }],
  analysis: {},
};

/** The document lets later releases add fields. Today's answers must have none that it lacks. */
function closed(schema) {
  return JSON.parse(JSON.stringify(schema), (_, node) =>
    node?.type === 'object' && node.properties ? { ...node, additionalProperties: false } : node,
  );
}

test('the OpenAPI document is valid, has every route, and real answers fit it', async () => {
  const served = [];
  const listRoutes = ({ fastify }) =>
    fastify.addHook('onRoute', ({ method, url }) => {
      if (method === 'HEAD' || url.startsWith('/page/')) return;
      served.push(`${method} ${url.replace(/:(\w+)/g, '{$1}')}`);
    });
  subscribe('fastify.initialization', listRoutes);
  const { get, post, monitor, config } = await serve({ experiments: [PRICING, RICH] }).finally(() =>
    unsubscribe('fastify.initialization', listRoutes),
  );
  const { paths } = await SwaggerParser.validate((await get('/v1/openapi.json')).json(), {
    resolve: { external: false },
  });
  const documented = Object.entries(paths).flatMap(([path, item]) =>
    Object.keys(item).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(documented.toSorted()).toEqual(served.toSorted());

  const ajv = new Ajv2020({ allowUnionTypes: true, validateFormats: false });
  const tried = new Set();
  function expectToFit(route, status, answer) {
    const [method, path] = route.split(' ');
    const { responses } = paths[path][method.toLowerCase()];
    const type = answer.headers['content-type'].split(';')[0];
    const { schema } = (responses[answer.status] ?? responses.default).content[type];
    const fits = ajv.compile(closed(schema));
    fits(type === 'application/json' ? answer.json() : answer.text);
    expect([route, answer.status, fits.errors]).toEqual([route, status, null]);
    tried.add(route);
  }

  const events = simulatedEvents(config.experiments[1], 42, 0.5, 2).map((each) =>
    JSON.stringify(each),
  );
  expectToFit('POST /v1/events', 200, await post([...events, 'not JSON'].join('\n'), NDJSON));
  expectToFit('POST /v1/events', 415, await post('', { 'content-type': 'text/plain' }));
  await monitor.refresh();
  expect((await monitor.report('rich')).lastPeriod).toBe(41);
  for (const route of documented.filter((each) => each.startsWith('GET '))) {
    for (const id of route.includes('{id}') ? ['pricing', 'rich', 'nope'] : ['']) {
      expectToFit(route, id === 'nope' ? 404 : 200, await get(route.slice(4).replace('{id}', id)));
    }
  }
  await monitor.stop();
  expectToFit('GET /readyz', 503, await get('/readyz'));
  expect([...tried].sort()).toEqual(documented.toSorted());
});
