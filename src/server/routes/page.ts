import { setTimeout } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import { quoteSome } from '../../events/rejection.js';
import type { Monitor } from '../../monitor/monitor.js';
import { renderDocument, type PageDocument } from '../../page/document.js';
import { buildHistory, firstMapPeriod } from '../../page/history.js';
import { buildOverview, REJECTED_SHOWN } from '../../page/overview.js';
import { renderReportPage, type ReportedExperiment } from '../../page/report-page.js';
import type { Overview } from '../../page/view.js';
import { partitionName } from '../../sources/record-sink.js';
import type { PeriodRange } from '../../store/publications.js';
import { accessRefusal } from '../access.js';
import { content, type Api } from '../api/openapi.js';
import { fromStore } from '../refusal.js';
import type { RouteContext } from './context.js';
import {
  oneExperiment,
  periodRange,
  stateOf,
  publishedSummaryOf,
  unknownExperiment,
} from './reports.js';

/** How long the page waits for the store before it shows what is in memory. */
const STORE_PATIENCE_MS = 3000;

export function pageRoutes(api: Api, context: RouteContext): void {
  const { monitor, settings, breakdowns } = context;

  // A browser cannot send a token when it navigates, so a page without data must load, to ask for it.
  api.get(
    '/',
    {
      config: { access: 'open' },
      schema: {
        operationId: 'getStatusPage',
        summary: 'The status page',
        response: {
          200: content('The page', 'text/html'),
          401: content('The page without data, which asks for the token', 'text/html'),
        },
      },
    },
    async ({ headers }, reply) => {
      const refusal = accessRefusal(settings, 'read', headers);
      if (refusal !== null && refusal.status !== 401) throw refusal;
      if (refusal !== null) reply.code(401).header('www-authenticate', 'Bearer');
      const shown = refusal === null ? await overview(context) : null;
      return sendDocument(reply, renderDocument({ mode: 'live', overview: shown }));
    },
  );

  api.get(
    '/v1/experiments/:id/report.html',
    {
      schema: {
        operationId: 'getReportPage',
        summary: "One experiment's page, as a file that needs no server",
        params: oneExperiment,
        response: { 200: content('The report', 'text/html') },
      },
    },
    async ({ params: { id } }, reply) => {
      const breakdown = await breakdowns.of(stateOf(monitor, id).experiment.id);
      const experiments = [{ ...(await reported(monitor, id)), breakdown }];
      // A file to pass on must not hold the rejected events of all experiments.
      return sendDocument(reply, renderReportPage({ experiments, events: null, rejected: [] }));
    },
  );

  api.get('/page/overview', { schema: { hide: true } }, () => overview(context));

  api.get(
    '/page/history/:id',
    { schema: { hide: true, params: oneExperiment, querystring: periodRange } },
    async ({ params, query }) => {
      const { experiment, report, cells } = await reported(monitor, params.id, query);
      return buildHistory(experiment, report, cells);
    },
  );
}

function sendDocument(
  reply: FastifyReply,
  { html, contentSecurityPolicy }: PageDocument,
): FastifyReply {
  return reply
    .header('content-security-policy', `${contentSecurityPolicy}; frame-ancestors 'none'`)
    .type('text/html; charset=utf-8')
    .send(html);
}

async function reported(
  monitor: Monitor,
  id: string,
  range?: PeriodRange,
): Promise<Omit<ReportedExperiment, 'breakdown'>> {
  const { experiment } = stateOf(monitor, id);
  const report = await fromStore(monitor.report(id, range));
  if (report === null) throw unknownExperiment();
  const last = report.lastPeriod;
  const cells =
    last === null ? [] : await fromStore(monitor.cells(id, firstMapPeriod(experiment, last), last));
  return { experiment, report, cells };
}

/** Decisions are in memory, so they are shown even while the store is down. */
async function overview(context: RouteContext): Promise<Overview> {
  const { monitor } = context;
  const stored = await Promise.race([
    Promise.all([monitor.totals(), monitor.rejected(REJECTED_SHOWN)]).catch(() => null),
    setTimeout(STORE_PATIENCE_MS, null, { ref: false }),
  ]);
  return buildOverview({
    now: context.clock(),
    experiments: monitor
      .experiments()
      .map((state) => ({ ...state, summary: publishedSummaryOf(state) })),
    rebuild: monitor.health().journal.rebuild,
    events: stored?.[0].events ?? null,
    rejected: stored?.[1] ?? [],
    problem: problem(context, stored !== null),
  });
}

function problem({ monitor, kafkaStatus }: RouteContext, storeAnswers: boolean): string | null {
  const { unready, reloadFailed, outdated } = monitor.health();
  const kafka = kafkaStatus();
  const failing = monitor.experiments().find(({ failure }) => failure !== null);
  if (unready === 'stopping') return 'The monitor is stopping.';
  if (unready !== null) return 'The store is failing, so no events are taken.';
  if (!storeAnswers) return 'The store is not answering, so the charts may be out of date.';
  if (kafka?.ready === false) return 'Kafka is not being read. The log says why.';
  const unread = [
    ...(kafka?.refusedTopics ?? []),
    ...(kafka?.partitions.filter(({ blocked }) => blocked !== null).map(partitionName) ?? []),
  ];
  if (unread.length > 0)
    return `New periods may wait: ${quoteSome(unread, 5)} cannot be read. The log says why.`;
  if (kafka?.missingTopics.length) return `Topics not found: ${kafka.missingTopics.join(', ')}.`;
  if (failing) return `${failing.experiment.id} is not being updated. The log says why.`;
  if (reloadFailed) return 'A new configuration was refused. The old one is in force.';
  if (outdated) return 'Another configuration is in force. Reload this replica with it.';
  const lost = kafka?.partitions.some(({ lostOffsets, resets }) => lostOffsets + resets > 0);
  return lost
    ? 'Some events were deleted or damaged in Kafka before they were read, so results may lack them.'
    : null;
}
