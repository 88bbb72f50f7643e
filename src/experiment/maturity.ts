/** Outcomes that come late, and later in one arm, would pass for an effect until all have come. */
import { clockOf } from './clock.js';
import type { Experiment, Metric } from './experiment.js';
import { outcomeName } from './outcome.js';

/** How long after its end a period is first estimated for a metric. A ratio waits for its parts. */
export function maturityOf({ metrics }: Experiment, metric: Metric): number {
  const parts =
    metric.kind === 'ratio'
      ? metrics.filter(({ id }) => id === metric.numerator || id === metric.denominator)
      : [];
  return Math.max(...[metric, ...parts].map(({ maturity = 0 }) => maturity));
}

/** The distinct maturities above 0. */
export function maturitiesOf({ metrics }: Experiment): number[] {
  return [...new Set(metrics.flatMap(({ maturity = 0 }) => (maturity > 0 ? maturity : [])))];
}

/** The last period that has a maturity at `now`; Infinity if none has to wait. */
export function lastMature({ periods }: Experiment, maturity: number, now: number): number {
  const clock = maturity > 0 && now < Infinity ? clockOf(periods) : null;
  return clock === null ? Infinity : clock.periodAt(now - maturity) - 1;
}

/** When one more of the periods up to `last` matures for some metric; Infinity if all have. */
export function nextMaturing(experiment: Experiment, last: number, now: number): number {
  const times = maturitiesOf(experiment).map((maturity) => {
    const next = lastMature(experiment, maturity, now) + 1;
    const end = next <= last ? clockOf(experiment.periods)?.startOf(next + 1) : undefined;
    return (end ?? Infinity) + maturity;
  });
  return Math.min(...times);
}

/** By metric: whether a period is still to wait at `now`. */
export function immatureMetrics(experiment: Experiment, period: number, now: number): boolean[] {
  return experiment.metrics.map(
    (metric) => period > lastMature(experiment, maturityOf(experiment, metric), now),
  );
}

/** The outcomes that only metrics which are still to wait read. */
export function immatureOutcomes(
  { metrics, outcomes }: Experiment,
  immature: readonly boolean[],
): ReadonlySet<string> {
  const waiting = new Set(immature.includes(true) ? outcomes : []);
  metrics.forEach((metric, at) => {
    if (metric.kind !== 'ratio' && !immature[at]) waiting.delete(outcomeName(metric));
  });
  return waiting;
}
