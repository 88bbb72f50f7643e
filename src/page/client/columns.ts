/** What of a long, noisy history is worth drawing. */
import type { MetricCourse } from '../../estimators/breakdown/shapes.js';
import type { Band, ChartColumn, ResultHistory } from '../view.js';

/** The periods for which `keep` is true. */
export function filterHistory(
  { periods, alarms, effect, shrunk, running }: ResultHistory,
  keep: (index: number) => boolean,
): ResultHistory {
  const kept = <T>(column: T[]): T[] => column.filter((_, index) => keep(index));
  const band = ({ estimate, lower, upper }: Band): Band => ({
    estimate: kept(estimate),
    lower: kept(lower),
    upper: kept(upper),
  });
  return {
    periods: kept(periods),
    alarms,
    effect: band(effect),
    shrunk: band(shrunk),
    running: band(running),
  };
}

/**
 * Holds zero, and the bulk of the estimates and their bands. The first periods of a running
 * average, and the odd very wide interval, would flatten all else, so they may run off the chart.
 */
export function verticalRange(bands: readonly Band[]): [min: number, max: number] {
  const extremes = bands.flatMap(({ estimate, lower, upper }) => [
    ...bulk(estimate, 0.02),
    ...bulk(lower, 0.15),
    ...bulk(upper, 0.15),
  ]);
  const [min, max] = [Math.min(0, ...extremes), Math.max(0, ...extremes)];
  const padding = (max - min) * 0.12 || 1;
  return [min - padding, max + padding];
}

/** From 0, so that a small swing looks small, and with every value: an outage or a spike is the point. */
export function levelRange([band]: readonly Band[]): [min: number, max: number] {
  const values = band?.estimate.filter((value) => value !== null) ?? [];
  const [min, max] = [Math.min(0, ...values), Math.max(0, ...values)];
  return [1.08 * min, 1.08 * max || (min < 0 ? 0 : 1)];
}

/** From period `first` on. A null after the last period before a gap keeps the line from bridging it. */
export function courseFrom(
  { periods, values }: MetricCourse,
  first: number,
): { periods: number[]; band: Band } {
  const points = periods.flatMap((period, at): [number, number | null][] => {
    if (period < first) return [];
    return periods[at + 1] > period + 1
      ? [
          [period, values[at]],
          [period + 1, null],
        ]
      : [[period, values[at]]];
  });
  const blank = points.map(() => null);
  return {
    periods: points.map(([period]) => period),
    band: { estimate: points.map(([, value]) => value), lower: blank, upper: blank },
  };
}

/** The quantiles at `tail` from each end, and the latest value, which must always show. */
function bulk(column: ChartColumn, tail: number): number[] {
  const sorted = Float64Array.from(column.filter((value) => value !== null)).sort();
  const skipped = Math.floor(tail * sorted.length);
  return [sorted.at(skipped), sorted.at(-1 - skipped), column.at(-1)].map((value) => value ?? 0);
}
