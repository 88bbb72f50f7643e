/** Which periods are in an experiment. */
import type { Exclusion, Periods } from './experiment.js';

/** The first period that is not in the experiment; Infinity while it has no end. */
export function endOf({ end }: Periods): number {
  return end ?? Infinity;
}

/** Whether a period's cells are read: it is before the end, and is not excluded. */
export function isIncluded(periods: Periods, period: number): boolean {
  return includedBetween(periods, period, period + 1) === 1;
}

/** The number of included periods from `from` up to, but without, `until`. */
export function includedBetween(periods: Periods, from: number, until: number): number {
  const limit = Math.min(until, endOf(periods));
  let [count, next] = [0, from];
  for (const stretch of periods.exclude ?? []) {
    if (stretch.from >= limit) break;
    count += Math.max(0, stretch.from - next);
    next = Math.max(next, stretch.until);
  }
  return count + Math.max(0, limit - next);
}

/** The first period from `period` on that is not excluded. */
export function nextIncluded({ exclude = [] }: Periods, period: number): number {
  return exclude.reduce(
    (next, { from, until }) => (from <= next ? Math.max(next, until) : next),
    period,
  );
}

/** A copy of the excluded stretches, for a report. */
export function exclusionsOf({ exclude = [] }: Periods): Exclusion[] {
  return exclude.map((stretch) => ({ ...stretch }));
}
