import { hasAssignments, hasOutcomes, type PeriodCells } from '../experiment/cells.js';
import { tossedIn } from '../experiment/chances.js';
import { hasEnded } from '../experiment/ending.js';
import type { Experiment } from '../experiment/experiment.js';
import { endOf, exclusionsOf, isIncluded, nextIncluded } from '../experiment/life.js';
import { immatureMetrics } from '../experiment/maturity.js';
import { Model } from '../experiment/model.js';
import { ClockCheck } from './checks/clock/index.js';
import { Checks } from './checks/index.js';
import { Rollout } from './checks/rollout.js';
import { isStray, strayChecks, withStray, type Strays } from './checks/strays.js';
import { copyOf } from './copy.js';
import { withDecision } from './decision/decide.js';
import { isHarm } from './decision/finding.js';
import {
  adjust,
  newAdjustment,
  withoutThinHistory,
  type Adjustment,
} from './forecast/adjustment.js';
import { vantagesOf } from './forecast/vantage.js';
import { intervalRuleOf } from './inference/intervals.js';
import { judge } from './judgement.js';
import { designChecks } from './overlap/overlap-check.js';
import {
  assembleReport,
  type ExperimentReport,
  type ExperimentSummary,
  type PeriodRow,
} from './report.js';
import { summaryOf } from './result-summary.js';
import { newResult, withPeriod, type ResultState } from './result.js';
import { assignmentsOf, type Assignments } from './terms/exposed.js';
import { eventsBehind, outcomesOf } from './terms/outcomes.js';
import { termsByResult } from './terms/terms-by-result.js';
import type { Terms } from './terms/terms.js';

const MOST_SKIPPED_LISTED = 1000;

/** All that a summary is made from. */
interface Snapshot {
  /** The first period with assignments. */
  readonly start: number | null;
  readonly lastPeriod: number | null;
  readonly skipped: readonly number[];
  readonly checks: Checks;
  /** Apart from the others, as misplaced events may well lie in periods without assignments. */
  readonly clock: ClockCheck | null;
  /** By metric, then by contrast. */
  readonly results: readonly ResultState[];
  /** By metric: the periods with assignments that were not mature. */
  readonly maturing: readonly number[];
  readonly rollout: Rollout;
  /** As of the end of `periods.count`, once that is passed. */
  readonly planned: Snapshot | null;
}

interface State {
  /** The last period that was given, whether or not it was read. */
  readonly given: number | null;
  readonly current: Snapshot;
  /** As of the last period with an outcome that counts. */
  readonly observed: Snapshot;
  /** Whether the latest outcomes were disregarded. They must not draw empty periods in after it. */
  readonly trailing: boolean;
  /** The last excluded period with an outcome. It counts as passed, so that a pause is no stall. */
  readonly paused: number | null;
  readonly strays: Strays | null;
  /** Those of the last `carryover + 1` periods that have assignments. */
  readonly assignments: readonly Assignments[];
  /** By metric, then by vantage. */
  readonly adjustments: readonly (readonly Adjustment[])[];
}

/** Hears of each period that is read: the results after it, and its terms for each, if it has any. */
export type Observer = (results: readonly ResultState[], terms: readonly (Terms | null)[]) => void;

/**
 * Turns an experiment's cells into estimates, one period after another, in bounded memory. What it
 * says of a period depends on that period and earlier ones alone. It disregards the cells at or
 * after the end, in excluded periods, and of units outside their spans. What it returns is the
 * caller's to change.
 */
export class Estimator {
  private readonly model: Model;
  private state: State;

  constructor(
    private readonly experiment: Experiment,
    from?: Estimator,
  ) {
    this.model = Model.of(experiment);
    this.state = from?.state ?? initialState(this.model);
  }

  /** An independent copy, from which the periods after this one can be read again. */
  fork(): Estimator {
    return new Estimator(this.experiment, this);
  }

  /**
   * Periods come in ascending order. Those before the first assignments only teach the forecast.
   * A metric passes over a period that is not mature at `now`, and must then pass over all later ones.
   */
  advance(given: PeriodCells, now = Infinity, observe?: Observer): PeriodRow {
    const { state } = this;
    const { period } = given;
    if (state.given !== null && period <= state.given) {
      throw new RangeError(`Period ${period} came after period ${state.given}.`);
    }
    const { periods } = this.experiment;
    if (!state.current.rollout.isCertain && isStray(periods, state.current, period)) {
      const strays = isIncluded(periods, period) ? withStray(state.strays, period) : state.strays;
      this.state = { ...state, given: period, trailing: true, strays };
      return state.current.results.map(() => null);
    }
    const isRead = isIncluded(periods, period) && !state.current.rollout.isCertain;
    const cells = isRead ? this.model.roster.restrict(given) : null;
    const next = cells ? this.read(cells, now, observe) : state;
    if (cells && hasOutcomes(cells)) {
      this.state = { ...next, given: period, observed: next.current, trailing: false };
    } else if (hasOutcomes(given)) {
      const paused = !cells && period < endOf(periods) ? period : state.paused;
      this.state = { ...next, given: period, trailing: true, paused };
    } else this.state = { ...next, given: period };
    return next.current.results.map(({ latest }) =>
      latest?.period === period ? copyOf(latest) : null,
    );
  }

  /** The experiment has ended if its last period was read, or was due by `now`. */
  summary(now = -Infinity): ExperimentSummary {
    const { id, periods } = this.experiment;
    const { current, observed, trailing, paused, strays } = this.state;
    const latest = trailing ? observed : current;
    const { rollout } = current.rollout.isCertain ? current : latest;
    const standing = rollout.hasBegun ? current.planned : null;
    const { start, lastPeriod, skipped, checks, clock, results, maturing } = standing ?? latest;
    const elapsed = start === null || lastPeriod === null ? 0 : lastPeriod - start + 1;
    const isPaused = !standing && paused !== null && paused > (lastPeriod ?? -Infinity);
    const shown = isPaused ? paused : lastPeriod;
    // Obeying a stop breaks the design, or ends the plan, and neither must take the stop back.
    const stops = latest.results.map(({ finding }) =>
      isHarm(finding) && rollout.precedesStreak(finding.since ?? Infinity) ? finding : null,
    );
    const switchedOff = stops.some(Boolean) ? rollout.switchedOff : null;
    const summary = withDecision({
      id,
      ended: hasEnded(this.experiment, shown, now),
      ...(switchedOff !== null && { switchedOff }),
      lastPeriod: shown,
      skipped,
      excluded: exclusionsOf(periods),
      rebuilding: false,
      checks: [
        ...checks.results(),
        ...(clock ? [clock.result()] : []),
        ...designChecks(this.model, elapsed, results),
        ...rollout.checks(),
        ...strayChecks(strays),
      ],
      results: results.map((result, at) =>
        summaryOf({ ...result, finding: stops[at] ?? result.finding }, maturing),
      ),
    });
    return copyOf(summary);
  }

  private read(cells: PeriodCells, now: number, observe?: Observer): State {
    const { experiment, model, state } = this;
    const { current } = state;
    const { period } = cells;
    const assigned = hasAssignments(cells);
    const start = current.start ?? (assigned ? period : null);
    const assignments = state.assignments.filter(
      (each) => period - each.period <= experiment.carryover,
    );
    const tossed = tossedIn(experiment, cells);
    if (assigned) {
      const read = assignmentsOf(model, period, tossed?.arms ?? cells.arms);
      assignments.push(tossed ? { ...read, chances: tossed.chances } : read);
    }
    const exposuresKnown = assignments.length > experiment.carryover;
    const immature = immatureMetrics(experiment, period, now);
    const steps = experiment.metrics.map((metric, at) => {
      if (immature[at]) return { ready: null, next: state.adjustments[at] };
      const events = eventsBehind(experiment, metric, cells);
      const outcomes = outcomesOf(experiment, metric, cells);
      const made = state.adjustments[at].map((each) => {
        const before = withoutThinHistory(each, events, outcomes, current.start !== null);
        return adjust(before, period, outcomes, start === null ? null : cells.arms);
      });
      const forecasts = made.flatMap(({ adjusted, next: { vantage } }) =>
        adjusted ? { vantage, adjusted } : [],
      );
      const isReady = exposuresKnown && forecasts.length === made.length;
      return {
        ready: isReady ? { events, forecasts } : null,
        next: made.map(({ next }) => (isReady ? { ...next, busiest: null } : next)),
      };
    });

    const ready = steps.map((step) => step.ready);
    const terms = exposuresKnown ? termsByResult(model, period, assignments, ready) : [];
    let results = exposuresKnown ? this.estimate(terms, immature) : current.results;
    const checks = current.checks.fork();
    checks.advance(cells, immature, terms);
    if (start !== null) {
      results = results.map((result) => judge(result, period, checks.failed()));
    }
    observe?.(results, terms);
    const skipped = this.skippedThrough(assigned ? period - 1 : period);
    const { first, count } = experiment.periods;
    const planned = current.planned ?? (period >= first + (count ?? Infinity) ? current : null);
    const rollout = current.rollout.after(cells, checks);
    const clock = current.clock?.after(cells) ?? null;
    const maturing = current.maturing.map((sofar, at) => sofar + Number(assigned && immature[at]));
    return {
      ...state,
      current: {
        start,
        lastPeriod: period,
        skipped,
        checks,
        clock,
        results,
        maturing,
        rollout,
        planned,
      },
      assignments,
      adjustments: steps.map(({ next }) => next),
    };
  }

  private estimate(
    byResult: readonly (Terms | null)[],
    immature: readonly boolean[],
  ): ResultState[] {
    return this.state.current.results.map((result, at) => {
      if (immature[Math.floor(at / this.model.probabilities.length)]) return result;
      const terms = byResult[at];
      if (!terms) return { ...result, warmUp: result.warmUp + 1 };
      return terms.population > 0 ? withPeriod(result, terms) : result;
    });
  }

  /** The list so far, with the periods after the last one that was read, up to `last`. */
  private skippedThrough(last: number): readonly number[] {
    const { start, lastPeriod, skipped } = this.state.current;
    if (start === null || lastPeriod === null) return skipped;
    const more: number[] = [];
    let period = lastPeriod;
    for (let room = MOST_SKIPPED_LISTED - skipped.length; room > 0; room--) {
      period = nextIncluded(this.experiment.periods, period + 1);
      if (period > last) break;
      if (this.model.roster.sizeAt(period) > 0) more.push(period);
    }
    return more.length > 0 ? [...skipped, ...more] : skipped;
  }
}

/** The report on cells in any order, up to the last period that has an outcome, as of `now`. */
export function estimateAll(
  experiment: Experiment,
  cells: Iterable<PeriodCells>,
  now = Infinity,
): ExperimentReport {
  const periods = [...cells].sort((a, b) => a.period - b.period);
  const estimator = new Estimator(experiment);
  const rows = periods
    .slice(0, periods.findLastIndex(hasOutcomes) + 1)
    .map((period) => estimator.advance(period, now));
  return assembleReport(estimator.summary(now < Infinity ? now : undefined), rows);
}

function initialState(model: Model): State {
  const { metrics } = model.experiment;
  const rule = intervalRuleOf(model.experiment);
  const nothing: Snapshot = {
    start: null,
    lastPeriod: null,
    skipped: [],
    checks: new Checks(model.experiment),
    clock: ClockCheck.of(model.experiment),
    rollout: new Rollout(model),
    planned: null,
    maturing: metrics.map(() => 0),
    results: metrics.flatMap((metric) =>
      model.probabilities.map((probabilities) => newResult(model, metric, probabilities, rule)),
    ),
  };
  return {
    given: null,
    current: nothing,
    observed: nothing,
    trailing: false,
    paused: null,
    strays: null,
    assignments: [],
    adjustments: metrics.map(() =>
      vantagesOf(model.experiment).map((vantage) => newAdjustment(model, vantage)),
    ),
  };
}
