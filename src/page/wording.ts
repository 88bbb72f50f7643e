/** Results in sentences for a reader who is not a statistician. */
import type { Check, Result } from '../estimators/report.js';
import { boundsFrom } from '../estimators/margin.js';
import { verdictShownBy } from '../estimators/verdict.js';
import { excerpt } from '../events/rejection.js';
import type { Exclusion, Experiment, Metric } from '../experiment/experiment.js';
import { describeStretch, plannedEndOf } from '../experiment/life.js';
import type { RebuildProgress } from '../monitor/monitor.js';
import { describeRebuild } from '../monitor/rebuild-progress.js';
import { caveatsOf, describeRecentHarm } from './caveats.js';
import {
  formatCount,
  formatDuration,
  formatNumber,
  formatPercent,
  formatRange,
  formatSigned,
  formatSize,
} from './format.js';
import type { ResultView } from './view.js';

type Summary = Omit<Result, 'periods'>;
type Sentences = Pick<ResultView, 'headline' | 'explanation'>;

export interface Circumstances {
  readonly experiment: Experiment;
  readonly checks: readonly Check[];
  /** No more data will come. */
  readonly ended: boolean;
}

const SCALES: Record<Metric['kind'], string> = {
  sum: ' per unit and period',
  count: ' per unit and period',
  reading: ' per reading',
  mean: ' per event',
  ratio: '',
};

export function describeResult(result: Summary, circumstances: Circumstances): ResultView {
  const { metric, contrast, verdict, average } = result;
  const trusted = verdict !== 'invalid';
  return {
    metric,
    contrast,
    verdict,
    ...sentences(result, { ...circumstances, ended: circumstances.ended && !result.maturing }),
    recentHarm: describeRecentHarm(result),
    caveats: caveatsOf(result),
    facts: facts(result),
    estimate: trusted ? average.estimate : null,
    sequence: trusted ? average.sequence : null,
  };
}

function sentences(result: Summary, { experiment, checks, ended }: Circumstances): Sentences {
  const { estimate, sequence, relative } = result.average;
  const metric = experiment.metrics.find(({ id }) => id === result.metric);
  const scope = result.contrast === 'total' ? '' : ` in the “${result.contrast}” comparison`;
  if (result.verdict === 'invalid') {
    const failed = checks.filter(({ status }) => status === 'failed').map(({ id }) => `“${id}”`);
    return {
      headline: `The effect on ${result.metric}${scope} cannot be trusted.`,
      explanation: `The data contradict the experiment’s design, so do not act on these numbers. See ${failed.join(' and ') || 'the failure'} under Checks.`,
    };
  }
  if (result.average.note === 'poor-overlap') {
    return {
      headline: `The effect on ${result.metric}${scope} cannot be told${ended ? '' : ' yet'}.`,
      explanation:
        'Much of the volume lies in units that have hardly been seen under one of the two conditions. The estimate says little of them, and may have the wrong sign, so no range is given. See “overlap” under Checks for the units, and what would help.',
    };
  }
  if (!metric || result.verdict === 'collecting' || estimate === null || sequence === null) {
    return {
      headline: `${ended ? 'Too little data' : 'Too early'} to tell the effect on ${result.metric}${scope}.`,
      explanation:
        result.average.periods === 0 && result.maturing
          ? 'No period has an estimate yet, as the latest ones wait for this metric’s maturity.'
          : result.average.periods === 0
            ? 'No period has an estimate yet. One needs both assignments and outcomes, and the first few periods only serve as history.'
            : 'A verdict needs more treated and control units with outcomes that vary. Until then, the estimate is mostly noise.',
    };
  }

  const scale = SCALES[metric.kind];
  const confidence = `${Number((experiment.analysis.confidence * 100).toFixed(4))}%`;
  const range = `The best estimate is ${formatSigned(estimate)}${scale}, and with ${confidence} confidence the truth is between ${formatSigned(sequence[0])} and ${formatSigned(sequence[1])}.`;
  const margin =
    metric.margin > 0 ? ` Harm of up to ${formatSize(metric.margin)} is tolerated.` : '';
  const soFar = ended ? '' : ' so far';
  if (result.verdict === 'inconclusive' && sequence[0] <= 0 && sequence[1] >= 0) {
    return {
      headline: `No clear effect on ${result.metric}${scope}${soFar}.`,
      explanation: `${range} That includes no effect at all.${margin}`,
    };
  }

  const amount =
    relative.estimate === null
      ? `${formatSize(estimate)}${scale}`
      : formatPercent(Math.abs(relative.estimate)).slice(1);
  const change = `The treatment ${estimate < 0 ? 'lowers' : 'raises'} ${result.metric} by about ${amount}${scope}`;
  if (result.verdict === 'inconclusive') {
    return { headline: `${change}, which may be tolerable.`, explanation: `${range}${margin}` };
  }
  const since =
    result.verdictSince === null ? '' : `, and has been clear since period ${result.verdictSince}`;
  const judgement = result.verdict === 'harm' ? 'harm' : 'a benefit';
  const held =
    verdictShownBy(boundsFrom(sequence, metric)) === result.verdict
      ? ''
      : ' The range has moved back since then, but the verdict stands while the range at a planned end supports it.';
  return {
    headline: `${change}.`,
    explanation: `${range} ${metric.goal === 'increase' ? 'Higher' : 'Lower'} is better, so this is ${judgement}${since}.${held}${margin}`,
  };
}

function facts({ average, units, maturing }: Summary): ResultView['facts'] {
  const known = <T>(value: T | null, format: (value: T) => string): string =>
    value === null ? '–' : format(value);
  return [
    ['Average effect', known(average.estimate, formatSigned)],
    ['Relative effect', known(average.relative.estimate, formatPercent)],
    ['Level under control', known(average.baseline, formatNumber)],
    ['Range at a planned end', known(average.interval, formatRange)],
    ['Based on', `${formatCount(average.periods, 'period')}, ${formatCount(units, 'unit')}`],
    ...(maturing ? [['Still maturing', formatCount(maturing, 'period')] as const] : []),
  ];
}

export function describeDesign(experiment: Experiment): string {
  const { units, design, periods, interference, carryover } = experiment;
  const draw = {
    bernoulli: units.length === 1 ? 'switched by coin flip' : 'each switched by its own coin flip',
    cluster: 'switched by cluster',
    'two-stage': 'switched at a high or a low rate by cluster',
    blocks: 'switched in blocks that have both arms equally often',
    stratified: 'a fixed number treated in each stratum',
    logged: 'each switched by a coin with its own chance',
    complete: 'a fixed number treated at a time',
  }[design.type];
  return [
    `${formatCount(units.length, 'unit')}, ${draw}`,
    periods.length !== null && `periods of ${formatDuration(periods.length)}`,
    periods.clock === 'local' && `by the clock in ${periods.timezone}`,
    interference.type !== 'none' && 'allows for spillover onto neighbours',
    carryover > 0 && `allows for carryover of ${formatCount(carryover, 'period')}`,
  ]
    .filter((part) => part !== false)
    .join(' · ');
}

export function describeProgress(
  { periods }: Experiment,
  lastPeriod: number | null,
  ended: boolean,
): string {
  if (lastPeriod === null) return ended ? 'No data' : 'Waiting for events';
  const end = plannedEndOf(periods);
  if (ended) return `Up to period ${lastPeriod}, the last`;
  return `Up to period ${lastPeriod}${end === null ? '' : `, ends with ${end - 1}`}`;
}

export function describeRebuilding(rebuild: RebuildProgress | null, hasEstimates: boolean): string {
  const progress = rebuild === null ? '' : `: ${describeRebuild(rebuild)}`;
  const shown = hasEstimates ? ' What you see is from before the change.' : '';
  return `The configuration has changed, and the estimates are being rebuilt${progress}.${shown}`;
}

export function describeExclusion({ from, until, reason }: Exclusion): string {
  const periods = describeStretch(from, until);
  return `Excluded: ${periods}${reason === null ? '' : ` (${excerpt(reason, 200)})`}`;
}

export function describeSkipped(periods: readonly number[]): string | null {
  if (periods.length === 0) return null;
  const listed = `${periods.slice(0, 8).join(', ')}${periods.length > 8 ? ' and more' : ''}`;
  return `Skipped for lack of assignments: period${periods.length > 1 ? 's' : ''} ${listed}`;
}
