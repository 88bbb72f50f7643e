import { hasAssignments, hasOutcomes, type PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { Model } from '../experiment/model.js';
import { Checks } from './checks/index.js';
import { assignmentsOf, exposureStates, type Assignments } from './exposed.js';
import {
  adjust,
  newAdjustment,
  withoutThinHistory,
  type Adjusted,
  type Adjustment,
} from './forecast/adjustment.js';
import { intervalRuleOf } from './intervals.js';
import { eventsBehind, outcomesOf } from './outcomes.js';
import { designChecks, overlapOf } from './overlap.js';
import {
  assembleReport,
  type ExperimentReport,
  type ExperimentSummary,
  type PeriodRow,
} from './report.js';
import { averageOf, newResult, withPeriod, withVerdict, type ResultState } from './result.js';
import { termsOf } from './terms.js';

const MOST_SKIPPED_LISTED = 1000;

interface State {
  /** The first period with assignments. */
  readonly start: number | null;
  readonly lastPeriod: number | null;
  readonly skipped: readonly number[];
  /** Those of the last `carryover + 1` periods that have assignments. */
  readonly assignments: readonly Assignments[];
  /** By metric. */
  readonly adjustments: readonly Adjustment[];
  /** By metric, then by contrast. */
  readonly results: readonly ResultState[];
}

/**
 * Turns an experiment's cells into estimates, one period after another, in bounded memory. What it
 * says of a period depends on that period and earlier ones alone.
 */
export class Estimator {
  private readonly model: Model;
  private state: State;
  private checks: Checks;

  constructor(
    private readonly experiment: Experiment,
    from?: Estimator,
  ) {
    this.model = Model.of(experiment);
    this.state = from?.state ?? initialState(this.model);
    this.checks = from?.checks.fork() ?? new Checks(experiment);
  }

  /** An independent copy, from which the periods after this one can be read again. */
  fork(): Estimator {
    return new Estimator(this.experiment, this);
  }

  /** Periods come in ascending order. Those before the first assignments only teach the forecast. */
  advance(cells: PeriodCells): PeriodRow {
    const { experiment, model, state } = this;
    const { period } = cells;
    if (state.lastPeriod !== null && period <= state.lastPeriod) {
      throw new RangeError(`Period ${period} came after period ${state.lastPeriod}.`);
    }
    const assigned = hasAssignments(cells);
    const start = state.start ?? (assigned ? period : null);
    const assignments = state.assignments.filter(
      (each) => period - each.period <= experiment.carryover,
    );
    if (assigned) assignments.push(assignmentsOf(model, period, cells.arms));
    const exposuresKnown = assignments.length > experiment.carryover;
    const steps = experiment.metrics.map((metric, at) => {
      const events = eventsBehind(experiment, metric, cells);
      const before = withoutThinHistory(state.adjustments[at], events, state.start !== null);
      const outcomes = outcomesOf(experiment, metric, cells);
      const { adjusted, next } = adjust(before, period, outcomes, start !== null);
      return { adjusted, next: adjusted && exposuresKnown ? { ...next, busiest: null } : next };
    });

    let { results } = state;
    if (exposuresKnown)
      results = this.estimate(
        period,
        assignments,
        steps.map(({ adjusted }) => adjusted),
      );
    if (start !== null) {
      this.checks.advance(cells);
      results = results.map((result) => withVerdict(result, period, this.checks.failed()));
    }
    this.state = {
      start,
      lastPeriod: period,
      skipped: this.skippedThrough(assigned ? period - 1 : period),
      assignments,
      adjustments: steps.map(({ next }) => next),
      results,
    };
    return results.map(({ latest }) => (latest?.period === period ? latest : null));
  }

  summary(): ExperimentSummary {
    const { start, lastPeriod, skipped, results } = this.state;
    const elapsed = start === null || lastPeriod === null ? 0 : lastPeriod - start + 1;
    return {
      id: this.experiment.id,
      lastPeriod,
      skipped,
      checks: [...this.checks.results(), ...designChecks(this.model, elapsed)],
      results: results.map((result) => ({
        metric: result.metric.id,
        contrast: result.probabilities.contrast.id,
        units: overlapOf(this.model, result.probabilities).population,
        verdict: result.verdict,
        verdictSince: result.verdictSince,
        warmUp: result.warmUp,
        average: averageOf(result),
        latest: result.latest,
      })),
    };
  }

  private estimate(
    period: number,
    assignments: readonly Assignments[],
    byMetric: readonly (Adjusted | null)[],
  ): ResultState[] {
    const byContrast = this.model.probabilities.map((contrast) => {
      const probabilities = contrast.at(period);
      const states = exposureStates(this.model, contrast, probabilities.eligible, assignments);
      return { probabilities, states };
    });
    return this.state.results.map((result, at) => {
      const adjusted = byMetric[Math.floor(at / byContrast.length)];
      if (!adjusted) return { ...result, warmUp: result.warmUp + 1 };
      const { probabilities, states } = byContrast[at % byContrast.length];
      const terms = termsOf(period, probabilities, states, adjusted);
      return terms.population > 0 ? withPeriod(result, terms) : result;
    });
  }

  /** The list so far, with the periods after the last one that was read, up to `last`. */
  private skippedThrough(last: number): readonly number[] {
    const { start, lastPeriod, skipped } = this.state;
    if (start === null || lastPeriod === null) return skipped;
    const count = Math.min(last - lastPeriod, MOST_SKIPPED_LISTED - skipped.length);
    if (count <= 0) return skipped;
    return [...skipped, ...Array.from({ length: count }, (_, at) => lastPeriod + 1 + at)];
  }
}

/** The report on cells in any order, up to the last period that has an outcome. */
export function estimateAll(
  experiment: Experiment,
  cells: Iterable<PeriodCells>,
): ExperimentReport {
  const periods = [...cells].sort((a, b) => a.period - b.period);
  const estimator = new Estimator(experiment);
  const rows = periods
    .slice(0, periods.findLastIndex(hasOutcomes) + 1)
    .map((period) => estimator.advance(period));
  return assembleReport(estimator.summary(), rows);
}

function initialState(model: Model): State {
  const { metrics } = model.experiment;
  const rule = intervalRuleOf(model.experiment);
  return {
    start: null,
    lastPeriod: null,
    skipped: [],
    assignments: [],
    adjustments: metrics.map(() => newAdjustment(model)),
    results: metrics.flatMap((metric) =>
      model.probabilities.map((probabilities) => newResult(model, metric, probabilities, rule)),
    ),
  };
}
