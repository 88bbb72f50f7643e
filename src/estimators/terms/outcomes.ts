import type { PeriodCells } from '../../experiment/cells.js';
import type {
  Experiment,
  Metric,
  OutcomeMetric,
  RatioMetric,
} from '../../experiment/experiment.js';
import { outcomeName } from '../../experiment/outcome.js';
import { rosterOf } from '../../experiment/roster.js';
import { totalOf } from '../vector.js';

/**
 * A metric's outcomes in one period, by component and then by unit. A ratio of totals has two
 * components, its numerator and denominator; any other metric has one. NaN marks a missing unit,
 * in every component.
 */
export type Outcomes = readonly Float64Array[];

/** A unit that is not there for the whole period is missing. */
export function outcomesOf(experiment: Experiment, metric: Metric, cells: PeriodCells): Outcomes {
  const outcomes = valuesOf(experiment, metric, cells);
  rosterOf(experiment)
    .throughout(cells.period)
    ?.forEach((isThere, unit) => {
      if (!isThere) for (const values of outcomes) values[unit] = NaN;
    });
  return outcomes;
}

function valuesOf(experiment: Experiment, metric: Metric, cells: PeriodCells): Outcomes {
  if (metric.kind === 'ratio') {
    const [top, bottom] = partsOf(experiment, metric).flatMap((part) =>
      valuesOf(experiment, part, cells),
    );
    const whereBoth = (value: number, unit: number): number =>
      Number.isNaN(top[unit] + bottom[unit]) ? NaN : value;
    return [top.map(whereBoth), bottom.map(whereBoth)];
  }
  const sums = ofOutcome(experiment, metric, cells.sums);
  const counts = ofOutcome(experiment, metric, cells.counts);
  switch (metric.kind) {
    case 'sum':
      return [sums.slice()];
    case 'count':
      return [counts.slice()];
    case 'reading':
      return [sums.map((sum, unit) => (counts[unit] > 0 ? sum / counts[unit] : NaN))];
    case 'mean':
      return [sums.slice(), counts.slice()];
  }
}

/** The number of events behind a metric's outcomes; for a ratio, behind its sparser part. */
export function eventsBehind(experiment: Experiment, metric: Metric, cells: PeriodCells): number {
  if (metric.kind === 'ratio') {
    return Math.min(
      ...partsOf(experiment, metric).map((part) => eventsBehind(experiment, part, cells)),
    );
  }
  return totalOf(ofOutcome(experiment, metric, cells.counts));
}

function partsOf({ metrics }: Experiment, { numerator, denominator }: RatioMetric): Metric[] {
  return [numerator, denominator].flatMap((id) => metrics.filter((part) => part.id === id));
}

function ofOutcome(
  { units, outcomes }: Experiment,
  metric: OutcomeMetric,
  values: Float64Array,
): Float64Array {
  const start = outcomes.indexOf(outcomeName(metric)) * units.length;
  return values.subarray(start, start + units.length);
}
