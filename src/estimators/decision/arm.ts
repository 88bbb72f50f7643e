/** The decision on one treatment, and its reason. */
import { formatWallTime, numberAndDate } from '../../experiment/dates.js';
import type { Check, Decided, ExperimentSummary, Finding, ResultSummary } from '../report.js';
import { isHarm } from './finding.js';
import { canChangeSign } from './warnings.js';

type Judged = Omit<ResultSummary, 'latest'>;

/** All that a decision is made from. A summary has it, and so does a report. */
export interface Situation extends Pick<
  ExperimentSummary,
  'checks' | 'ended' | 'lastPeriod' | 'rebuilding' | 'switchedOff'
> {
  readonly results: readonly Judged[];
}

type Outcome = Pick<Decided, 'decision' | 'reason'>;

const MOST_NAMED = 3;

/** `deciding` holds the treatment's results that have a finding. */
export function decideArm(situation: Situation, deciding: readonly Judged[]): Outcome {
  const outcome = decideAsShown(situation, deciding);
  if (!situation.rebuilding) return outcome;
  const outdated = 'The configuration has changed, and the estimates are being made again.';
  // The new configuration may well give the decision that the old one could not.
  const hasGrounds =
    deciding.length > 0 || situation.checks.some(({ status }) => status === 'failed');
  return hasGrounds && (outcome.decision === 'stop' || outcome.decision === 'investigate')
    ? { ...outcome, reason: `${outcome.reason} ${outdated}` }
    : { decision: 'continue', reason: outdated };
}

function decideAsShown(situation: Situation, deciding: readonly Judged[]): Outcome {
  const { checks, switchedOff } = situation;
  const harmed = deciding
    .filter(({ finding }) => finding && isHarm(finding))
    .sort((a, b) => sinceOf(a) - sinceOf(b));
  const failed = checks.filter(({ status }) => status === 'failed');
  if (failed.length > 0) {
    if (harmed.length > 0 && switchedOff !== undefined) {
      const off = `The treatment has been off since period ${switchedOff}: set periods.end to that.`;
      return { decision: 'stop', reason: `${describeHarm(harmed)} ${off}` };
    }
    const earlier = harmed.length > 0 ? ` Before that, it was a stop. ${describeHarm(harmed)}` : '';
    const reason = `The arms were not drawn as the design says, so no estimate holds: see ${named(failed)}.`;
    return { decision: 'investigate', reason: reason + earlier };
  }

  const warnings = checks.filter(({ status }) => status === 'warning');
  const grave = warnings.filter((check) => canChangeSign(check, deciding));
  if (harmed.length > 0) {
    const hasPassed = harmed.every(
      ({ verdict, recentHarm }) => verdict !== 'harm' && recentHarm === null,
    );
    const passed = hasPassed
      ? ' Later periods no longer show it. If its cause was mended, put its periods in periods.exclude.'
      : '';
    return { decision: 'stop', reason: describeHarm(harmed) + passed + alsoRead(grave) };
  }
  if (deciding.length === 0) return { decision: 'investigate', reason: whyNone(situation.results) };
  if (grave.length > 0) {
    return {
      decision: 'investigate',
      reason: `An effect may have the wrong sign: see ${named(grave)}.`,
    };
  }
  return decideOnMerit(situation, deciding, warnings);
}

function decideOnMerit(
  { ended, lastPeriod }: Situation,
  deciding: readonly Judged[],
  warnings: readonly Check[],
): Outcome {
  const primary = deciding.find(({ role }) => role === 'primary');
  const guardrails = deciding.filter(({ role }) => role === 'guardrail');
  const obstacles = [
    primary
      ? obstacleOfPrimary(primary)
      : 'no metric has role: primary, so nothing can show a gain',
    ...guardrails.map((guardrail) => obstacleOfGuardrail(guardrail, primary, lastPeriod)),
  ].filter((obstacle) => obstacle !== null);
  if (primary && obstacles.length === 0) {
    return { decision: 'ship', reason: describeShip(primary, guardrails) + alsoRead(warnings) };
  }
  const more = obstacles.length - MOST_NAMED;
  const why = obstacles.slice(0, MOST_NAMED).join('; ') + (more > 0 ? `; and ${more} more` : '');
  if (!ended) return { decision: 'continue', reason: `It is too soon to ship or stop: ${why}.` };
  const maturing = deciding.filter(({ maturing = 0 }) => maturing > 0);
  return maturing.length > 0
    ? {
        decision: 'continue',
        reason: `It has ended, but the last periods of ${metricsOf(maturing)} are still maturing. So far, ${why}.`,
      }
    : { decision: 'no-gain', reason: `It has ended without a case for shipping: ${why}.` };
}

function obstacleOfPrimary(result: Judged): string | null {
  const isBenefit = statusOf(result) === 'benefit';
  const weak = result.verdict === 'benefit' ? ' that is clear enough for one of several arms' : '';
  return doubtOf(result) ?? (isBenefit ? null : `${result.metric} shows no benefit${weak}`);
}

function obstacleOfGuardrail(
  result: Judged,
  primary: Judged | undefined,
  lastPeriod: number | null,
): string | null {
  const { metric, maturing = 0 } = result;
  const status = statusOf(result);
  const isShown = status === 'benefit' || status === 'within-margin';
  // The periods that made the case for shipping must have had their say on the guardrail.
  const isBehind =
    maturing > 0 &&
    primary?.finding?.status === 'benefit' &&
    (lastPeriod ?? 0) - maturing < sinceOf(primary);
  const doubt = doubtOf(result);
  if (doubt !== null || isShown) return doubt;
  if (hasMargin(result)) return `${metric} is not shown to be within its margin`;
  return isBehind ? `${metric} is still maturing` : null;
}

/** What keeps any deciding metric from speaking for shipping. */
function doubtOf(result: Judged): string | null {
  const { metric, verdict, recentHarm, maturing = 0, average, role } = result;
  if (verdict === 'harm') return `${metric} shows harm, though too weakly for a stop`;
  if (recentHarm) return `${metric} shows recent harm, though too weakly for a stop`;
  const status = statusOf(result);
  if (status !== 'collecting' && status !== 'poor-overlap') return null;
  if (maturing > 0) return `${metric} is still maturing`;
  return average.note === 'variance-not-positive' && average.periods > 1 && role === 'guardrail'
    ? `${metric} has not varied (with role: secondary it would not be waited for)`
    : `${metric} has too little data`;
}

function describeShip(primary: Judged, guardrails: readonly Judged[]): string {
  const bounded = guardrails.filter(hasMargin);
  const unbounded = guardrails.filter((each) => !hasMargin(each));
  const assumed = primary.assume ? ', if the effects of the coins add up' : '';
  return [
    `The primary metric ${primary.metric} shows a benefit${assumed}.`,
    bounded.length > 0 && `Any harm to ${metricsOf(bounded)} is within the margin.`,
    unbounded.length > 0 &&
      `No harm to ${metricsOf(unbounded)} is shown, but without a margin none is ruled out.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** `harmed` begins with the earliest. */
function describeHarm([first, ...others]: readonly Judged[]): string {
  const role = first.role === 'primary' ? 'primary metric' : 'guardrail';
  const harm = statusOf(first) === 'recent-harm' ? 'recent harm' : 'harm';
  const beyond = hasMargin(first) ? ' beyond its margin' : '';
  const also = others.length > 0 ? `, and ${metricsOf(others)} showed harm too` : '';
  return `The ${role} ${first.metric} showed ${harm}${beyond} in ${describeSince(first)}${also}.`;
}

function whyNone(results: readonly Judged[]): string {
  if (results.some(({ margin }) => margin === null)) {
    return 'There is no decision, as an earlier version stored these estimates. Run the monitor with this experiment to make them again.';
  }
  return results.every(({ role }) => role === 'secondary')
    ? 'There is no decision, as every metric is secondary. Give one role: primary.'
    : 'There is no decision, as no contrast is the total effect on all units, which is what shipping would do. Add { id: total } to contrasts.';
}

function alsoRead(warnings: readonly Check[]): string {
  return warnings.length > 0 ? ` See also ${named(warnings)}.` : '';
}

function named(checks: readonly Check[]): string {
  const ids = [...new Set(checks.map(({ id }) => id))];
  return `the ${ids.length > 1 ? 'checks' : 'check'} ${listed(ids)}`;
}

function metricsOf(results: readonly Judged[]): string {
  return listed(results.map(({ metric }) => metric));
}

function listed(names: readonly string[]): string {
  const more = names.length - MOST_NAMED;
  const shown = more > 1 ? [...names.slice(0, MOST_NAMED), `${more} more`] : names;
  return [shown.slice(0, -1).join(', '), shown.at(-1)].filter(Boolean).join(' and ');
}

function hasMargin({ margin, marginShare }: Judged): boolean {
  return Boolean(margin) || marginShare !== undefined;
}

function statusOf({ finding }: Judged): Finding['status'] | undefined {
  return finding?.status;
}

function sinceOf({ finding }: Judged): number {
  return finding?.since ?? Infinity;
}

function describeSince(result: Judged): string {
  const wall = result.finding?.sinceTime?.replace(/[+-]\d\d:\d\d$/, 'Z');
  return numberAndDate(sinceOf(result), wall === undefined ? null : formatWallTime(new Date(wall)));
}
