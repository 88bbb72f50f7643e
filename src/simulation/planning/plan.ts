import { assertEstimable } from '../../estimators/diagnosis.js';
import { intervalRuleOf } from '../../estimators/intervals.js';
import type { PeriodCells } from '../../experiment/cells.js';
import type { Contrast, Experiment, Metric } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import { levelOf, pooled } from '../truth.js';
import { usableHistory } from './history.js';
import { detectableEffect, type Detection, detection, runsToSize } from './power.js';
import type { Trial } from './rerun.js';

export interface PlanOptions {
  readonly power: number;
  readonly runs: number;
  readonly seed: number;
  /** Default: `periods.count`, or else the length of the history. */
  readonly periods?: number;
  /** Default: the configured schedule, 1, and multiples of `carryover + 1`. */
  readonly holds?: readonly number[];
  /** Effects to try as well, as fractions of the baseline. */
  readonly effects?: readonly number[];
  readonly onProgress?: (done: number, total: number) => void;
}

export interface Plan {
  readonly id: string;
  /** The stretch of past periods that was used. */
  readonly history: { readonly first: number; readonly last: number };
  readonly plannedPeriods: number;
  /** The length of each run: the planned one, unless the history is shorter. */
  readonly periods: number;
  readonly power: number;
  readonly runs: number;
  /** By metric, then by contrast. */
  readonly results: readonly PlannedResult[];
}

export interface PlannedResult {
  readonly metric: string;
  readonly contrast: string;
  /** The metric's level in the history, among the contrast's segment. */
  readonly baseline: number | null;
  readonly candidates: readonly Candidate[];
}

export interface Size {
  readonly effect: number;
  /** As a fraction of the baseline's size. */
  readonly relative: number | null;
}

export interface Candidate {
  /** Null for the configuration's own list of draws. */
  readonly hold: number | null;
  /** The smallest effect that reaches a verdict within `periods`. Null if none does. */
  readonly detectable: (Size & Pick<Detection, 'medianPeriods'>) | null;
  /** The same for a single look at the end. */
  readonly oneLook: Size | null;
  /** `detectable` at the planned length, by the square-root law. Null unless that is longer. */
  readonly extrapolated: Size | null;
  readonly effects: readonly (Size & Detection)[];
}

const FEWEST_PERIODS = 10;

/** What the experiment could detect, had it run on these past outcomes. */
export function planExperiment(
  experiment: Experiment,
  record: readonly PeriodCells[],
  options: PlanOptions,
): Plan {
  assertEstimable(experiment);
  const history = usableHistory(experiment, record);
  if (history.length < FEWEST_PERIODS) {
    throw new InputError(
      `${experiment.id} has outcomes for ${history.length} periods in a row, and a plan needs at least ${FEWEST_PERIODS}`,
    );
  }
  const { power, runs, seed, effects = [] } = options;
  const plannedPeriods = options.periods ?? experiment.periods.count ?? history.length;
  const periods = Math.min(plannedPeriods, history.length);
  const holds = options.holds ?? defaultHolds(experiment);

  let done = 0;
  const trials = experiment.metrics.length * experiment.contrasts.length * holds.length;
  const total = trials * (runsToSize(options) + effects.length * runs);
  const effort = { power, runs, onRun: () => options.onProgress?.(done++, total) };

  function candidateOf(trial: Trial, hold: number | null, baseline: number | null): Candidate {
    const sizeOf = (effect: number): Size => ({
      effect,
      relative: baseline ? effect / Math.abs(baseline) : null,
    });
    const found = detectableEffect(trial, effort);
    return {
      hold,
      detectable: found && { ...sizeOf(found.effect), medianPeriods: found.medianPeriods },
      oneLook: found?.oneLook ? sizeOf(found.oneLook) : null,
      extrapolated:
        found && periods < plannedPeriods
          ? sizeOf(found.effect * Math.sqrt(periods / plannedPeriods))
          : null,
      effects: baseline
        ? effects.map((relative) => ({
            ...detection(trial, relative * Math.abs(baseline), effort),
            relative,
          }))
        : [],
    };
  }

  const results = experiment.metrics.flatMap((metric) =>
    experiment.contrasts.map((contrast): PlannedResult => {
      const baseline = pooled(
        history.map((cells) => levelOf(experiment, metric, cells, contrast.segment)),
      );
      const candidates = holds.map((hold) => {
        const variant = variantOf(experiment, metric, contrast, hold, periods);
        return candidateOf({ experiment: variant, periods, history, seed }, hold, baseline);
      });
      return { metric: metric.id, contrast: contrast.id, baseline, candidates };
    }),
  );
  const [first, last] = [history[0].period, history[history.length - 1].period];
  return {
    id: experiment.id,
    history: { first, last },
    plannedPeriods,
    periods,
    power,
    runs,
    results,
  };
}

function defaultHolds({ design, carryover }: Experiment): (number | null)[] {
  const multiples = [1, 2, 4].map((factor) => factor * (carryover + 1));
  const holds = [...new Set([1, design.hold, ...multiples])].sort((a, b) => a - b);
  return design.draws === null ? holds : [null, ...holds];
}

/** The experiment cut down to one result, at the error rate that the result has among the others. */
function variantOf(
  experiment: Experiment,
  metric: Metric,
  contrast: Contrast,
  hold: number | null,
  count: number,
): Experiment {
  const parts = metric.kind === 'ratio' ? [metric.numerator, metric.denominator] : [];
  return {
    ...experiment,
    periods: { ...experiment.periods, count },
    design: hold === null ? experiment.design : { ...experiment.design, hold, draws: null },
    metrics: [metric, ...experiment.metrics.filter(({ id }) => parts.includes(id))],
    contrasts: [contrast],
    analysis: {
      ...experiment.analysis,
      confidence: 1 - intervalRuleOf(experiment).alpha,
      correction: 'none',
      // Verdicts do not rest on shrinkage, so its work is spared.
      shrinkage: { ...experiment.analysis.shrinkage, window: 1 },
    },
  };
}
