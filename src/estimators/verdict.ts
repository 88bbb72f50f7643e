import type { MetricGoal } from '../experiment/experiment.js';
import type { Interval, Verdict } from './report.js';

/**
 * A verdict is reached by the confidence sequence alone, so it may be read after every period. The
 * error rate covers the sequence's first crossing, after which it may cross back and forth. So a
 * verdict stands for as long as the narrower interval for one look supports it.
 */
export function verdictOf(
  standing: Verdict,
  sequence: Interval | null,
  interval: Interval | null,
  metric: MetricGoal,
): Verdict {
  if (sequence === null) return 'collecting';
  return interval && verdictShownBy(interval, metric) === standing && standing !== 'inconclusive'
    ? standing
    : verdictShownBy(sequence, metric);
}

export function verdictShownBy([lower, upper]: Interval, { goal, margin }: MetricGoal): Verdict {
  const [worst, best] = goal === 'increase' ? [lower, upper] : [-upper, -lower];
  if (best < -margin) return 'harm';
  return worst > 0 ? 'benefit' : 'inconclusive';
}
