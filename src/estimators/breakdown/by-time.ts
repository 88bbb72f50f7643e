/** The ATEC over the periods of one hour of day or one weekday, with the average's own variance. */
import { offsetAt } from '../../experiment/clock-changes.js';
import { clockOf } from '../../experiment/clock.js';
import { DAY } from '../../experiment/durations.js';
import type { Periods } from '../../experiment/experiment.js';
import { memo } from '../../experiment/memo.js';
import type { IntervalRule } from '../inference/intervals.js';
import { addPeriod, EMPTY_TALLY, type Tally } from '../inference/tally.js';
import { sizesOf } from '../overlap/unseen.js';
import type { ResultState } from '../result.js';
import type { Terms } from '../terms/terms.js';
import type { Slice } from './shapes.js';
import { sliceOf } from './slice.js';

/** Gives a period's group. Null if periods have none. */
export type Grouping = ((period: number) => number) | null;

export function hourOfDay(periods: Periods): Grouping {
  return byWallTime(periods, DAY / 2, 0, (time) => time.getUTCHours());
}

/** By a period's middle, so that a day stays itself when a change of the clocks moves its start. */
export function weekday(periods: Periods): Grouping {
  return byWallTime(periods, DAY, 0.5, (time) => time.getUTCDay() || 7);
}

function byWallTime(
  periods: Periods,
  longest: number,
  share: number,
  read: (time: Date) => number,
): Grouping {
  const clock = clockOf(periods);
  if (clock === null || clock.length > longest) return null;
  const known = new Map<number, number>();
  const groupOf = (period: number): number => {
    const time = clock.startOf(period) + share * clock.lengthOf(period);
    return read(new Date(time + offsetAt(periods.timezone, time)));
  };
  return (period) => memo(known, period, () => groupOf(period));
}

export class TimeSums {
  private readonly groups = new Map<number, { tally: Tally; periods: number }>();

  constructor(private readonly groupOf: Grouping) {}

  /** `result` has just been given `terms`. */
  add({ window, weights, volumes }: ResultState, terms: Terms): void {
    const { groupOf } = this;
    if (groupOf === null) return;
    const group = groupOf(terms.period);
    const weightOf = (period: number): number =>
      groupOf(period) === group ? (weights.get(period) ?? 0) : 0;
    const current = window[window.length - 1];
    const weight = weightOf(terms.period);
    const sizes = weight === 1 ? current.own.sizes : sizesOf(terms, volumes, weight);
    const { tally, periods } = this.groups.get(group) ?? { tally: EMPTY_TALLY, periods: 0 };
    this.groups.set(group, {
      tally: addPeriod(tally, { ...current, own: { ...current.own, sizes } }, weightOf),
      periods: periods + 1,
    });
  }

  /** Ascending in the group. */
  slices(rule: IntervalRule): [group: number, slice: Slice][] {
    return [...this.groups]
      .sort(([a], [b]) => a - b)
      .map(([group, { tally, periods }]) => [group, sliceOf(tally, periods, rule)]);
  }
}
