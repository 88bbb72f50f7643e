/** A result in sentences, for a reader who is not a statistician. */
import { excerpt } from '../events/rejection.js';
import type { Metric } from '../experiment/experiment.js';
import { hasTurned } from './caveats.js';
import { confidenceOf, type Circumstances, type ShownResult } from './circumstances.js';
import {
  formatPercent,
  formatPercentRange,
  formatRange,
  formatSigned,
  formatSize,
} from './format.js';
import type { ResultView } from './view.js';

type Sentences = Pick<ResultView, 'headline' | 'explanation'>;

const SCALES: Record<Metric['kind'], string> = {
  sum: 'per unit and period',
  count: 'per unit and period',
  reading: 'per reading',
  mean: 'per event',
  ratio: '',
};

export function kindOf(
  { metric }: ShownResult,
  { experiment }: Circumstances,
): Metric['kind'] | undefined {
  return experiment.metrics.find(({ id }) => id === metric)?.kind;
}

export function scaleOf(result: ShownResult, circumstances: Circumstances): string {
  return SCALES[kindOf(result, circumstances) ?? 'ratio'];
}

export function marginOf({ margin, marginShare }: ShownResult): string | null {
  if (marginShare !== undefined) return `${Number((100 * marginShare).toPrecision(6))}%`;
  return margin ? formatSize(margin) : null;
}

/** `ships` says that the result is the effect of shipping. */
export function describeResult(
  result: ShownResult,
  ships: boolean,
  circumstances: Circumstances,
): Sentences {
  const ended = circumstances.ended && !result.maturing;
  const { metric, arm, verdict, verdictSince, goal } = result;
  const { estimate, sequence, relative } = result.average;
  const contrast = `the contrast “${excerpt(result.contrast, 200)}”`;
  const scope = ships ? (arm === undefined ? '' : ` under ${arm}`) : ` in ${contrast}`;
  if (verdict === 'invalid' || verdict === 'collecting' || estimate === null || sequence === null) {
    return withoutRange(result, `${metric}${scope}`, ended);
  }

  const scale = ` ${scaleOf(result, circumstances)}`.trimEnd();
  const percent = relative.sequence ? ` (${formatPercentRange(relative.sequence)})` : '';
  const range = `The best estimate is ${formatSigned(estimate)}${scale}, and with ${confidenceOf(circumstances.experiment)} confidence the truth lies from ${formatRange(sequence)}${percent}.`;
  const margin = marginOf(result);
  const tolerated = margin === null ? '' : ` Harm of up to ${margin} is tolerated.`;
  if (hasTurned(result)) {
    return {
      headline: `Lately, the effect on ${metric}${scope} has been for the worse.`,
      explanation: `${range} That is the average over the whole run: see the effect in each period.${tolerated}`,
    };
  }
  const holdsZero = sequence[0] <= 0 && sequence[1] >= 0;
  if (verdict === 'inconclusive' && holdsZero) {
    return {
      headline: `No clear effect on ${metric}${scope}${ended ? '' : ' so far'}.`,
      explanation: `${range} That includes no effect at all.${tolerated}`,
    };
  }

  const amount =
    relative.estimate === null
      ? `${formatSize(estimate)}${scale}`
      : formatPercent(Math.abs(relative.estimate)).slice(1);
  const change = ships
    ? `Shipping${arm === undefined ? '' : ` ${arm}`} would ${estimate < 0 ? 'lower' : 'raise'} ${metric} by about ${amount}`
    : `In ${contrast}, ${metric} is ${estimate < 0 ? 'lower' : 'higher'} by about ${amount}`;
  if (verdict === 'inconclusive') {
    return { headline: `${change}, which may be tolerable.`, explanation: `${range}${tolerated}` };
  }
  const since =
    verdictSince === null
      ? ''
      : `, and has been clear since ${circumstances.timeline.period(verdictSince)}`;
  const judgement = { harm: ships ? 'harm' : 'worse', benefit: ships ? 'a benefit' : 'better' }[
    verdict
  ];
  const why =
    goal === null ? 'This' : `${goal === 'increase' ? 'Higher' : 'Lower'} is better, so this`;
  const held = stillShows(result)
    ? ''
    : ' The range has moved back since then, but the verdict stands while the range for one look supports it.';
  return {
    headline: `${change}.`,
    explanation: `${range} ${why} is ${judgement}${since}.${held}${tolerated}`,
  };
}

/** Whether the sequence, as it is now, is clear of what the verdict had to clear. */
function stillShows({ verdict, margin, marginShare, average }: ShownResult): boolean {
  const isShare = verdict === 'harm' && marginShare !== undefined;
  const range = isShare ? average.relative.sequence : average.sequence;
  const bound = verdict === 'harm' ? (marginShare ?? margin ?? 0) : 0;
  return range === null || range[0] > bound || range[1] < -bound;
}

function withoutRange(
  { verdict, average, maturing }: ShownResult,
  subject: string,
  ended: boolean,
): Sentences {
  if (verdict === 'invalid') {
    return {
      headline: `The effect on ${subject} cannot be trusted.`,
      explanation:
        'The data contradict the experiment’s design, so do not act on these numbers. See the failed checks.',
    };
  }
  if (average.note === 'poor-overlap') {
    return {
      headline: `The effect on ${subject} cannot be told${ended ? '' : ' yet'}.`,
      explanation:
        'Much of the volume lies in units that have hardly been seen under one of the two conditions. The estimate says little of them, and may have the wrong sign, so no range is given. See “overlap” under Checks for the units, and what would help.',
    };
  }
  return {
    headline: `${ended ? 'Too little data' : 'Too early'} to tell the effect on ${subject}.`,
    explanation:
      average.periods === 0 && maturing
        ? 'No period has an estimate yet, as the latest ones wait for this metric’s maturity.'
        : average.periods === 0
          ? 'No period has an estimate yet. One needs both assignments and outcomes, and the first few periods only serve as history.'
          : 'A verdict needs more treated and control units with outcomes that vary. Until then, the estimate is mostly noise.',
  };
}
