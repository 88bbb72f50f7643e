import type { FastifyInstance } from 'fastify';
import { unreadiness } from '../readiness.js';
import type { RouteContext } from './context.js';

export function healthRoutes(app: FastifyInstance, context: RouteContext): void {
  const { monitor, exporter, kafkaStatus } = context;

  app.get('/healthz', { config: { access: 'open' } }, () => ({ status: 'ok' }));

  app.get('/readyz', { config: { access: 'open' } }, (_, reply) => {
    const reason = unreadiness(monitor.health(), kafkaStatus());
    return reply.code(reason === null ? 200 : 503).send({ status: reason ?? 'ok' });
  });

  app.get('/metrics', async (_, reply) => {
    const text = await exporter.scrape({
      experiments: monitor.experiments(),
      health: monitor.health(),
      kafka: kafkaStatus(),
    });
    return reply.type(exporter.contentType).send(text);
  });
}
