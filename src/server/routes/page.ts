import { setTimeout } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { quoteSome } from '../../events/rejection.js';
import { partitionName } from '../../sources/record-sink.js';
import { accessRefusal } from '../access.js';
import { renderDocument } from '../../page/document.js';
import { buildHistory, firstMapPeriod } from '../../page/history.js';
import { buildOverview, REJECTED_SHOWN } from '../../page/overview.js';
import type { History, Overview } from '../../page/view.js';
import { fromStore } from '../refusal.js';
import type { RouteContext } from './context.js';
import { rangeOf, unknownExperiment } from './reports.js';

/** How long the page waits for the store before it shows what is in memory. */
const STORE_PATIENCE_MS = 3000;

export function pageRoutes(app: FastifyInstance, context: RouteContext): void {
  const { monitor, settings } = context;

  // A browser cannot send a token when it navigates, so a page without data must load, to ask for it.
  app.get('/', { config: { access: 'open' } }, async ({ headers }, reply) => {
    const refusal = accessRefusal(settings, 'read', headers);
    if (refusal !== null && refusal.status !== 401) throw refusal;
    if (refusal !== null) reply.code(401).header('www-authenticate', 'Bearer');
    const { html, contentSecurityPolicy } = renderDocument({
      mode: 'live',
      overview: refusal === null ? await overview(context) : null,
    });
    return reply
      .header('content-security-policy', `${contentSecurityPolicy}; frame-ancestors 'none'`)
      .type('text/html; charset=utf-8')
      .send(html);
  });

  app.get('/page/overview', () => overview(context));

  app.get<{ Params: { id: string } }>(
    '/page/history/:id',
    async ({ params: { id }, query }): Promise<History> => {
      const experiment = monitor
        .experiments()
        .find((each) => each.experiment.id === id)?.experiment;
      if (experiment === undefined) throw unknownExperiment();
      const report = await fromStore(monitor.report(id, rangeOf(query)));
      const last = report?.lastPeriod ?? null;
      const cells =
        last === null
          ? []
          : await fromStore(monitor.cells(id, firstMapPeriod(experiment, last), last));
      return buildHistory(experiment, report, cells);
    },
  );
}

/** Verdicts are in memory, so they are shown even while the store is down. */
async function overview(context: RouteContext): Promise<Overview> {
  const { monitor } = context;
  const stored = await Promise.race([
    Promise.all([monitor.totals(), monitor.rejected(REJECTED_SHOWN)]).catch(() => null),
    setTimeout(STORE_PATIENCE_MS, null, { ref: false }),
  ]);
  return buildOverview({
    now: context.clock(),
    experiments: monitor.experiments().map(({ experiment, publication, ended, rebuilding }) => ({
      experiment,
      ended,
      rebuilding,
      ...(publication ?? { summary: null, publishedAt: null, updatedAt: null, revisions: 0 }),
    })),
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
