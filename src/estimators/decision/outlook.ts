/** How a result's sequence will narrow, if the periods to come are as noisy as those so far. */
import type { Experiment } from '../../experiment/experiment.js';
import { intervalRuleOf } from '../inference/intervals.js';
import { sequenceOf, tuneSequence } from '../inference/sequence.js';
import { EMPTY_TALLY } from '../inference/tally.js';
import type { Interval, ResultSummary } from '../report.js';

/** Beyond this many times the periods so far, a forecast would be only noise. */
export const FURTHEST_OUTLOOK = 20;

type Judged = Pick<ResultSummary, 'goal' | 'margin' | 'marginShare' | 'average'>;

/** The sequence's width after `periods` in all, over its width after `sofar`. */
export function narrowing(experiment: Experiment, sofar: number, periods: number): number {
  const rule = intervalRuleOf(experiment);
  const rho = tuneSequence(1, { ...EMPTY_TALLY, weight: 1 }, experiment.periods.count, rule);
  const widthAt = (count: number): number =>
    sequenceOf({ estimate: 0, variance: 1 / count, interval: [-1, 1] }, count, rho, rule)?.[1] ??
    NaN;
  return widthAt(periods) / widthAt(sofar);
}

/**
 * The further periods after which the sequence clears 0 on the side of the goal, or else the margin
 * on either side, if the estimate stays where it is. Infinity if that is beyond the furthest
 * outlook, and null without a sequence.
 * @param needsBenefit Whether being within the margin settles nothing, as for the primary metric.
 */
export function periodsToSettle(
  experiment: Experiment,
  { goal, margin, marginShare, average }: Judged,
  needsBenefit: boolean,
): number | null {
  const { periods } = average;
  const { estimate, sequence } = marginShare === undefined ? average : average.relative;
  if (estimate === null || sequence === null || goal === null) return null;
  const worse = goal === 'increase' ? -1 : 1;
  const [harm, tolerated] = [worse * estimate, marginShare ?? margin ?? 0];
  if (needsBenefit && harm >= 0 && harm <= tolerated) return Infinity;
  const share = shareToClear(estimate, sequence, needsBenefit && harm < 0 ? 0 : worse * tolerated);
  let [low, high] = [periods - 1, FURTHEST_OUTLOOK * periods];
  if (!(narrowing(experiment, periods, high) < share)) return Infinity;
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (narrowing(experiment, periods, middle) < share) high = middle;
    else low = middle;
  }
  return high - periods;
}

/** The share of its width at which a range about `estimate` no longer reaches `bound`. */
function shareToClear(estimate: number, [lower, upper]: Interval, bound: number): number {
  return (bound - estimate) / ((bound < estimate ? lower : upper) - estimate);
}
