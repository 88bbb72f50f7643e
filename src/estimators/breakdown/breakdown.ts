/** Reads an experiment's latest periods once more, and sums the estimator's own terms in other ways. */
import { hasAssignments, type PeriodCells } from '../../experiment/cells.js';
import type { Experiment, Metric } from '../../experiment/experiment.js';
import { endOf } from '../../experiment/life.js';
import { Model } from '../../experiment/model.js';
import { Estimator } from '../estimator.js';
import { intervalRuleOf } from '../inference/intervals.js';
import type { ExperimentReport, ExperimentSummary } from '../report.js';
import { outcomesOf } from '../terms/outcomes.js';
import { meanOf, totalOf } from '../vector.js';
import { hourOfDay, TimeSums, weekday } from './by-time.js';
import { UnitSums } from './by-unit.js';
import type { MetricCourse, ResultBreakdown } from './shapes.js';

const MOST_UNITS = 200;
const MOST_PERIODS = 5000;
/** Units times results times periods. With the two above, it bounds the work and the answer. */
const MOST_CELLS = 2_000_000;
/** A result's period costs as much as this many units, however few it has. */
const OVERHEAD = 100;
const FEWEST_PERIODS = 12;

interface ResultSums {
  /** The last period that the result has an estimate for. Later ones may not be mature. */
  readonly last: number;
  periods: number;
  readonly byUnit: UnitSums;
  readonly byHour: TimeSums;
  readonly byWeekday: TimeSums;
}

export class BreakdownBuilder {
  /** The periods to be added; none if `first` is above `last`. */
  readonly first: number;
  readonly last: number;
  private readonly estimator: Estimator;
  private readonly results: readonly ResultSums[];
  private readonly courses: readonly {
    last: number;
    periods: number[];
    values: (number | null)[];
  }[];
  private hasBegun = false;

  /** `shown` must have been estimated under `experiment`. */
  constructor(
    private readonly experiment: Experiment,
    private readonly shown: ExperimentSummary | ExperimentReport,
  ) {
    const { units, metrics, contrasts, periods } = experiment;
    const affordable = Math.floor(
      MOST_CELLS / ((units.length + OVERHEAD) * metrics.length * contrasts.length),
    );
    const length = Math.min(MOST_PERIODS, Math.max(FEWEST_PERIODS, affordable));
    this.last = Math.min(shown.lastPeriod ?? 0, endOf(periods) - 1);
    this.first = this.last + 1 - (shown.lastPeriod === null ? 0 : length);
    this.estimator = new Estimator(experiment);

    const [hours, weekdays] = [hourOfDay(periods), weekday(periods)];
    const listed = contrasts.map(({ segment }) =>
      [...units.keys()].filter((unit) => segment?.[unit] !== 0).slice(0, MOST_UNITS),
    );
    this.results = shown.results.map((result, at) => ({
      last: ('latest' in result ? result.latest : result.periods.at(-1))?.period ?? -Infinity,
      periods: 0,
      byUnit: new UnitSums(Model.of(experiment), listed[at % contrasts.length]),
      byHour: new TimeSums(hours),
      byWeekday: new TimeSums(weekdays),
    }));
    this.courses = metrics.map((_, metric) => {
      const at = metric * contrasts.length;
      const last = shown.results[at].maturing ? this.results[at].last : this.last;
      return { last, periods: [], values: [] };
    });
  }

  /** Periods come in ascending order. */
  add(cells: PeriodCells): void {
    const { period } = cells;
    this.estimator.advance(cells, Infinity, (results, termsByResult) => {
      this.results.forEach((sums, at) => {
        const [result, terms] = [results[at], termsByResult.at(at)];
        if (!terms || period > sums.last || result.latest?.period !== period) return;
        sums.periods++;
        sums.byUnit.add(terms, result.latest.weight ?? 1);
        sums.byHour.add(result, terms);
        sums.byWeekday.add(result, terms);
      });
    });
    this.hasBegun ||= hasAssignments(cells);
    this.courses.forEach(({ last, periods, values }, at) => {
      if (!this.hasBegun || period > last) return;
      periods.push(period);
      values.push(marketLevel(this.experiment, this.experiment.metrics[at], cells));
    });
  }

  /** `at` is the result's place among all. */
  result(at: number): ResultBreakdown {
    const { experiment, shown } = this;
    const { metric, contrast, verdict, units, average } = shown.results[at];
    const whole = { metric, contrast, allPeriods: average.periods, units };
    if (verdict === 'invalid')
      return { ...whole, periods: 0, byUnit: [], byHour: [], byWeekday: [] };
    const { periods, byUnit, byHour, byWeekday } = this.results[at];
    const rule = intervalRuleOf(experiment);
    return {
      ...whole,
      periods,
      byUnit: byUnit
        .slices(rule)
        .map(([unit, slice]) => ({ unit: experiment.units[unit].id, ...slice })),
      byHour: byHour.slices(rule).map(([hour, slice]) => ({ hour, ...slice })),
      byWeekday: byWeekday.slices(rule).map(([weekday, slice]) => ({ weekday, ...slice })),
    };
  }

  metrics(): MetricCourse[] {
    const { metrics } = this.experiment;
    return this.courses.map(({ periods, values }, at) => ({
      metric: metrics[at].id,
      periods,
      values,
    }));
  }
}

function marketLevel(experiment: Experiment, metric: Metric, cells: PeriodCells): number | null {
  const outcomes = outcomesOf(experiment, metric, cells);
  const [values, denominators] = [outcomes[0], outcomes.at(1)];
  const level =
    metric.kind === 'reading'
      ? meanOf(values)
      : totalOf(values) / (denominators ? totalOf(denominators) : 1);
  return Number.isFinite(level) ? level : null;
}
