import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { PeriodRange } from '../../store/publications.js';
import { fromStore, Refusal } from '../refusal.js';
import type { RouteContext } from './context.js';

const MAX_REJECTED = 1000;
const rejectedQuery = z.object({
  limit: z.coerce.number().int().min(1).max(MAX_REJECTED).default(100),
});

const period = z
  .string()
  .regex(/^-?\d{1,15}$/)
  .transform(Number)
  .optional();
const rangeQuery = z.object({ from: period, until: period });

export function rangeOf(query: unknown): PeriodRange {
  const range = rangeQuery.safeParse(query).data;
  if (range === undefined)
    throw new Refusal(400, 'bad-query', 'from and until must be numbers of periods.');
  return range;
}

export function unknownExperiment(): Refusal {
  return new Refusal(
    404,
    'unknown-experiment',
    'No such experiment. GET /v1/experiments lists them.',
  );
}

export function reportRoutes(app: FastifyInstance, { monitor }: RouteContext): void {
  app.get('/v1/experiments', async () => {
    const { events } = await fromStore(monitor.totals());
    const experiments = monitor
      .experiments()
      .map(({ experiment, publication, ended, rebuilding }) => ({
        id: experiment.id,
        ...(publication?.summary ?? {
          lastPeriod: null,
          skipped: [],
          excluded: [],
          checks: [],
          results: [],
        }),
        ended,
        rebuilding,
        publishedAt: isoTime(publication?.publishedAt ?? null),
        revisions: publication?.revisions ?? 0,
      }));
    return { experiments, events };
  });

  app.get<{ Params: { id: string } }>('/v1/experiments/:id', async ({ params, query }) => {
    const report = await fromStore(monitor.report(params.id, rangeOf(query)));
    if (report === null) throw unknownExperiment();
    return report;
  });

  app.get('/v1/rejected', async ({ query }) => {
    const limit = rejectedQuery.safeParse(query).data?.limit;
    if (limit === undefined) {
      throw new Refusal(
        400,
        'bad-query',
        `limit must be a whole number from 1 to ${MAX_REJECTED}.`,
      );
    }
    const rejected = await fromStore(monitor.rejected(limit));
    return { rejected: rejected.map((event) => ({ ...event, at: isoTime(event.at) })) };
  });
}

function isoTime(instant: number | null): string | null {
  return instant === null ? null : new Date(instant).toISOString();
}
