/** What the page's script and the terminal are handed. These shapes are private to the project. */
import type { Breakdown } from '../estimators/breakdown/shapes.js';
import type {
  ArmDecision,
  Check,
  Decision,
  EventCounts,
  Interval,
  Verdict,
} from '../estimators/report.js';
import type { PeriodClock } from '../experiment/dates.js';

/** A short labelled figure, already formatted. */
export type Fact = readonly [label: string, value: string];

/** A number and its range, already formatted. */
export interface Figure {
  readonly value: string;
  readonly range: string | null;
}

export interface Badge {
  readonly label: string;
  readonly tone: 'good' | 'bad' | 'caution' | 'neutral';
}

export interface ResultView {
  /** Its place in the report's results. */
  readonly index: number;
  readonly metric: string;
  readonly contrast: string;
  /** The metric, and the contrast unless that goes without saying. */
  readonly name: string;
  /** Its role, and its margin if it has one. */
  readonly role: string;
  /** What an amount is counted over, such as "per event". */
  readonly scale: string;
  /** What the chart of the metric itself shows. */
  readonly course: string;
  readonly verdict: Verdict;
  readonly badges: readonly Badge[];
  /** In the order of its table's headings. */
  readonly figures: readonly Figure[];
  /** The range for one look. */
  readonly oneLook: string;
  readonly headline: string;
  readonly explanation: string;
  /** Says that the alarm for recent harm stands. */
  readonly recentHarm: string | null;
  readonly facts: readonly Fact[];
  /** Null where the numbers are not to be believed. */
  readonly estimate: number | null;
  readonly relative: number | null;
  readonly sequence: Interval | null;
}

/** All metrics under one contrast. */
export interface ContrastView {
  readonly id: string;
  /** What it compares. Null for the only contrast that is shipping. */
  readonly about: string | null;
  readonly results: readonly ResultView[];
}

export interface TableView {
  readonly title: string;
  readonly introduction: string;
  readonly headings: readonly string[];
  readonly contrasts: readonly ContrastView[];
  readonly notes: readonly string[];
}

export interface ProgressView {
  /** Of the plan. Null without one. */
  readonly share: number | null;
  readonly facts: readonly Fact[];
  /** How much longer a verdict should take. */
  readonly outlook: readonly string[];
}

export interface ExperimentView {
  readonly id: string;
  /** Changes whenever the history does. */
  readonly version: string;
  readonly lastPeriod: number | null;
  readonly decision: Decision;
  /** The decision, with the arm that it names. */
  readonly title: string;
  readonly reason: string;
  /** With several treatments whose reasons differ. */
  readonly arms: readonly ArmDecision[];
  readonly progress: ProgressView;
  /** Says that the estimates are from before a change of configuration. */
  readonly rebuilding: string | null;
  readonly excluded: readonly string[];
  readonly design: string;
  readonly skipped: string | null;
  readonly publishedAt: number | null;
  /** A new period should have come by now. */
  readonly overdue: boolean;
  readonly revisions: number;
  /** Those that call for a look, the worst first. */
  readonly troubled: readonly Check[];
  readonly passed: readonly Check[];
  readonly untested: readonly Check[];
  /** The total effects, on which the decision rests. */
  readonly shipping: TableView | null;
  readonly others: TableView | null;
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

export type ChartColumn = (number | null)[];

export interface Band {
  readonly estimate: ChartColumn;
  readonly lower: ChartColumn;
  readonly upper: ChartColumn;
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

export const MAP_UNKNOWN = '.';
export const MAP_CONFLICT = '!';

export interface AssignmentMap {
  readonly periods: readonly number[];
  /** By index; control is the first. */
  readonly arms: readonly string[];
  /** Each unit shown, with one character a period: its arm's index, or one of the two above. */
  readonly rows: readonly (readonly [unit: string, arms: string])[];
  readonly totalUnits: number;
}

export interface PageHistory {
  readonly clock: PeriodClock | null;
  readonly excluded: readonly Stretch[];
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
      readonly details: readonly {
        readonly id: string;
        readonly history: PageHistory;
        readonly breakdown: Breakdown | null;
      }[];
    };
