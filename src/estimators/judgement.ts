/** Brings a result's verdict, and its finding for the decision, up to date with its estimates. */
import { nextFinding } from './decision/finding.js';
import { isAlarmingForGood } from './harm/recent-harm.js';
import { boundsOf, type GainBounds } from './inference/margin.js';
import { sequenceOf } from './inference/sequence.js';
import { verdictOf } from './inference/verdict.js';
import { isPoor, judgedPeriodsOf, overlapOf } from './overlap/overlap.js';
import type { ResultState } from './result.js';

/** `invalid` says that a check has failed. */
export function judge(state: ResultState, period: number, invalid: boolean): ResultState {
  const { model, metric, rule, total, rho, budget, detector, latest } = state;
  const interval = boundsOf(state, (estimate) => estimate.interval);
  const sequenceAt = (alpha: number): GainBounds | null =>
    boundsOf(state, (estimate) => sequenceOf(estimate, total.weight, rho, { ...rule, alpha }));
  const verdict = invalid ? 'invalid' : verdictOf(state.verdict, sequenceAt(rule.alpha), interval);
  const planned = judgedPeriodsOf(model.experiment.periods);
  const finding = budget
    ? nextFinding(state.finding, budget, {
        period,
        invalid,
        poorOverlap: state.poorOverlap,
        isOutOfReach: () =>
          isPoor(overlapOf(model, state.probabilities), Math.max(planned, state.periods)),
        hasMargin: metric.margin > 0 || metric.marginShare !== undefined,
        interval,
        sequenceAt,
        isAlarmingAt: (alpha) =>
          detector.alarm !== null && isAlarmingForGood(detector, state.periods / planned, alpha),
      })
    : state.finding;
  return {
    ...state,
    verdict,
    verdictSince: verdict === state.verdict ? (state.verdictSince ?? period) : period,
    finding,
    latest: invalid && latest?.period === period ? { ...latest, recentHarm: false } : latest,
  };
}
