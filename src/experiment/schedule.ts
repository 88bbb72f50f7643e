import { Clock, clockOf, type ClockSettings } from './clock.js';
import type { Experiment, Ramp } from './experiment.js';

/**
 * The period in which the draw that is in force in `period` was made; it also names that draw.
 * `periods.first` begins with a draw, whether or not it is listed.
 */
export function drawOf(experiment: Experiment, period: number): number {
  const { design, periods } = experiment;
  if (design.draws === null) return heldDraw(experiment, period, 0);
  const made = countUpTo(design.draws, period);
  return made === 0 ? Math.min(period, periods.first) : design.draws[made - 1];
}

/** The first period from `period` on that begins with a draw; Infinity if none does. */
export function nextDraw(experiment: Experiment, period: number): number {
  const { draws } = experiment.design;
  if (drawOf(experiment, period) === period) return period;
  if (draws === null) return heldDraw(experiment, period, 1);
  return draws.at(countUpTo(draws, period)) ?? Infinity;
}

const drawClocks = new WeakMap<Experiment, Clock>();

/**
 * Under `design.hold`, the period of the draw that comes `later` draws after that of `period`.
 * By a local clock, draws keep their wall-clock time too, even on a day with more or fewer periods.
 */
function heldDraw(experiment: Experiment, period: number, later: number): number {
  const { periods } = experiment;
  const { hold } = experiment.design;
  const clock = periods.clock === 'local' && hold > 1 ? clockOf(periods) : null;
  if (clock === null) {
    return periods.first + (Math.floor((period - periods.first) / hold) + later) * hold;
  }
  const draws =
    drawClocks.get(experiment) ?? new Clock(clock.start, hold * clock.length, 0, clock.zone);
  drawClocks.set(experiment, draws);
  return clock.periodFrom(draws.startOf(draws.periodAt(clock.startOf(period)) + later));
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
  return clockOf(periods)?.startOf(period) ?? null;
}

/** The period that holds an instant, or null if periods are only numbered. */
export function periodAt(periods: ClockSettings, time: number): number | null {
  return clockOf(periods)?.periodAt(time) ?? null;
}
