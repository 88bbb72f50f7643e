import type { Logger } from 'pino';
import type { Decided, ExperimentSummary } from '../estimators/report.js';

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

export function logDecision(
  logger: Logger,
  before: Decided | null,
  after: ExperimentSummary,
): void {
  if (decisionsOf(before) === decisionsOf(after)) return;
  const { id: experiment, decision, reason, arm } = after;
  const level = decision === 'stop' || decision === 'investigate' ? 'warn' : 'info';
  logger[level]({ experiment, decision, arm, reason }, `The decision is ${decision}`);
}

/** The same for two summaries that decide alike, whatever their reasons. */
function decisionsOf(summary: Decided | null): string {
  const { decision = 'continue', arm, arms = [] } = summary ?? {};
  const decided = arms.filter((each) => each.decision !== 'continue');
  return JSON.stringify([decision, arm, decided.map((each) => [each.arm, each.decision])]);
}
