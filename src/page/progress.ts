/** How far an experiment has come, and how much longer a verdict should take. */
import { FURTHEST_OUTLOOK, narrowing, periodsToSettle } from '../estimators/decision/outlook.js';
import type { Periods } from '../experiment/experiment.js';
import {
  includedBetween,
  nextIncluded,
  plannedEndOf,
  plannedPeriodsOf,
} from '../experiment/life.js';
import { isInLongDraw } from '../experiment/schedule.js';
import { usableShareOf, type Circumstances, type ShownResult } from './circumstances.js';
import {
  formatCount,
  formatDurationInWords,
  formatPercent,
  formatSigned,
  formatSize,
} from './format.js';
import type { Fact, ProgressView } from './view.js';

const MOST_OUTLOOKS = 4;
/** Within a long draw the range hardly narrows, so a forecast by periods needs several behind it. */
const FEWEST_DRAWS = 4;

export function describeProgress(circumstances: Circumstances): ProgressView {
  const { experiment, shown, timeline, removed = false } = circumstances;
  const { periods } = experiment;
  const { lastPeriod } = shown;
  const [end, planned] = [plannedEndOf(periods), plannedPeriodsOf(periods)];
  const done = lastPeriod === null ? 0 : includedBetween(periods, periods.first, lastPeriod + 1);
  const start = timeline.start(periods.first);
  const facts: (Fact | false)[] = [
    removed && ['State', 'Removed: this is its last report'],
    start !== null && ['Start', start],
    (lastPeriod === null || lastPeriod + 1 !== end) && [
      'Data up to',
      lastPeriod === null ? 'None yet' : (timeline.start(lastPeriod + 1) ?? `period ${lastPeriod}`),
    ],
    [
      shown.ended ? 'Ended' : 'Planned end',
      end === null ? 'Not set' : (timeline.start(end) ?? `after period ${end - 1}`),
    ],
    planned !== null && [
      'Progress',
      done > planned
        ? `${formatCount(done - planned, 'period')} past the plan`
        : `${formatCount(done)} of ${formatCount(planned, 'period')}`,
    ],
    start !== null && ['Time zone', periods.timezone],
  ];
  return {
    share: planned === null ? null : Math.min(1, done / planned),
    facts: facts.filter((fact) => fact !== false),
    outlook: outlooks(circumstances),
  };
}

function outlooks(circumstances: Circumstances): string[] {
  const { experiment, shown, ended } = circumstances;
  const { lastPeriod, rebuilding, results } = shown;
  if (ended || rebuilding || lastPeriod === null) return [];
  const isOpen = (arm?: string): boolean =>
    (shown.arms?.find((each) => each.arm === arm) ?? shown).decision === 'continue';
  const awaited = results.filter(
    ({ arm, role, finding, verdict, recentHarm, margin, marginShare }) =>
      isOpen(arm) &&
      verdict === 'inconclusive' &&
      recentHarm === null &&
      finding !== null &&
      (role === 'primary' || (finding.status === 'inconclusive' && (margin || marginShare))),
  );
  const { hold, draws } = experiment.design;
  const hasFewDraws = draws !== null || lastPeriod - experiment.periods.first < FEWEST_DRAWS * hold;
  if (awaited.length > 0 && hasFewDraws && isInLongDraw(experiment, lastPeriod)) {
    return ['The arms are seldom drawn, so the wait for a verdict cannot be foreseen.'];
  }
  return awaited
    .flatMap((result) => outlookOf(result, lastPeriod, circumstances) ?? [])
    .slice(0, MOST_OUTLOOKS);
}

function outlookOf(
  result: ShownResult,
  lastPeriod: number,
  circumstances: Circumstances,
): string | null {
  const { experiment, shown, timeline } = circumstances;
  const { metric, arm, role, average, maturing = 0 } = result;
  const needed = periodsToSettle(experiment, result, role === 'primary');
  if (needed === null || average.estimate === null) return null;
  const { periods } = experiment;
  // Periods without an estimate will go on taking time at the rate that they have so far.
  const pace = (1 + shown.skipped.length / average.periods) / usableShareOf(experiment, result);
  const end = plannedEndOf(periods);
  const left =
    end === null ? Infinity : includedBetween(periods, lastPeriod + 1, end) / pace + maturing;

  const subject = arm === undefined ? metric : `${metric} under ${arm}`;
  const size =
    average.relative.estimate === null
      ? formatSigned(average.estimate)
      : formatPercent(average.relative.estimate);
  const premise = `If the effect on ${subject} stays at ${size},`;
  const goal = role === 'primary' ? 'a verdict' : 'a verdict on its margin';
  const reach = needed > left ? ` ${reachAtEnd(result, circumstances, left)}` : '';
  if (needed === Infinity) {
    return `${premise} ${goal} is unlikely even in ${FURTHEST_OUTLOOK} times as long.${reach}`;
  }
  const last = periodAfter(periods, lastPeriod, Math.max(1, Math.ceil(needed * pace)));
  const date = timeline.date(last + 1);
  const until =
    needed > left ? ', which is past the planned end' : date === null ? '' : `, until ${date}`;
  const ramp = average.weighting ? ' A ramp towards half treated makes it sooner.' : '';
  return `${premise} ${goal} should take about ${formatWait(last - lastPeriod, periods.length)} more${until}.${reach}${ramp}`;
}

function formatWait(periods: number, length: number | null): string {
  return length === null
    ? formatCount(Number(periods.toPrecision(2)), 'period')
    : formatDurationInWords(periods * length, true);
}

function reachAtEnd({ average }: ShownResult, { experiment }: Circumstances, left: number): string {
  const factor = narrowing(experiment, average.periods, average.periods + left);
  const [lower, upper] = average.relative.sequence ?? average.sequence ?? [NaN, NaN];
  const half = (factor * (upper - lower)) / 2;
  const reach = average.relative.sequence ? formatPercent(half).slice(1) : formatSize(half);
  return `By the planned end, its range should be about ±${reach}.`;
}

/** The period that is `count` periods after `period`, not counting excluded ones. */
function periodAfter(periods: Periods, period: number, count: number): number {
  const unending = { ...periods, end: null };
  let [last, missing] = [period, count];
  while (missing > 0) {
    last = nextIncluded(unending, last + 1) + missing - 1;
    missing = count - includedBetween(unending, period + 1, last + 1);
  }
  return last;
}
