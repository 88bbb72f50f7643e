import { counted } from '../experiment/counted.js';
import { DAY, HOUR, MINUTE } from '../experiment/durations.js';
import type { Experiment } from '../experiment/experiment.js';
import { Timeline } from '../experiment/timeline.js';
import type { Candidate, Size } from '../simulation/planning/candidate.js';
import type { HistoryStretch } from '../simulation/planning/history.js';
import type { Plan, PlannedResult } from '../simulation/planning/plan.js';
import { formatFigure, formatTable } from './format.js';

/** Holds whose detectable effects differ by less than this are within the reruns' own noise. */
const TIE = 1.1;

export function planText(experiment: Experiment, plan: Plan): string {
  const lines = [
    `${plan.id}: what ${spanText(experiment, plan.periods)} can detect in ${formatShare(plan.power)} of runs`,
    `From ${plan.runs} reruns on ${stretchText(experiment, plan.history)}.`,
  ];
  if (plan.periods < plan.plannedPeriods) {
    lines.push(
      `The history is shorter than the planned ${plan.plannedPeriods} periods, so figures for that length are extrapolated.`,
    );
  }
  for (const result of plan.results) lines.push('', ...resultLines(experiment, plan, result));
  lines.push(
    '',
    'detectable: the smallest effect that reaches a verdict, with a look after every period.',
    'verdict after: the time by which half of the runs had their verdict.',
    'one look: the effect that is enough if you look only once, at the end.',
  );
  return lines.join('\n');
}

function resultLines(experiment: Experiment, plan: Plan, result: PlannedResult): string[] {
  const { metric, contrast, baseline, candidates } = result;
  const extrapolates = plan.periods < plan.plannedPeriods;
  const lines = [
    `${metric}, ${contrast} (level under control ${formatFigure(baseline)})`,
    formatTable([
      [
        'hold',
        'detectable',
        'verdict after',
        'one look',
        ...(extrapolates ? [`detectable in ${plan.plannedPeriods}`] : []),
      ],
      ...candidates.map(({ hold, detectable, oneLook, extrapolated }) => [
        String(hold ?? 'draws'),
        sizeText(detectable),
        waitText(experiment, detectable?.medianPeriods ?? null),
        sizeText(oneLook),
        ...(extrapolates ? [sizeText(extrapolated)] : []),
      ]),
    ]),
    adviceOf(candidates),
  ];
  const tried = candidates.flatMap(({ hold, effects }) =>
    effects.map((each) => [
      String(hold ?? 'draws'),
      sizeText(each),
      formatShare(each.power),
      waitText(experiment, each.medianPeriods),
    ]),
  );
  if (tried.length > 0)
    lines.push('', formatTable([['hold', 'effect', 'detected', 'verdict after'], ...tried]));
  return lines;
}

function adviceOf(candidates: readonly Candidate[]): string {
  const sizes = candidates.map(({ detectable }) => detectable?.effect ?? Infinity);
  const smallest = Math.min(...sizes);
  if (smallest === Infinity) {
    return 'No effect reaches a verdict that often: too few exposed units or periods, or outcomes that never vary. See switchwatch check.';
  }
  const names = candidates.flatMap(({ hold }, at) =>
    sizes[at] > TIE * smallest ? [] : hold === null ? 'the listed draws' : `hold ${hold}`,
  );
  return `Most sensitive${names.length > 1 ? ', about equally' : ''}: ${names.join(', ')}.`;
}

export function sizeText(size: Size | null): string {
  if (size === null) return '-';
  return (
    formatFigure(size.effect) + (size.relative === null ? '' : ` (${formatShare(size.relative)})`)
  );
}

export function formatShare(share: number): string {
  return `${Number((100 * share).toPrecision(3))}%`;
}

export function spanText({ periods: { length } }: Experiment, periods: number): string {
  if (length === null) return counted(periods, 'period');
  const span = periods * length;
  const [unit, name] =
    span >= 2 * DAY ? [DAY, 'day'] : span >= 2 * HOUR ? [HOUR, 'hour'] : [MINUTE, 'minute'];
  return `${counted(periods, 'period')} (${counted(Number((span / unit).toFixed(1)), name)})`;
}

export function waitText(experiment: Experiment, periods: number | null): string {
  return periods === null ? '-' : spanText(experiment, periods);
}

export function stretchText({ periods }: Experiment, { first, last }: HistoryStretch): string {
  const timeline = new Timeline(periods);
  const [from, to] = [first, last].map((period) => timeline.start(period) ?? `period ${period}`);
  return `${counted(last - first + 1, 'period')} of history, ${from} to ${to}`;
}
