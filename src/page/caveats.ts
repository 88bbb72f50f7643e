/** What a verdict alone does not tell, in the words that the page and the terminal share. */
import type { PeriodEstimate, Result } from '../estimators/report.js';
import type { Stretch } from './view.js';

type Summary = Omit<Result, 'periods'>;

const ADDITIVE =
  'This assumes that the effects of the coins add up, which is wrong where spillover has a threshold or saturates.';
const PRECISION =
  'This is a weighted average: periods count for less where the ramp makes them less precise.';

export function caveatsOf({ assume, average }: Summary): string[] {
  return [
    ...(assume === 'additive' ? [ADDITIVE] : []),
    ...(average.weighting === 'precision' ? [PRECISION] : []),
  ];
}

/** Null unless the alarm stands. */
export function describeRecentHarm({ recentHarm, verdict, metric }: Summary): string | null {
  if (!recentHarm) return null;
  const alarm = `The alarm for recent harm to ${metric} has stood since period ${recentHarm.period}.`;
  if (verdict === 'harm') return alarm;
  return `${alarm} The verdict is about the whole run, so it is slow to show a change for the worse.`;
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
