/**
 * When a period is first shown. Time decides nothing else: what arrives afterwards revises it.
 * A period is shown once every record that was in the log at its due time has been stored.
 */
import type { Experiment } from '../experiment/experiment.js';
import { startOf } from '../experiment/schedule.js';
import type { PeriodTimes } from '../store/periods.js';

/** `dueAt` needs this many of the periods that follow. */
export const LOOK_AHEAD = 8;

/** The longest wait for the rest of a period whose events arrive after its time, as in a replay. */
const REPLAY_GRACE_MS = 1000;

/** `following` holds the stored periods after this one, ascending. */
export function dueAt(
  experiment: Experiment,
  times: PeriodTimes,
  following: readonly PeriodTimes[],
): number {
  const { periods } = experiment;
  const end = startOf(experiment, times.period + 1);
  if (end === null) return trafficEnd(times, following) + periods.grace;
  const due = end + periods.grace;
  if (times.changedAt <= due) return due;
  return Math.max(due, trafficEnd(times, following) + Math.min(periods.grace, REPLAY_GRACE_MS));
}

/**
 * When the traffic left a period: at its last event so far, or sooner if outcomes had moved on.
 * They have once the next period gets its first, or, where numbers have gaps, two later periods do.
 * So a single stray ends nothing, and neither does a period that opened before this one.
 */
function trafficEnd(times: PeriodTimes, following: readonly PeriodTimes[]): number {
  const since = times.openedAt ?? -Infinity;
  const later = following.flatMap(({ period, openedAt }) =>
    openedAt !== null && openedAt >= since ? { period, openedAt } : [],
  );
  const next = later.find(({ period }) => period === times.period + 1)?.openedAt;
  const second = later
    .map(({ openedAt }) => openedAt)
    .sort((a, b) => a - b)
    .at(1);
  return Math.min(times.changedAt, next ?? Infinity, second ?? Infinity);
}
