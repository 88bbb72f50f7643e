/** Gives the estimates that format 1 stored the fields that they lack. */
import { withDecision } from '../estimators/decision/decide.js';
import type { ExperimentSummary, PeriodEstimate, ResultSummary } from '../estimators/report.js';

/** Its verdicts were not made at the decision's error rates, so they give no finding. */
export function completeSummary(stored: ExperimentSummary): ExperimentSummary {
  if ((stored as Partial<ExperimentSummary>).decision !== undefined) return stored;
  const { excluded = [], rebuilding = false } = stored as Partial<ExperimentSummary>;
  const results = stored.results.map((result): ResultSummary => ({
    ...result,
    role: result.metric === stored.results[0].metric ? 'primary' : 'guardrail',
    goal: null,
    margin: null,
    finding: null,
    recentHarm: (result as Partial<ResultSummary>).recentHarm ?? null,
    average: { ...result.average, relative: { ...result.average.relative, sequence: null } },
    latest: completePeriod(result.latest),
  }));
  return withDecision({ ...stored, ended: false, excluded, rebuilding, results });
}

export function completePeriod(period: PeriodEstimate | null): PeriodEstimate | null {
  return (
    period && { ...period, recentHarm: (period as Partial<PeriodEstimate>).recentHarm ?? false }
  );
}
