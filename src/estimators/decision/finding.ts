/** What one result shows at the decision's error rates, period by period. */
import type { GainBounds } from '../inference/margin.js';
import type { Finding } from '../report.js';
import type { Budget } from './budget.js';

/** A result after a period, as the decision's tests read it. */
export interface Standing {
  readonly period: number;
  /** Whether a check has failed. */
  readonly invalid: boolean;
  /** Whether much of the volume is unseen. */
  readonly poorOverlap: boolean;
  /** Whether the design gives many units an exposure so seldom that waiting will not help. */
  readonly isOutOfReach: () => boolean;
  readonly hasMargin: boolean;
  /** For one look. */
  readonly interval: GainBounds | null;
  readonly sequenceAt: (alpha: number) => GainBounds | null;
  readonly isAlarmingAt: (alpha: number) => boolean;
}

export const NO_FINDING: Finding = { status: 'collecting', since: null };

export function isHarm({ status }: Finding): boolean {
  return status === 'harm' || status === 'recent-harm';
}

/** Harm is kept for good: the error rate covers its first showing, and a stop must not flap. */
export function nextFinding(before: Finding, budget: Budget, evidence: Standing): Finding {
  if (isHarm(before)) return before;
  const status = statusOf(before.status, budget, evidence);
  return status === before.status && before.since !== null
    ? before
    : { status, since: evidence.period };
}

function statusOf(
  standing: Finding['status'],
  budget: Budget,
  { invalid, poorOverlap, isOutOfReach, hasMargin, interval, sequenceAt, isAlarmingAt }: Standing,
): Finding['status'] {
  if (invalid) return 'invalid';
  if ((sequenceAt(budget.harm)?.headroom[1] ?? 0) < 0) return 'harm';
  if (poorOverlap) return 'poor-overlap';
  if (isAlarmingAt(budget.recentHarm)) return 'recent-harm';
  const sequence = sequenceAt(budget.ship);
  if (sequence === null) return isOutOfReach() ? 'poor-overlap' : 'collecting';
  // As with a verdict, what the sequence has shown stands while the interval supports it.
  const isShown = (bound: keyof GainBounds, stands: boolean): boolean =>
    sequence[bound][0] > 0 || (stands && interval !== null && interval[bound][0] > 0);
  if (isShown('gain', standing === 'benefit')) return 'benefit';
  const wasWithin = standing === 'benefit' || standing === 'within-margin';
  return hasMargin && isShown('headroom', wasWithin) ? 'within-margin' : 'inconclusive';
}
