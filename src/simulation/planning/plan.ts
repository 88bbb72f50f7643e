import { availableParallelism } from 'node:os';
import { intervalRuleOf } from '../../estimators/inference/intervals.js';
import { assertEstimable } from '../../estimators/overlap/diagnosis.js';
import type { PeriodCells } from '../../experiment/cells.js';
import type { Contrast, Experiment, Metric } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import { plannedEndOf } from '../../experiment/life.js';
import type { Candidate, Task } from './candidate.js';
import { baselineOf, type HistoryStretch, stretchOf, usableHistory } from './history.js';
import { type Delegate, performAll } from './jobs.js';
import { runsToSize } from './power.js';

export interface PlanOptions {
  readonly power: number;
  /** Default: from 40 for a large experiment to 200 for a small one. */
  readonly runs?: number;
  readonly seed: number;
  /** Default: up to `periods.end` or `periods.count`, or else the length of the history. */
  readonly periods?: number;
  /** Default: the configured schedule, 1, and multiples of `carryover + 1`. */
  readonly holds?: readonly number[];
  /** Effects to try as well, as fractions of the baseline. */
  readonly effects?: readonly number[];
  readonly onProgress?: (done: number, total: number) => void;
  readonly delegate?: Delegate;
}

export interface Plan {
  readonly id: string;
  /** The stretch of past periods that was used. */
  readonly history: HistoryStretch;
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

export const FEWEST_PERIODS = 10;

/** What the experiment could detect, had it run on these past outcomes. */
export async function planExperiment(
  experiment: Experiment,
  record: readonly PeriodCells[],
  options: PlanOptions,
): Promise<Plan> {
  assertEstimable(experiment);
  const history = usableHistory(experiment, record);
  if (history.length < FEWEST_PERIODS) {
    throw new InputError(
      `${experiment.id} has outcomes for ${history.length} periods in a row, and a plan needs at least ${FEWEST_PERIODS}`,
    );
  }
  const { power, seed, effects = [], delegate } = options;
  const plannedPeriods = options.periods ?? plannedLength(experiment) ?? history.length;
  const periods = Math.min(plannedPeriods, history.length);
  const holds = options.holds ?? defaultHolds(experiment);
  const runs = options.runs ?? defaultRuns(experiment, periods);

  const tasks: Task[] = [];
  const heads = experiment.metrics.flatMap((metric) =>
    experiment.contrasts.map((contrast) => {
      const baseline = baselineOf(experiment, metric, contrast, history);
      for (const hold of holds) {
        const variant = variantOf(experiment, metric, contrast, hold, periods);
        const trial = { experiment: variant, periods, history, seed, linear: !!contrast.assume };
        tasks.push({ trial, hold, baseline, plannedPeriods, power, runs, effects });
      }
      return { metric: metric.id, contrast: contrast.id, baseline };
    }),
  );

  let done = 0;
  const total = tasks.length * (runsToSize(runs) + effects.length * runs);
  const onRun = (): void => options.onProgress?.(done++, total);
  // One task more than there are cores, so that the last one seldom runs alone.
  const candidates = await performAll(tasks, availableParallelism() + 1, onRun, delegate);

  const results = heads.map((head, at) => ({
    ...head,
    candidates: candidates.slice(at * holds.length, (at + 1) * holds.length),
  }));
  return {
    id: experiment.id,
    history: stretchOf(history),
    plannedPeriods,
    periods,
    power,
    runs,
    results,
  };
}

export function plannedLength({ periods }: Experiment): number | null {
  const end = plannedEndOf(periods);
  return end === null ? null : end - periods.first;
}

/** Keeps the work near constant. A period's fixed cost is about that of 20 units. */
export function defaultRuns({ units }: Experiment, periods: number): number {
  return Math.max(40, Math.min(200, 10 * Math.round(200_000 / ((units.length + 20) * periods))));
}

function defaultHolds(experiment: Experiment): (number | null)[] {
  return [...(experiment.design.draws === null ? [] : [null]), ...likelyHolds(experiment)];
}

export function likelyHolds({ design, carryover }: Experiment): number[] {
  const multiples = [1, 2, 4].map((factor) => factor * (carryover + 1));
  return [...new Set([1, design.hold, ...multiples])].sort((a, b) => a - b);
}

/** The experiment cut down to one result, at the error rate that the result has among the others. */
export function variantOf(
  experiment: Experiment,
  metric: Metric,
  contrast: Contrast,
  hold: number | null,
  count: number,
): Experiment {
  const parts = metric.kind === 'ratio' ? [metric.numerator, metric.denominator] : [];
  return {
    ...experiment,
    periods: { ...experiment.periods, count, end: null },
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
