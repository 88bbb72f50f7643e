import type { MetricGoal } from '../experiment/experiment.js';
import type { Interval, Verdict } from './report.js';

/** Rests on the confidence sequence alone, so it may be read after every period. */
export function verdictOf(sequence: Interval | null, { goal, margin }: MetricGoal): Verdict {
  if (sequence === null) return 'collecting';
  const [worst, best] = goal === 'increase' ? sequence : [-sequence[1], -sequence[0]];
  if (best < -margin) return 'harm';
  return worst > 0 ? 'benefit' : 'inconclusive';
}
