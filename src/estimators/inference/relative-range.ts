/**
 * The range of an effect as a fraction of its baseline, which is estimated too. By Fieller's method,
 * it is the fractions f at which the range of `difference - f |baseline|` holds 0. So it holds as
 * often as that range does, and has 0 in it just when the range of the difference has.
 */
import type { Interval } from '../report.js';
import { addScaled } from '../vector.js';
import type { Effect, Statistic } from './effect.js';

const MOST_STEPS = 200;
const TOLERANCE = 1e-9;

/** Null where `rangeOf` gives none, or the baseline is so unsure that the fraction has no bound. */
export function relativeRange(
  { difference, baseline }: Effect,
  rangeOf: (statistic: Statistic) => Interval | null,
): Interval | null {
  const size = Math.abs(baseline.value);
  const centre = difference.value / size;
  // An end solves f = centre ± halfWidth(f) / size, which is a contraction if the end is finite.
  const endOn = (side: number): number | null => {
    let fraction = centre;
    for (let step = 0; step < MOST_STEPS && Number.isFinite(fraction); step++) {
      const factor = -fraction * Math.sign(baseline.value);
      const gradient = addScaled(difference.gradient, baseline.gradient, factor);
      const range = rangeOf({ value: 0, gradient });
      if (range === null) return null;
      const next = centre + (side * range[1]) / size;
      if (Math.abs(next - fraction) <= TOLERANCE * Math.abs(next - centre)) return next;
      fraction = next;
    }
    return null;
  };
  const [lower, upper] = [endOn(-1), endOn(1)];
  return lower === null || upper === null ? null : [lower, upper];
}
