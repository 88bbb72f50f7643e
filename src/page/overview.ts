/** The part of the page that is small whatever the number of periods. */
import type { Check, EventCounts, Result, Verdict } from '../estimators/report.js';
import type { Exclusion, Experiment } from '../experiment/experiment.js';
import { excerpt } from '../events/rejection.js';
import type { RebuildProgress } from '../monitor/monitor.js';
import type { ExperimentView, Overview, RejectedView } from './view.js';
import {
  describeDesign,
  describeExclusion,
  describeProgress,
  describeRebuilding,
  describeResult,
  describeSkipped,
} from './wording.js';

export const REJECTED_SHOWN = 20;

const BY_URGENCY: readonly Verdict[] = ['invalid', 'harm', 'benefit', 'inconclusive', 'collecting'];
/** Just after the verdict `harm`. */
const URGENCY_OF_RECENT_HARM = BY_URGENCY.indexOf('harm') + 0.5;

export interface ExperimentState {
  readonly experiment: Experiment;
  readonly summary: {
    readonly lastPeriod: number | null;
    readonly skipped: readonly number[];
    readonly excluded: readonly Exclusion[];
    readonly checks: readonly Check[];
    readonly results: readonly Omit<Result, 'periods'>[];
  } | null;
  readonly publishedAt: number | null;
  readonly updatedAt: number | null;
  readonly ended: boolean;
  readonly rebuilding?: boolean;
  readonly revisions: number;
}

export function buildOverview(state: {
  readonly now: number;
  readonly experiments: readonly ExperimentState[];
  readonly rebuild?: RebuildProgress | null;
  readonly events: EventCounts | null;
  readonly rejected: readonly RejectedView[];
  readonly problem: string | null;
}): Overview {
  return {
    now: state.now,
    problem: state.problem,
    experiments: state.experiments
      .map((each) => experimentView(each, state.now, state.rebuild ?? null))
      .sort((a, b) => byUrgency(a.lead, b.lead)),
    events: state.events,
    rejected: state.rejected.slice(0, REJECTED_SHOWN).map((event) => ({
      at: event.at,
      origin: excerpt(event.origin, 200),
      reason: event.reason,
      message: excerpt(event.message, 400),
      text: excerpt(event.text, 400),
    })),
  };
}

function experimentView(
  state: ExperimentState,
  now: number,
  rebuild: RebuildProgress | null,
): ExperimentView {
  const { experiment, summary, ended } = state;
  const lastPeriod = summary?.lastPeriod ?? null;
  const checks = summary?.checks ?? [];
  const results = (summary?.results ?? []).map((result) =>
    describeResult(result, { experiment, checks, ended }),
  );
  const lead = lastPeriod === null ? undefined : results.toSorted(byUrgency).at(0);
  return {
    id: experiment.id,
    version: `${state.updatedAt} ${lastPeriod} ${state.revisions}`,
    lastPeriod,
    rebuilding: state.rebuilding ? describeRebuilding(rebuild, lastPeriod !== null) : null,
    excluded: (summary?.excluded ?? []).map(describeExclusion),
    lead: {
      verdict: lead?.verdict ?? 'collecting',
      headline: lead?.headline ?? 'No period has been published.',
      recentHarm: lead?.recentHarm ?? null,
    },
    design: describeDesign(experiment),
    progress: describeProgress(experiment, lastPeriod, ended),
    skipped: describeSkipped(summary?.skipped ?? []),
    publishedAt: state.publishedAt,
    overdue: isOverdue(state, now),
    revisions: state.revisions,
    checks: checks.map((check) => ({ ...check, message: excerpt(check.message, 2000) })),
    results: lastPeriod === null ? [] : results,
  };
}

/** As the alert SwitchwatchPeriodsStale has it, where the length of a period is known. */
function isOverdue(
  { experiment, publishedAt, ended, rebuilding }: ExperimentState,
  now: number,
): boolean {
  const { length, grace } = experiment.periods;
  if (ended || rebuilding || publishedAt === null || length === null) return false;
  return now - publishedAt > 2 * length + grace;
}

function byUrgency(a: ExperimentView['lead'], b: ExperimentView['lead']): number {
  const place = ({ verdict, recentHarm }: typeof a): number =>
    Math.min(BY_URGENCY.indexOf(verdict), recentHarm ? URGENCY_OF_RECENT_HARM : Infinity);
  return place(a) - place(b);
}
