/** A breakdown: effects by unit and by time, and the metrics themselves. No decision rests on it. */
import type { Interval } from '../report.js';

/** The effect in a part of the cells. All but `periods` is null if they are too few for an interval. */
export interface Slice {
  readonly periods: number;
  readonly estimate: number | null;
  /** For one look at this slice alone. */
  readonly interval: Interval | null;
  readonly baseline: number | null;
  readonly relative: { readonly estimate: number | null; readonly interval: Interval | null };
}

export interface ResultBreakdown {
  readonly metric: string;
  readonly contrast: string;
  /** Those that it rests on: the latest, if the experiment has more than a breakdown reads. */
  readonly periods: number;
  /** As in the result. */
  readonly allPeriods: number;
  readonly units: number;
  /** Only the first, if there are many. */
  readonly byUnit: readonly (Slice & { readonly unit: string })[];
  /** By the hour in which a period begins. Empty without a clock, or for periods of over 12 hours. */
  readonly byHour: readonly (Slice & { readonly hour: number })[];
  /** Monday is 1. Empty without a clock, or for periods of over a day. */
  readonly byWeekday: readonly (Slice & { readonly weekday: number })[];
}

/** A metric over all units, whatever their arms: the total of a sum or a count, and else the mean. */
export interface MetricCourse {
  readonly metric: string;
  readonly periods: readonly number[];
  readonly values: readonly (number | null)[];
}

export interface Breakdown {
  readonly lastPeriod: number | null;
  readonly metrics: readonly MetricCourse[];
  /** In the order of the report's results. */
  readonly results: readonly ResultBreakdown[];
}
