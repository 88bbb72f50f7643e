import { clockChanges } from '../../experiment/clock-changes.js';
import { clockOf } from '../../experiment/clock.js';
import { DAY } from '../../experiment/durations.js';
import type { Experiment } from '../../experiment/experiment.js';
import { plannedEndOf } from '../../experiment/life.js';
import { describePeriod } from '../../experiment/timeline.js';

/** How far ahead to look, for an experiment without a planned end; and how far at most. */
const [UNPLANNED, FURTHEST] = [183 * DAY, 732 * DAY];

/**
 * Before any data: whether a change of the clocks will move the draws' local time, in an experiment
 * that does not say which clock they follow. Null if not.
 */
export function clockWarning({ periods, design }: Experiment, now: number): string | null {
  const clock = clockOf(periods);
  if (clock === null || periods.clock !== undefined) return null;
  const end = plannedEndOf(periods);
  const until = end === null ? Math.max(now, clock.start) + UNPLANNED : clock.startOf(end) - 1;
  const change = clockChanges(
    periods.timezone,
    clock.start,
    Math.min(until, clock.start + FURTHEST),
  ).find(({ shift }) => shift % (design.hold * clock.length) !== 0);
  if (change === undefined) return null;
  return (
    `The clocks of ${periods.timezone} change in ${describePeriod({ periods }, clock.periodAt(change.at))}, and from then ` +
    'on draws are expected at another local time. If they keep their local time, set ' +
    '`periods.clock: local`, or outcomes will meet the wrong arms. If not, set `periods.clock: elapsed`.'
  );
}
