/** What the server hands to the page's script. These shapes are private to the two. */
import type { Check, EventCounts, Interval, Verdict } from '../estimators/report.js';
import type { Anchor } from '../experiment/clock.js';

export interface ResultView {
  readonly metric: string;
  readonly contrast: string;
  readonly verdict: Verdict;
  readonly headline: string;
  readonly explanation: string;
  /** Says that the alarm for recent harm stands. */
  readonly recentHarm: string | null;
  /** What the estimate assumes, and how it is weighted. */
  readonly caveats: readonly string[];
  /** Short labelled figures, already formatted. */
  readonly facts: readonly (readonly [label: string, value: string])[];
  readonly estimate: number | null;
  readonly sequence: Interval | null;
}

export interface ExperimentView {
  readonly id: string;
  /** Changes whenever the history does. */
  readonly version: string;
  readonly lastPeriod: number | null;
  /** Says that the estimates are from before a change of configuration. */
  readonly rebuilding: string | null;
  readonly excluded: readonly string[];
  /** The result that most needs attention. */
  readonly lead: Pick<ResultView, 'verdict' | 'headline' | 'recentHarm'>;
  readonly design: string;
  readonly progress: string;
  readonly skipped: string | null;
  readonly publishedAt: number | null;
  /** A new period should have come by now. */
  readonly overdue: boolean;
  readonly revisions: number;
  readonly checks: readonly Check[];
  readonly results: readonly ResultView[];
}

export interface RejectedView {
  readonly at?: number;
  readonly origin: string;
  readonly reason: string;
  readonly message: string;
  readonly text: string;
}

export interface Overview {
  readonly now: number;
  /** What is wrong with the monitor itself, as a sentence. */
  readonly problem: string | null;
  /** The most urgent first. */
  readonly experiments: readonly ExperimentView[];
  readonly events: EventCounts | null;
  readonly rejected: readonly RejectedView[];
}

export type Column = (number | null)[];

export interface Band {
  readonly estimate: Column;
  readonly lower: Column;
  readonly upper: Column;
}

/** The periods from `from` up to, but without, `until`. */
export interface Stretch {
  readonly from: number;
  readonly until: number;
}

export interface ResultHistory {
  readonly periods: number[];
  /** Where the alarm for recent harm stood. */
  readonly alarms: readonly Stretch[];
  readonly effect: Band;
  readonly shrunk: Band;
  readonly running: Band;
}

export interface AssignmentMap {
  readonly periods: readonly number[];
  /** Each unit shown, with one digit a period: the arm's code in `experiment/cells.ts`. */
  readonly rows: readonly (readonly [unit: string, arms: string])[];
  readonly totalUnits: number;
}

export interface PeriodClock {
  readonly anchors: readonly Anchor[];
  readonly length: number;
  readonly timezone: string;
}

export interface History {
  readonly clock: PeriodClock | null;
  /** In the order of the experiment's results. */
  readonly results: readonly ResultHistory[];
  readonly map: AssignmentMap;
}

/** Embedded in the document. A saved report carries everything; the live page fetches the rest. */
export type PageData =
  | { readonly mode: 'live'; readonly overview: Overview | null }
  | {
      readonly mode: 'saved';
      readonly overview: Overview;
      readonly histories: readonly (readonly [experiment: string, history: History])[];
    };
