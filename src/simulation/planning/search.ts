/** Finds a design on the earlier half of the history, and measures it on the later half. */
import { availableParallelism } from 'node:os';
import type { PeriodCells } from '../../experiment/cells.js';
import { readsChances } from '../../experiment/chances.js';
import type { Experiment } from '../../experiment/experiment.js';
import { isTotal } from '../../experiment/exposure.js';
import { InputError } from '../../experiment/input-error.js';
import type { Candidate, Task } from './candidate.js';
import { choose, GLANCE_RUNS, MOST_CONTENDERS } from './choice.js';
import {
  baselineOf,
  includedIn,
  type HistoryStretch,
  stretchOf,
  usableHistory,
} from './history.js';
import { type JobResult, type PlanningJob, performAll } from './jobs.js';
import { partitionsOf } from './partitions.js';
import { defaultRuns, FEWEST_PERIODS, likelyHolds, plannedLength, variantOf } from './plan.js';
import type { PlanOptions } from './plan.js';
import { runsToSize } from './power.js';
import { type Proposal, proposalsOf, withProposal } from './proposals.js';
import type { Trial } from './rerun.js';
import { type RefusedProposal, sift } from './sift.js';

export interface SearchOptions extends PlanOptions {
  /** By unit: the user's own clusters. Default: the units'. */
  readonly clusters?: readonly (string | undefined)[];
}

export interface ScoredProposal extends Proposal, Omit<Candidate, 'hold'> {}

export interface Search {
  readonly id: string;
  readonly metric: string;
  readonly contrast: string;
  /** That contrast's position. */
  readonly judged: number;
  readonly chosenOn: HistoryStretch;
  /** The baseline and all findings' figures are of this stretch. */
  readonly scoredOn: HistoryStretch;
  readonly baseline: number | null;
  readonly plannedPeriods: number;
  /** The length of each run: the planned one, unless half of the history is shorter. */
  readonly periods: number;
  readonly power: number;
  /** For the chosen designs and the configured one. The others have `fewerRuns`. */
  readonly runs: number;
  readonly fewerRuns: number;
  /** The smallest detectable effect first. */
  readonly findings: readonly ScoredProposal[];
  /** Among the findings: the choice under the exact estimator, and a better additive one. */
  readonly best: ScoredProposal | null;
  readonly additive: ScoredProposal | null;
  /** Designs that the configuration's other contrasts or its network rule out. */
  readonly refused: readonly RefusedProposal[];
}

const [FEWEST_RUNS, MOST_RUNS] = [10, 60];
/** Each thread spends seconds on compiling, which more of them would not earn back. */
const MOST_THREADS = 8;
/** In periods of one unit. A core gets through about this many in an hour. */
const MOST_WORK = 5e8;

export async function searchDesigns(
  experiment: Experiment,
  record: readonly PeriodCells[],
  options: SearchOptions,
): Promise<Search> {
  if (readsChances(experiment.design)) {
    throw new InputError(
      `${experiment.id} takes its chances or its eligibility from its assignments, which no other ` +
        'design can. To compare designs, give it a bernoulli design without fields.eligible.',
    );
  }
  const judged = judgedContrast(experiment);
  const [metric, contrast] = [experiment.metrics[0], experiment.contrasts[judged]];
  const [earlier, later] = halvesOf(experiment, record);
  const { power, seed, effects = [] } = options;
  const plannedPeriods =
    options.periods ?? plannedLength(experiment) ?? earlier.length + later.length;
  const periods = Math.min(plannedPeriods, earlier.length, later.length);
  const runs =
    options.runs ?? Math.min(MOST_RUNS, Math.round(defaultRuns(experiment, periods) / 2));
  const fewerRuns = Math.max(FEWEST_RUNS, Math.round(runs / 3));

  const partitions = partitionsOf(
    { ...experiment, contrasts: [contrast] },
    includedIn(experiment, earlier),
    options.clusters ?? experiment.units.map(({ cluster }) => cluster),
  );
  // Without carryover, a longer hold only means fewer coins.
  const holds = options.holds ?? (experiment.carryover > 0 ? likelyHolds(experiment) : [1]);
  const proposed = proposalsOf(experiment, partitions, holds);
  const costOf = (count: number): number => runsToSize(count) + effects.length * count;
  const stages = [
    (proposed.flat().length + 1) * GLANCE_RUNS,
    2 * MOST_CONTENDERS * fewerRuns,
    (proposed.length + 2 * holds.length - 4) * costOf(fewerRuns) + 3 * costOf(runs),
  ];
  const total = stages.reduce((sum, stage) => sum + stage);
  if (options.runs === undefined) requireBearable(experiment, total * periods);
  const { families, refused } = sift(experiment, proposed, judged);

  let passed = 0;
  const stage = async <Of extends PlanningJob>(
    jobs: Of[],
    planned: number,
  ): Promise<JobResult<Of>[]> => {
    const [start, share] = [passed, stages.shift() ?? 0];
    let done = 0;
    const onRun = (): void => options.onProgress?.(start + (share * done++) / planned, total);
    passed += share;
    return performAll(
      jobs,
      Math.min(MOST_THREADS, availableParallelism()),
      onRun,
      options.delegate,
    );
  };
  const trialOf = (proposal: Proposal, history: readonly PeriodCells[]): Trial => {
    const whole = withProposal(experiment, proposal, judged);
    const variant = variantOf(whole, metric, whole.contrasts[judged], null, periods);
    const scaled = withShorterRamp(variant, periods / plannedPeriods);
    return { experiment: scaled, periods, history, seed, linear: true };
  };

  const choice = await choose(families, fewerRuns, (proposals, count, effect) =>
    stage(
      proposals.map((each) => ({ trial: trialOf(each, earlier), runs: count, effect, power })),
      proposals.length * count,
    ),
  );
  const baseline = baselineOf(experiment, metric, contrast, later);
  const isMain = (each: Proposal): boolean =>
    each === choice.best || each === choice.additive || each.partition === null;
  // The long tasks go first, so that the threads end together.
  const shown = choice.shown.toSorted((a, b) => Number(isMain(b)) - Number(isMain(a)));
  const tasks = shown.map((each): Task => {
    const effort = { power, runs: isMain(each) ? runs : fewerRuns, effects };
    return { trial: trialOf(each, later), hold: null, baseline, plannedPeriods, ...effort };
  });
  const scores = await stage(
    tasks,
    tasks.reduce((sum, task) => sum + costOf(task.runs), 0),
  );
  const findings = shown.map((proposal, at): ScoredProposal => {
    const { detectable, oneLook, extrapolated, effects: tried } = scores[at];
    return { ...proposal, detectable, oneLook, extrapolated, effects: tried };
  });
  const findingOf = (proposal: Proposal | null): ScoredProposal | null =>
    proposal && findings[shown.indexOf(proposal)];
  const additive = findingOf(choice.additive);
  const sizeOf = ({ detectable }: ScoredProposal): number => detectable?.effect ?? Number.MAX_VALUE;
  return {
    id: experiment.id,
    metric: metric.id,
    contrast: contrast.id,
    judged,
    chosenOn: stretchOf(earlier),
    scoredOn: stretchOf(later),
    baseline,
    plannedPeriods,
    periods,
    power,
    runs,
    fewerRuns,
    findings: findings.toSorted((a, b) => sizeOf(a) - sizeOf(b)),
    best: findingOf(choice.best),
    additive: additive?.detectable ? additive : null,
    refused,
  };
}

/** The position of the first total effect, on all units if there is one. */
function judgedContrast({ id, contrasts }: Experiment): number {
  const totals = contrasts.filter(isTotal);
  const total = totals.find(({ segment }) => segment === null) ?? totals.at(0);
  if (total) return contrasts.indexOf(total);
  throw new InputError(
    `${id} has no contrast for the total effect, by which a search chooses. Add { id: total } to its contrasts, or run plan without --search.`,
  );
}

/** Each has half of the periods that are not excluded. */
function halvesOf(experiment: Experiment, record: readonly PeriodCells[]): PeriodCells[][] {
  const history = usableHistory(experiment, record);
  const included = includedIn(experiment, history);
  if (included.length < 2 * FEWEST_PERIODS) {
    throw new InputError(
      `${experiment.id} has outcomes for ${included.length} periods in a row, and a search needs at least ${2 * FEWEST_PERIODS}: half to choose on, and half to score on`,
    );
  }
  const half = included.length >> 1;
  return [included.slice(0, half), included.slice(half)].map((part) =>
    history.slice(history.indexOf(part[0]), history.indexOf(part[part.length - 1]) + 1),
  );
}

function requireBearable({ id, units }: Experiment, periods: number): void {
  if (periods * (units.length + 20) <= MOST_WORK) return;
  throw new InputError(
    `a search for ${id} would estimate ${periods.toLocaleString('en')} periods of ${units.length.toLocaleString('en')} units, which takes over an hour on one core. ` +
      'Shorten its runs with --periods, or give --runs (10 is the least) to go ahead at any cost.',
  );
}

/** A run that is shorter than the experiment spends the same share of its time on each step. */
function withShorterRamp(experiment: Experiment, scale: number): Experiment {
  const { design, periods } = experiment;
  if (!('probability' in design)) return experiment;
  const probability = design.probability.map((step) => ({
    ...step,
    from: periods.first + Math.round((step.from - periods.first) * scale),
  }));
  return { ...experiment, design: { ...design, probability } };
}
