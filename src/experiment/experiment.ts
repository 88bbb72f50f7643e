import type { OutcomeSettings } from './outcome.js';

/** An experiment as validated plain data, with every default filled in and every file read. */
export interface Experiment {
  readonly id: string;
  /** A unit's position in this list is its index everywhere else. */
  readonly units: readonly Unit[];
  readonly periods: Periods;
  readonly design: DesignSettings;
  readonly interference: Interference;
  /** The number of past periods whose assignments still matter. */
  readonly carryover: number;
  /** The user's names for the arms, or null for the default names. */
  readonly arms: Arms | null;
  readonly contrasts: readonly Contrast[];
  readonly metrics: readonly Metric[];
  /** The metrics' distinct `outcomeName`s. A position here is an outcome's index in cells. */
  readonly outcomes: readonly string[];
  readonly analysis: Analysis;
}

export interface Unit {
  readonly id: string;
  readonly group?: string;
  readonly cluster?: string;
  readonly stratum?: string;
  /** The first period in which the unit counts. Absent if it always has. */
  readonly from?: number;
  /** The first period in which it no longer counts. Absent if it stays. */
  readonly until?: number;
  /** It leaves inside period `until`, so it is still drawn, and a neighbour, in that period. */
  readonly leavesMidway?: boolean;
}

/** Instants are epoch milliseconds, and durations are milliseconds. */
export interface Periods {
  readonly start: number | null;
  readonly length: number | null;
  readonly washout: number;
  readonly cooldown: number;
  readonly grace: number;
  /** The number of the period that begins at `start`. */
  readonly first: number;
  /** The planned length, counted from `first`. */
  readonly count: number | null;
  readonly timezone: string;
  /** Absent means `elapsed`, and that the user has not said so. Read it with `clockOf`. */
  readonly clock?: 'elapsed' | 'local';
  /** How long before a period its assignments may be stamped. Absent means 0. */
  readonly assignmentLead?: number;
  /** The first period that is not in the experiment. Absent means null: read it with `endOf`. */
  readonly end?: number | null;
  /** Ascending in `from`; stretches may overlap. Absent means none. */
  readonly exclude?: readonly Exclusion[];
}

/** Periods that teach nothing: `from` up to, but without, `until`. */
export interface Exclusion {
  readonly from: number;
  readonly until: number;
  readonly reason: string | null;
}

/** How a chance or a number of treated units divides among the arms after control. Absent for two arms. */
export type ByArm = readonly number[];

/** Ascending in `from`. A constant is one step. The first step also covers earlier periods. */
export type Ramp = readonly RampStep[];

export interface RampStep {
  readonly from: number;
  readonly value: number;
  readonly byArm?: ByArm;
}

export interface DrawSchedule {
  /** Periods for which a draw is kept, counted from `periods.first`. */
  readonly hold: number;
  /** The ascending periods that begin with a new draw. Overrides `hold`. */
  readonly draws: readonly number[] | null;
}

export type DesignSettings = DrawSchedule &
  (
    | {
        readonly type: 'bernoulli';
        readonly probability: Ramp;
        /** Whether `fields.eligible` says where no coin was tossed. */
        readonly eligibility?: true;
      }
    | { readonly type: 'logged'; readonly of: 'treated' | 'given' }
    | { readonly type: 'cluster'; readonly probability: Ramp }
    | {
        readonly type: 'two-stage';
        readonly probability: Ramp;
        readonly high: number;
        readonly low: number;
        readonly byArm?: { readonly high: ByArm; readonly low: ByArm };
      }
    | { readonly type: 'complete'; readonly treated: number; readonly byArm?: ByArm }
    | { readonly type: 'stratified'; readonly treated: number; readonly byArm?: ByArm }
    | { readonly type: 'blocks'; readonly size: number; readonly by: 'unit' | 'cluster' }
  );

export type Interference =
  /** No estimate reads these `edges`: the `spillover` check tests the assumption on them. */
  | { readonly type: 'none'; readonly edges?: Int32Array }
  | { readonly type: 'group' }
  /** `edges` holds pairs of unit indexes, end to end. Repeats and self-loops are ignored. */
  | { readonly type: 'network'; readonly edges: Int32Array };

/** The values of the treatment field that mean each arm. */
export interface Arms {
  /** Those of all the arms but control. */
  readonly treated: readonly string[];
  readonly control: readonly string[];
  /** The arms after control, in order. Absent if the only one is called `treated`. */
  readonly named?: readonly NamedArm[];
}

export interface NamedArm {
  readonly name: string;
  readonly values: readonly string[];
}

export interface Bounds {
  readonly gt?: number;
  readonly gte?: number;
  readonly lt?: number;
  readonly lte?: number;
}

/**
 * What must hold for a unit in one period. Treated and control are the contrast's two arms, and
 * every unit that a condition reads must be in one of them.
 */
export interface Condition {
  readonly own?: 0 | 1;
  /** Treated neighbours. */
  readonly count?: Bounds;
  /** Their fraction; for a unit without neighbours, its own arm. */
  readonly share?: Bounds;
}

/** Exactly `carryover + 1` conditions, oldest first. */
export type Exposure = readonly Condition[];

/** Two arms' indexes. */
export type ArmPair = readonly [arm: number, against: number];

export interface Contrast {
  readonly id: string;
  readonly treated: Exposure;
  readonly control: Exposure;
  /** 1 for each unit of the segment that the contrast is limited to, or null for all units. */
  readonly segment: Uint8Array | null;
  /** Selects the additive estimator, for the total effect. Absent means that nothing is assumed. */
  readonly assume?: 'additive';
  /** The arms that its conditions call treated and control. Read them with `comparedArms`. */
  readonly arms?: ArmPair;
}

/** A metric that reads one outcome. */
export interface OutcomeMetric extends MetricGoal, OutcomeSettings {
  readonly kind: 'sum' | 'count' | 'reading' | 'mean';
}

/** `numerator` and `denominator` are the ids of `sum`, `count` or `reading` metrics. */
export interface RatioMetric extends MetricGoal {
  readonly kind: 'ratio';
  readonly numerator: string;
  readonly denominator: string;
}

export type Role = 'primary' | 'guardrail' | 'secondary';

export interface MetricGoal {
  readonly id: string;
  readonly goal: 'increase' | 'decrease';
  /** The harm that is tolerated, in the metric's units. */
  readonly margin: number;
  /** In place of `margin`, which is then 0: that harm as a share of the baseline's size. */
  readonly marginShare?: number;
  /** As the user gave it. Read it with `rolesOf`. */
  readonly role?: Role;
  /** How long after its end a period is first estimated. Absent means 0: read it with `maturityOf`. */
  readonly maturity?: number;
}

export type Metric = OutcomeMetric | RatioMetric;

export interface Analysis {
  readonly confidence: number;
  readonly slack: number;
  readonly adjustment: 'forecast' | 'none';
  readonly variance: 'auto' | 'upper' | 'lower';
  readonly correction: 'none' | 'bonferroni';
  /** Of the periods in the average. Absent means the default: read it with `weightingOf`. */
  readonly weighting?: 'precision' | 'equal';
  readonly shrinkage: Shrinkage;
}

export interface Shrinkage {
  readonly window: number;
  readonly weights: 'pooled' | 'plug-in';
  readonly interval: 'gaussian' | 'chebyshev';
  readonly epsilon: number | null;
  readonly maxBias: number | null;
}
