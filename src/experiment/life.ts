/** Which periods are in an experiment. */
import type { Exclusion, Periods } from './experiment.js';

/** The first period that is not in the experiment; Infinity while it has no end. */
export function endOf({ end }: Periods): number {
  return end ?? Infinity;
}

/** Whether a period's cells are read: it is before the end, and is not excluded. */
export function isIncluded(periods: Periods, period: number): boolean {
  return period < endOf(periods) && !isExcluded(periods, period);
}

export function isExcluded({ exclude = [] }: Periods, period: number): boolean {
  return exclude.some(({ from, until }) => from <= period && period < until);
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

/** The included periods up to `periods.end`, or else `periods.count`; null with neither. */
export function plannedPeriodsOf(periods: Periods): number | null {
  const end = plannedEndOf(periods);
  return end === null ? null : Math.max(1, includedBetween(periods, periods.first, end));
}

/** The period after the last one that is planned; null if there is no plan. */
export function plannedEndOf({ end, first, count }: Periods): number | null {
  return end ?? (count === null ? null : first + count);
}

/** A copy of the excluded stretches, for a report. */
export function exclusionsOf({ exclude = [] }: Periods): Exclusion[] {
  return exclude.map((stretch) => ({ ...stretch }));
}

/** The periods from `from` up to, but without, `until`, in words. */
export function describeStretch(from: number, until: number): string {
  return until === from + 1 ? `period ${from}` : `periods ${from} to ${until - 1}`;
}
