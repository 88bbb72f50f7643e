/** What a verdict alone does not tell, in the words that the page and the terminal share. */
import type { PeriodEstimate } from '../estimators/report.js';
import type { ShownResult } from './circumstances.js';
import type { Timeline } from '../experiment/timeline.js';
import type { Stretch } from './view.js';

const ADDITIVE =
  'This assumes that the effects of the coins add up, which is wrong where spillover has a threshold or saturates.';
const PRECISION =
  'This is a weighted average: periods count for less where the ramp makes them less precise.';

export function caveatsOf({ assume, average }: ShownResult): string[] {
  return [
    ...(assume === 'additive' ? [ADDITIVE] : []),
    ...(average.weighting === 'precision' ? [PRECISION] : []),
  ];
}

/** Null unless an estimate lacks its range for a reason that waiting may not mend. */
export function whyNoRange({ average: { note, periods, estimate } }: ShownResult): string | null {
  if (periods === 0) return null;
  switch (note) {
    case 'variance-not-positive':
      return 'the estimated variance is not positive, so there is no range.';
    case 'too-few-observations':
      return `too few observations for ${estimate === null ? 'an estimate' : 'a range'}.`;
    case 'poor-overlap':
      return 'much of the volume has hardly been exposed, so the estimate may have the wrong sign, and is not shown. See the overlap check.';
    case 'no-estimate':
      return 'the denominator is not positive under both exposures, so there is no estimate.';
    default:
      return null;
  }
}

/** Whether the average hides a harm that began lately, and so does not say what shipping would do. */
export function hasTurned({ recentHarm, verdict }: ShownResult): boolean {
  return Boolean(recentHarm) && verdict !== 'harm';
}

/** Null unless the alarm stands. */
export function describeRecentHarm(
  { recentHarm, verdict }: ShownResult,
  name: string,
  timeline: Timeline,
): string | null {
  if (!recentHarm) return null;
  const alarm = `The alarm for recent harm to ${name} has stood since ${timeline.period(recentHarm.period)}.`;
  if (verdict === 'harm') return alarm;
  return `${alarm} The verdict and the figures are averages over the whole run, so they may flatter what the treatment does now.`;
}

/** The stretches in which the alarm stood. A period without an estimate does not end one. */
export function alarmsIn(estimates: readonly PeriodEstimate[]): Stretch[] {
  const stretches: Stretch[] = [];
  estimates.forEach(({ period, recentHarm }, index) => {
    if (!recentHarm) return;
    const open = estimates[index - 1]?.recentHarm ? stretches.pop() : undefined;
    stretches.push({ from: open?.from ?? period, until: period + 1 });
  });
  return stretches;
}
