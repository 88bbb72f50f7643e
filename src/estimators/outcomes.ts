import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment, Metric } from '../experiment/experiment.js';

/**
 * A metric's outcomes in one period, by component and then by unit. A ratio of totals has two
 * components, its numerator and denominator; any other metric has one. NaN marks a missing unit,
 * in every component.
 */
export type Outcomes = readonly Float64Array[];

export function outcomesOf(experiment: Experiment, metric: Metric, cells: PeriodCells): Outcomes {
  if (metric.kind === 'ratio') {
    const [top, bottom] = [metric.numerator, metric.denominator].flatMap((id) =>
      experiment.metrics.flatMap((part) =>
        part.id === id ? outcomesOf(experiment, part, cells) : [],
      ),
    );
    const whereBoth = (value: number, unit: number): number =>
      Number.isNaN(top[unit] + bottom[unit]) ? NaN : value;
    return [top.map(whereBoth), bottom.map(whereBoth)];
  }
  const units = experiment.units.length;
  const start = experiment.outcomes.indexOf(metric.from) * units;
  const sums = cells.sums.slice(start, start + units);
  const counts = cells.counts.slice(start, start + units);
  switch (metric.kind) {
    case 'sum':
      return [sums];
    case 'count':
      return [counts];
    case 'reading':
      return [sums.map((sum, unit) => (counts[unit] > 0 ? sum / counts[unit] : NaN))];
    case 'mean':
      return [sums, counts];
  }
}

/** The sum of the values that are not missing. */
export function totalOf(values: Float64Array): number {
  let total = 0;
  for (const value of values) if (!Number.isNaN(value)) total += value;
  return total;
}
