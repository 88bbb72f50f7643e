import { z } from 'zod';
import type { ExperimentSummary } from '../../estimators/report.js';
import { exclusionsOf } from '../../experiment/life.js';
import type { ExperimentState, Monitor } from '../../monitor/monitor.js';
import type { Api } from '../api/openapi.js';
import { breakdownAnswer, experimentList, experimentReport, rejectedList } from '../api/schemas.js';
import { fromStore, Refusal } from '../refusal.js';
import type { RouteContext } from './context.js';

const MAX_REJECTED = 1000;
const BAD_LIMIT = `limit must be a whole number from 1 to ${MAX_REJECTED}.`;
const BAD_RANGE = 'from and until must be numbers of periods.';

const limit = z.coerce
  .number(BAD_LIMIT)
  .int(BAD_LIMIT)
  .min(1, BAD_LIMIT)
  .max(MAX_REJECTED, BAD_LIMIT);
const period = z
  .string(BAD_RANGE)
  .regex(/^-?\d{1,15}$/, BAD_RANGE)
  .transform(Number)
  .pipe(z.int());

export const oneExperiment = z.object({ id: z.string().describe("The experiment's id.") });
export const periodRange = z.object({
  from: period.optional().describe('The first period that the results list.'),
  until: period.optional().describe('The period after the last that they list.'),
});

export function stateOf(monitor: Monitor, id: string): ExperimentState {
  const state = monitor.experiments().find(({ experiment }) => experiment.id === id);
  if (state === undefined) throw unknownExperiment();
  return state;
}

export function unknownExperiment(): Refusal {
  return new Refusal(
    404,
    'unknown-experiment',
    'No such experiment. GET /v1/experiments lists them.',
  );
}

/** An experiment has no publication for a moment after the start, or until its first rebuild is done. */
export function publishedSummaryOf({
  experiment,
  publication,
  ended,
  rebuilding,
}: ExperimentState): ExperimentSummary {
  return (
    publication?.summary ?? {
      id: experiment.id,
      decision: 'continue',
      reason: 'Nothing has been estimated yet.',
      ended,
      lastPeriod: null,
      skipped: [],
      excluded: exclusionsOf(experiment.periods),
      rebuilding,
      checks: [],
      results: [],
    }
  );
}

export function reportRoutes(api: Api, { monitor, breakdowns }: RouteContext): void {
  api.get(
    '/v1/experiments',
    {
      schema: {
        operationId: 'listExperiments',
        summary: 'Every experiment with its decision, without its history',
        response: { 200: experimentList },
      },
    },
    async () => {
      const { events } = await fromStore(monitor.totals());
      const experiments = monitor.experiments().map((state) => {
        const { publishedAt = null, revisions = 0 } = state.publication ?? {};
        return {
          ...publishedSummaryOf(state),
          ended: state.ended,
          publishedAt: publishedAt === null ? null : isoTime(publishedAt),
          revisions,
        };
      });
      return { experiments, events };
    },
  );

  api.get(
    '/v1/experiments/:id',
    {
      schema: {
        operationId: 'getExperiment',
        summary: "One experiment's report, with its periods",
        params: oneExperiment,
        querystring: periodRange,
        response: { 200: experimentReport },
      },
    },
    async ({ params, query }) => {
      const report = await fromStore(monitor.report(params.id, query));
      if (report === null) throw unknownExperiment();
      return report;
    },
  );

  api.get(
    '/v1/experiments/:id/breakdown',
    {
      schema: {
        operationId: 'getBreakdown',
        summary: 'Exploratory effects by unit, hour of day and weekday, and the metrics themselves',
        params: oneExperiment,
        response: { 200: breakdownAnswer },
      },
    },
    async ({ params }) => ({
      breakdown: await breakdowns.of(stateOf(monitor, params.id).experiment.id),
    }),
  );

  api.get(
    '/v1/rejected',
    {
      schema: {
        operationId: 'listRejected',
        summary: 'The newest rejected events',
        querystring: z.object({ limit: limit.default(100) }),
        response: { 200: rejectedList },
      },
    },
    async ({ query }) => {
      const rejected = await fromStore(monitor.rejected(query.limit));
      return { rejected: rejected.map((event) => ({ ...event, at: isoTime(event.at) })) };
    },
  );
}

function isoTime(instant: number): string {
  return new Date(instant).toISOString();
}
