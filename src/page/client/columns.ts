/** What of a long, noisy history is worth drawing. */
import type { Band, Column, ResultHistory } from '../view.js';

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

/** The quantiles at `tail` from each end, and the latest value, which must always show. */
function bulk(column: Column, tail: number): number[] {
  const sorted = Float64Array.from(column.filter((value) => value !== null)).sort();
  const skipped = Math.floor(tail * sorted.length);
  return [sorted.at(skipped), sorted.at(-1 - skipped), column.at(-1)].map((value) => value ?? 0);
}
