/** When an experiment reaches `periods.end`, or without one `periods.count`. */
import type { Experiment } from './experiment.js';
import { includedBetween, plannedEndOf } from './life.js';
import { startOf } from './schedule.js';

/** When its last period is due; Infinity without a plan or a clock. */
export function endTimeOf(experiment: Experiment): number {
  const end = plannedEndOf(experiment.periods);
  return ((end === null ? null : startOf(experiment, end)) ?? Infinity) + experiment.periods.grace;
}

/** By the periods shown, or by the clock. */
export function hasEnded(experiment: Experiment, lastShown: number | null, now: number): boolean {
  const { periods } = experiment;
  const end = plannedEndOf(periods);
  if (end === null) return false;
  return (
    (lastShown !== null && includedBetween(periods, lastShown + 1, end) === 0) ||
    now >= endTimeOf(experiment)
  );
}
