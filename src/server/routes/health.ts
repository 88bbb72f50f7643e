import { content, type Api } from '../api/openapi.js';
import { status, unready } from '../api/schemas.js';
import { unreadiness } from '../readiness.js';
import type { RouteContext } from './context.js';

export function healthRoutes(api: Api, context: RouteContext): void {
  const { monitor, exporter, kafkaStatus } = context;

  api.get(
    '/healthz',
    {
      config: { access: 'open' },
      schema: {
        operationId: 'getHealth',
        summary: 'Whether the process answers',
        response: { 200: status },
      },
    },
    () => ({ status: 'ok' as const }),
  );

  api.get(
    '/readyz',
    {
      config: { access: 'open' },
      schema: {
        operationId: 'getReadiness',
        summary: 'Whether events can be taken',
        response: { 200: status, 503: unready },
      },
    },
    (_, reply) => {
      const reason = unreadiness(monitor.health(), kafkaStatus());
      reply.code(reason === null ? 200 : 503);
      return { status: reason ?? ('ok' as const) };
    },
  );

  api.get(
    '/metrics',
    {
      schema: {
        operationId: 'getMetrics',
        summary: 'Prometheus metrics',
        response: { 200: content('The text format of Prometheus', 'text/plain') },
      },
    },
    async (_, reply) => {
      const text = await exporter.scrape({
        experiments: monitor.experiments(),
        health: monitor.health(),
        kafka: kafkaStatus(),
      });
      return reply.type(exporter.contentType).send(text);
    },
  );
}
