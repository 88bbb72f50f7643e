/** How an experiment's error rate is shared among the tests behind its decision: Bonferroni's way. */
import type { Contrast, Experiment, Metric } from '../../experiment/experiment.js';
import { decidingContrasts, rolesOf } from '../../experiment/roles.js';
import type { IntervalRule } from '../inference/intervals.js';

/** The error rates of one result's tests. None is above that of the result's own verdict. */
export interface Budget {
  /** Of the two-sided sequence whose worse side stops the treatment. */
  readonly harm: number;
  /** Of the alarm that stops it, over all time. */
  readonly recentHarm: number;
  /** Of the two-sided sequence that shows a benefit, or a guardrail within its margin. */
  readonly ship: number;
}

/** Null for a result that the decision does not rest on. */
export function budgetOf(
  experiment: Experiment,
  metric: Metric,
  contrast: Contrast,
  rule: IntervalRule,
): Budget | null {
  const roles = rolesOf(experiment.metrics);
  const metrics = experiment.metrics.filter((_, at) => roles[at] !== 'secondary');
  const contrasts = decidingContrasts(experiment);
  if (!metrics.includes(metric) || !contrasts.some(({ id }) => id === contrast.id)) return null;
  const alpha = 1 - experiment.analysis.confidence;
  const each = alpha / (2 * metrics.length * contrasts.length);
  return {
    // A normal mixture of level a is crossed on one given side with a chance of at most a / (2 - a).
    harm: Math.min(rule.alpha, (2 * each) / (1 + each)),
    recentHarm: Math.min(rule.alpha, each),
    // Shipping needs all of an arm's metrics at once, so only the arms multiply its chances.
    ship: Math.min(rule.alpha, alpha / contrasts.length),
  };
}
