import type { Experiment, Periods, Ramp } from './experiment.js';

/**
 * The period in which the draw that is in force in `period` was made; it also names that draw.
 * `periods.first` begins with a draw, whether or not it is listed.
 */
export function drawOf({ design, periods }: Experiment, period: number): number {
  if (design.draws === null) {
    return periods.first + Math.floor((period - periods.first) / design.hold) * design.hold;
  }
  const made = countUpTo(design.draws, period);
  return made === 0 ? Math.min(period, periods.first) : design.draws[made - 1];
}

/** The first period from `period` on that begins with a draw; Infinity if none does. */
export function nextDraw(experiment: Experiment, period: number): number {
  const { hold, draws } = experiment.design;
  const draw = drawOf(experiment, period);
  if (draw === period) return period;
  return draws === null ? draw + hold : (draws.at(countUpTo(draws, period)) ?? Infinity);
}

/** How many of the ascending periods are not after `period`. */
export function countUpTo(periods: readonly number[], period: number): number {
  let [low, high] = [0, periods.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (periods[middle] <= period) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function rampValue(ramp: Ramp, draw: number): number {
  return (ramp.findLast((step) => step.from <= draw) ?? ramp[0]).value;
}

/** The instant at which a period begins, or null if periods are only numbered. */
export function startOf({ periods }: Experiment, period: number): number | null {
  const { start, length, first } = periods;
  return start === null || length === null ? null : start + (period - first) * length;
}

/** The period that holds an instant, or null if periods are only numbered. */
export function periodAt(
  { start, length, first }: Pick<Periods, 'start' | 'length' | 'first'>,
  time: number,
): number | null {
  return start === null || length === null ? null : first + Math.floor((time - start) / length);
}
