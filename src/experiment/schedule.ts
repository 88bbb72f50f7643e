import type { Experiment, Ramp } from './experiment.js';

/**
 * The period in which the draw that is in force in `period` was made; it also names that draw.
 * `periods.first` begins with a draw, whether or not it is listed.
 */
export function drawOf({ design, periods }: Experiment, period: number): number {
  if (design.draws === null) {
    return periods.first + Math.floor((period - periods.first) / design.hold) * design.hold;
  }
  let [low, high] = [0, design.draws.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (design.draws[middle] <= period) low = middle + 1;
    else high = middle;
  }
  return low === 0 ? Math.min(period, periods.first) : design.draws[low - 1];
}

export function rampValue(ramp: Ramp, draw: number): number {
  return (ramp.findLast((step) => step.from <= draw) ?? ramp[0]).value;
}

/** The instant at which a period begins, or null if periods are only numbered. */
export function startOf({ periods }: Experiment, period: number): number | null {
  const { start, length, first } = periods;
  return start === null || length === null ? null : start + (period - first) * length;
}
