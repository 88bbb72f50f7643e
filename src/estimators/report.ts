/** The shapes of the report. What is undefined is null: never NaN, and never a stand-in 0. */

import type { Exclusion, MetricGoal, Role } from '../experiment/experiment.js';
import { copyOf } from './copy.js';

export type Interval = readonly [lower: number, upper: number];

export const VERDICTS = ['collecting', 'inconclusive', 'benefit', 'harm', 'invalid'] as const;
export type Verdict = (typeof VERDICTS)[number];

export const DECISIONS = ['continue', 'ship', 'stop', 'no-gain', 'investigate'] as const;
export type Decision = (typeof DECISIONS)[number];

/** The decision on one of several treatments, against control. */
export interface ArmDecision {
  readonly arm: string;
  readonly decision: Decision;
  readonly reason: string;
}

export interface Decided {
  readonly decision: Decision;
  /** Why, for people to read. Its wording may change. */
  readonly reason: string;
  /** With several treatments: the one to `stop` or `ship`. */
  readonly arm?: string;
  /** With several treatments: the decision on each. */
  readonly arms?: readonly ArmDecision[];
}

/** What a result shows at the decision's error rates, which are stricter than its verdict's. */
export interface Finding {
  /** `harm` and `recent-harm` are never taken back by later periods. */
  readonly status: Verdict | 'within-margin' | 'recent-harm' | 'poor-overlap';
  /** The period since which it has held. */
  readonly since: number | null;
  /** When that period began, in ISO 8601 with the offset of the experiment's zone. Absent without a clock. */
  readonly sinceTime?: string;
}

export const CHECK_STATUSES = ['ok', 'warning', 'failed'] as const;

export interface Check {
  readonly id: string;
  /** `failed` means that the randomisation is broken, and makes every verdict `invalid`. */
  readonly status: (typeof CHECK_STATUSES)[number];
  readonly message: string;
  /** Present where it is `ok` only for want of anything to test. */
  readonly untested?: true;
}

/** Why an estimate has no interval. */
export const REASONS_WITHHELD = [
  'no-estimate',
  'variance-not-positive',
  'too-few-observations',
  'poor-overlap',
] as const;

export interface Estimate {
  readonly estimate: number | null;
  readonly variance: number | null;
  readonly interval: Interval | null;
  /** Why the interval is null; or `pooled-variance`, for a TEC that borrows its neighbours'. */
  readonly note?: (typeof REASONS_WITHHELD)[number] | 'pooled-variance';
}

export interface ShrunkEstimate extends Estimate {
  /** Oldest first. */
  readonly weights: readonly number[];
  readonly epsilon: number;
  readonly biasBound: number;
}

/** One result in one period. The top-level estimate is the TEC. */
export interface PeriodEstimate extends Estimate {
  readonly period: number;
  readonly exposed: { readonly treated: number; readonly control: number };
  /** Units of the population that dropped out of this period. */
  readonly dropped: { readonly unknownAssignment: number; readonly missingReading: number };
  readonly shrunk: ShrunkEstimate;
  /** The average up to and including this period. */
  readonly running: { readonly estimate: number | null; readonly sequence: Interval | null };
  /** Its weight in that average. Absent where it is 1. */
  readonly weight?: number;
  /** Whether the alarm for recent harm stood after this period. */
  readonly recentHarm: boolean;
}

/** The ATEC. */
export interface Average extends Estimate {
  readonly periods: number;
  /** Present where a ramp gives periods other weights than 1, so that this is a weighted mean. */
  readonly weighting?: 'precision';
  /** Valid however often one looks. Null while collecting. */
  readonly sequence: Interval | null;
  /** The metric's level under the control exposure. */
  readonly baseline: number | null;
  /** The effect as a fraction of the baseline's size: 0.05 is +5%. */
  readonly relative: {
    readonly estimate: number | null;
    readonly interval: Interval | null;
    /** Valid however often one looks, and allows for the baseline being an estimate too. */
    readonly sequence: Interval | null;
  };
}

/** One metric under one contrast, without its history. */
export interface ResultSummary {
  readonly metric: string;
  readonly contrast: string;
  /** With more than two arms: the one whose effect this is, and the one that it is set against. */
  readonly arm?: string;
  readonly against?: string;
  readonly role: Role;
  /** This and `margin` are null only in estimates that release 0.1.0 stored. */
  readonly goal: MetricGoal['goal'] | null;
  /** The harm that is tolerated, in the metric's units. It is 0 beside a `marginShare`. */
  readonly margin: number | null;
  /** Present where that harm is a share of the baseline's size: 0.02 is 2%. */
  readonly marginShare?: number;
  /** Null if the decision does not rest on this result. */
  readonly finding: Finding | null;
  /** Present if the estimates hold only where the effects of the coins add up. */
  readonly assume?: 'additive';
  /** The size of the contrast's population. */
  readonly units: number;
  readonly verdict: Verdict;
  /** The period since which the verdict has held. */
  readonly verdictSince: number | null;
  /** The standing alarm for harm that began lately, with the period in which it was raised. */
  readonly recentHarm: { readonly period: number } | null;
  /** Periods left out at the start, while the forecast had no history. */
  readonly warmUp: number;
  /** The latest periods, which wait for the metric's `maturity`. Absent if it has none. */
  readonly maturing?: number;
  readonly average: Average;
  readonly latest: PeriodEstimate | null;
}

/** An experiment without its history: small, whatever the number of periods. */
export interface ExperimentSummary extends Decided {
  readonly id: string;
  /** Whether `periods.end`, or without one `periods.count`, is reached. */
  readonly ended: boolean;
  /** Present once obeying a `stop` has failed a check: the period since which all are in control. */
  readonly switchedOff?: number;
  /** The last period that was read. */
  readonly lastPeriod: number | null;
  /** Periods without assignments between the first and the last; at most the first 1,000. */
  readonly skipped: readonly number[];
  /** The stretches of `periods.exclude`, as period numbers. */
  readonly excluded: readonly Exclusion[];
  /** True while the monitor still shows the estimates from before a change of configuration. */
  readonly rebuilding: boolean;
  readonly checks: readonly Check[];
  /** By metric, then by contrast. */
  readonly results: readonly ResultSummary[];
}

/** What one period adds to each result, in the order of `results`; null where it adds nothing. */
export type PeriodRow = readonly (PeriodEstimate | null)[];

export interface Result extends Omit<ResultSummary, 'latest'> {
  readonly periods: readonly PeriodEstimate[];
}

export interface ExperimentReport extends Omit<ExperimentSummary, 'results'> {
  readonly results: readonly Result[];
}

export interface EventCounts {
  readonly accepted: number;
  readonly duplicate: number;
  /** Neither counted nor at fault, such as events after `periods.end`. Absent when 0. */
  readonly ignored?: number;
  /** By reason. */
  readonly rejected: Readonly<Record<string, number>>;
}

export interface Report {
  readonly experiments: readonly ExperimentReport[];
  readonly events: EventCounts;
}

/**
 * Joins a summary with the rows of all its periods, oldest first, and shares nothing with either.
 * Rows later than a result's `latest` are ones that the summary has gone back on.
 */
export function assembleReport(
  summary: ExperimentSummary,
  rows: readonly PeriodRow[],
): ExperimentReport {
  const results = summary.results.map((result, index): Result => {
    const { latest, ...standing } = result;
    const last = latest?.period ?? -Infinity;
    const periods = rows.flatMap((row) => row[index] ?? []).filter(({ period }) => period <= last);
    return { ...standing, periods };
  });
  return copyOf({ ...summary, results });
}
