import { availableParallelism } from 'node:os';
import { lastValueFrom, mergeMap, range } from 'rxjs';
import { assertEstimable } from '../../estimators/diagnosis.js';
import { intervalRuleOf } from '../../estimators/intervals.js';
import type { PeriodCells } from '../../experiment/cells.js';
import type { Contrast, Experiment, Metric } from '../../experiment/experiment.js';
import { InputError } from '../../experiment/input-error.js';
import { isExcluded, plannedEndOf } from '../../experiment/life.js';
import { levelOf, pooled } from '../truth.js';
import { assess, type Candidate, type Task } from './candidate.js';
import { usableHistory } from './history.js';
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
  /** Does a task elsewhere. By default, all are done on this thread. */
  readonly delegate?: (task: Task, onRun: () => void) => Promise<Candidate>;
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

const FEWEST_PERIODS = 10;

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
  const { power, seed, effects = [], delegate = assess } = options;
  const end = plannedEndOf(experiment.periods);
  const plannedPeriods =
    options.periods ?? (end === null ? history.length : end - experiment.periods.first);
  const periods = Math.min(plannedPeriods, history.length);
  const holds = options.holds ?? defaultHolds(experiment);
  const runs = options.runs ?? defaultRuns(experiment, periods);

  // Spans are of the experiment, not of the history.
  const everyone = { ...experiment, units: experiment.units.map(({ id }) => ({ id })) };
  const included = history.filter(({ period }) => !isExcluded(experiment.periods, period));
  const tasks: Task[] = [];
  const heads = experiment.metrics.flatMap((metric) =>
    experiment.contrasts.map((contrast) => {
      const baseline = pooled(
        included.map((cells) => levelOf(everyone, metric, cells, contrast.segment)),
      );
      for (const hold of holds) {
        const variant = variantOf(experiment, metric, contrast, hold, periods);
        const trial = { experiment: variant, periods, history, seed };
        tasks.push({ trial, hold, baseline, plannedPeriods, power, runs, effects });
      }
      return { metric: metric.id, contrast: contrast.id, baseline };
    }),
  );

  let done = 0;
  const total = tasks.length * (runsToSize(runs) + effects.length * runs);
  const onRun = (): void => options.onProgress?.(done++, total);
  const candidates: Candidate[] = [];
  const work = async (at: number): Promise<Candidate> =>
    (candidates[at] = await delegate(tasks[at], onRun));
  // One task more than there are cores, so that the last one seldom runs alone.
  await lastValueFrom(range(tasks.length).pipe(mergeMap(work, availableParallelism() + 1)));

  const results = heads.map((head, at) => ({
    ...head,
    candidates: candidates.slice(at * holds.length, (at + 1) * holds.length),
  }));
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

/** Keeps the work near constant. A period's fixed cost is about that of 20 units. */
function defaultRuns({ units }: Experiment, periods: number): number {
  return Math.max(40, Math.min(200, 10 * Math.round(200_000 / ((units.length + 20) * periods))));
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
