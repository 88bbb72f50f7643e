import type { Tally } from './tally.js';

/** A function of a tally's channel means, with its gradient for the delta method. */
export interface Statistic {
  readonly value: number;
  readonly gradient: readonly number[];
}

export interface Effect {
  readonly difference: Statistic;
  /** The metric under the control exposure. */
  readonly baseline: Statistic;
}

/** Null where a ratio's denominator is not positive, or a sum has overflowed. */
export function effectOf({ means, weight }: Tally): Effect | null {
  if (weight === 0) return null;
  const sides = means.length === 2 ? meanSides(means, weight) : ratioSides(means);
  if (!sides) return null;
  const [treated, baseline] = sides;
  const value = treated.value - baseline.value;
  if (!Number.isFinite(value)) return null;
  const gradient = treated.gradient.map((slope, channel) => slope - baseline.gradient[channel]);
  return { difference: { value, gradient }, baseline };
}

/** The effect over the size of the baseline, so that a rise is positive at any sign of baseline. */
export function relativeEffect({ difference, baseline }: Effect): Statistic | null {
  const size = Math.abs(baseline.value);
  const value = difference.value / size;
  if (!Number.isFinite(value)) return null;
  const gradient = difference.gradient.map(
    (slope, channel) => slope / size - (value * baseline.gradient[channel]) / baseline.value,
  );
  return { value, gradient };
}

function meanSides([treated, control]: readonly number[], weight: number): Statistic[] {
  return [
    { value: treated / weight, gradient: [1 / weight, 0] },
    { value: control / weight, gradient: [0, 1 / weight] },
  ];
}

function ratioSides([top1, bottom1, top0, bottom0]: readonly number[]): Statistic[] | null {
  if (!(bottom1 > 0 && bottom0 > 0)) return null;
  const [treated, control] = [top1 / bottom1, top0 / bottom0];
  return [
    { value: treated, gradient: [1 / bottom1, -treated / bottom1, 0, 0] },
    { value: control, gradient: [0, 0, 1 / bottom0, -control / bottom0] },
  ];
}
