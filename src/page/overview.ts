/** The part of the page that is small whatever the number of periods. The terminal prints it too. */
import { BY_URGENCY } from '../estimators/decision/decide.js';
import type { Check, EventCounts } from '../estimators/report.js';
import { excerpt } from '../events/rejection.js';
import type { Exclusion, Experiment } from '../experiment/experiment.js';
import type { RebuildProgress } from '../monitor/monitor.js';
import { describeRebuild } from '../monitor/rebuild-progress.js';
import type { Circumstances, Shown } from './circumstances.js';
import { summariseDesign } from './design-text.js';
import { describeExclusion } from './exclusion-text.js';
import { DECISION_NAMES } from './format.js';
import { describeProgress } from './progress.js';
import { tablesOf } from './tables.js';
import { Timeline } from '../experiment/timeline.js';
import type { ExperimentView, Overview, RejectedView } from './view.js';

export const REJECTED_SHOWN = 20;

const SKIPPED_LISTED = 8;
const EXCLUDED_LISTED = 8;

export interface ShownExperiment {
  readonly experiment: Experiment;
  readonly summary: Shown;
  /** It is no longer in the configuration. */
  readonly removed?: boolean;
  /** The monitor may know this before its summary does. */
  readonly ended?: boolean;
  /** Absent from a saved report. */
  readonly publication?: {
    readonly publishedAt: number | null;
    readonly updatedAt: number;
    readonly revisions: number;
  } | null;
}

export function buildOverview(state: {
  readonly now: number;
  readonly experiments: readonly ShownExperiment[];
  readonly rebuild?: RebuildProgress | null;
  readonly events: EventCounts | null;
  readonly rejected: readonly RejectedView[];
  readonly problem: string | null;
}): Overview {
  return {
    now: state.now,
    problem: state.problem,
    experiments: state.experiments
      .map((each) => experimentView(each, state.now, state.rebuild))
      .sort((a, b) => BY_URGENCY.indexOf(a.decision) - BY_URGENCY.indexOf(b.decision)),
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

/** While it is rebuilt, the summary's periods may be those of another clock, so they get no dates. */
export function timelineOf({ periods }: Experiment, { rebuilding }: Shown): Timeline {
  return new Timeline(rebuilding ? null : periods);
}

export function experimentView(
  state: ShownExperiment,
  now: number,
  rebuild: RebuildProgress | null = null,
): ExperimentView {
  const { experiment, summary: shown, removed, publication } = state;
  const ended = Boolean(removed || state.ended || shown.ended);
  const { lastPeriod, decision, arm, arms = [] } = shown;
  const timeline = timelineOf(experiment, shown);
  const circumstances: Circumstances = { experiment, shown, timeline, ended, removed };
  const revisions = publication?.revisions ?? 0;
  return {
    id: experiment.id,
    version: `${publication?.updatedAt} ${lastPeriod} ${revisions} ${shown.rebuilding}`,
    lastPeriod,
    decision,
    title: arm === undefined ? DECISION_NAMES[decision] : `${DECISION_NAMES[decision]} ${arm}`,
    reason: shown.reason,
    arms: arms.some(({ reason }) => reason !== shown.reason) ? arms : [],
    progress: describeProgress(circumstances),
    rebuilding: shown.rebuilding ? describeRebuilding(rebuild, lastPeriod !== null) : null,
    excluded: describeExcluded(shown.excluded, timeline),
    design: summariseDesign(experiment),
    skipped: describeSkipped(shown.skipped, timeline),
    publishedAt: publication?.publishedAt ?? null,
    overdue: isOverdue(state, now),
    revisions,
    ...sortChecks(shown),
    ...(lastPeriod === null ? { shipping: null, others: null } : tablesOf(circumstances)),
  };
}

function sortChecks({
  lastPeriod,
  checks,
  results,
}: Shown): Pick<ExperimentView, 'troubled' | 'passed' | 'untested'> {
  // In the first periods, overlap may withhold a range before its check warns.
  const isWithheld = results.some(({ average }) => average.note === 'poor-overlap');
  const isTroubled = ({ id, status }: Check): boolean =>
    status !== 'ok' || (id === 'overlap' && isWithheld);
  const all = checks.map((check) => ({ ...check, message: excerpt(check.message, 2000) }));
  // Before there is any data, passing says nothing.
  const rest = lastPeriod === null ? [] : all.filter((check) => !isTroubled(check));
  return {
    troubled: ['failed', 'warning', 'ok'].flatMap((status) =>
      all.filter((check) => check.status === status && isTroubled(check)),
    ),
    passed: rest.filter((check) => !check.untested),
    untested: rest.filter((check) => check.untested),
  };
}

/** As the alert SwitchwatchPeriodsStale has it, where the length of a period is known. */
function isOverdue(
  { experiment, summary, publication, ended }: ShownExperiment,
  now: number,
): boolean {
  const { length, grace } = experiment.periods;
  const publishedAt = publication?.publishedAt ?? null;
  if (ended || summary.rebuilding || publishedAt === null || length === null) return false;
  return now - publishedAt > 2 * length + grace;
}

function describeRebuilding(rebuild: RebuildProgress | null, hasEstimates: boolean): string {
  const progress = rebuild === null ? '' : `: ${describeRebuild(rebuild)}`;
  const shown = hasEstimates ? ' What you see is from before the change.' : '';
  return `The configuration has changed, and the estimates are being rebuilt${progress}.${shown}`;
}

function describeExcluded(stretches: readonly Exclusion[], timeline: Timeline): string[] {
  const listed = stretches
    .slice(0, EXCLUDED_LISTED)
    .map((each) => `Excluded: ${describeExclusion(each, timeline)}`);
  const more = stretches.length - listed.length;
  return more > 0 ? [...listed, `Excluded: ${more} more, listed in periods.exclude`] : listed;
}

function describeSkipped(periods: readonly number[], timeline: Timeline): string | null {
  if (periods.length === 0) return null;
  const listed = `${periods.slice(0, SKIPPED_LISTED).join(', ')}${periods.length > SKIPPED_LISTED ? ' and more' : ''}`;
  const [several, start] = [periods.length > 1, timeline.start(periods[0])];
  const when = start === null ? '' : ` (${several ? 'the first on ' : ''}${start})`;
  return `Skipped for lack of assignments: period${several ? 's' : ''} ${listed}${when}`;
}
