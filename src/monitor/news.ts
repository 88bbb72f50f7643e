import type { Logger } from 'pino';
import type { ExperimentSummary } from '../estimators/report.js';

/** Logs the verdicts and the alarms for recent harm that a publication changes. */
export function logNews(
  logger: Logger,
  before: ExperimentSummary | undefined,
  after: ExperimentSummary | undefined,
): void {
  for (const { metric, contrast, verdict, recentHarm } of after?.results ?? []) {
    const old = before?.results.find(
      (each) => each.metric === metric && each.contrast === contrast,
    );
    const about = { experiment: after?.id, metric, contrast, verdict };
    if (verdict !== (old?.verdict ?? 'collecting')) logger.info(about, `The verdict is ${verdict}`);
    if (recentHarm && !old?.recentHarm) {
      logger.warn({ ...about, period: recentHarm.period }, 'The alarm for recent harm stands');
    } else if (!recentHarm && old?.recentHarm) {
      logger.info(about, 'The alarm for recent harm no longer stands');
    }
  }
}
