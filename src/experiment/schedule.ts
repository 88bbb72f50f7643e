import { Clock, clockOf, type ClockSettings } from './clock.js';
import type { Experiment } from './experiment.js';
import { plannedEndOf } from './life.js';

const LONG_DRAW = 14;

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

/**
 * A *run* is a stretch of draws that depend on each other, and on no others: a block, or else one
 * draw. This is the period in which the run of `period` began, which also names it.
 */
export function runOf(experiment: Experiment, period: number): number {
  return experiment.design.type === 'blocks'
    ? drawsSoFar(experiment, period)[0]
    : drawOf(experiment, period);
}

/** The draws of a period's run, up to its own, oldest first. */
export function drawsSoFar(experiment: Experiment, period: number): number[] {
  const draws = [drawOf(experiment, period)];
  for (let place = placeInRun(experiment, period); place > 0; place--) {
    draws.push(drawOf(experiment, draws[draws.length - 1] - 1));
  }
  return draws.reverse();
}

export function drawsPerRun({ design }: Experiment): number {
  return design.type === 'blocks' ? design.size : 1;
}

/** The number of draws of its run that come before that of `period`. */
export function placeInRun(experiment: Experiment, period: number): number {
  const { design, periods } = experiment;
  const size = drawsPerRun(experiment);
  if (size === 1) return 0;
  const number = design.draws
    ? Math.max(0, countUpTo(design.draws, period) - countUpTo(design.draws, periods.first))
    : heldNumber(experiment, period);
  return number - size * Math.floor(number / size);
}

/** Whether the period's draw is held for two weeks of days, or for the whole of a shorter plan. */
export function isInLongDraw(experiment: Experiment, period: number): boolean {
  const { periods } = experiment;
  const draw = drawOf(experiment, period);
  const last = draw <= periods.first ? (plannedEndOf(periods) ?? Infinity) - 1 : Infinity;
  return drawOf(experiment, Math.min(draw + LONG_DRAW - 1, Math.max(draw + 1, last))) === draw;
}

const drawClocks = new WeakMap<Experiment, Clock>();

/**
 * Under `design.hold`, the period of the draw that comes `later` draws after that of `period`.
 * By a local clock, draws keep their wall-clock time too, even on a day with more or fewer periods.
 */
function heldDraw(experiment: Experiment, period: number, later: number): number {
  const number = heldNumber(experiment, period) + later;
  const clocks = localClocks(experiment);
  return clocks
    ? clocks.periods.periodFrom(clocks.draws.startOf(number))
    : experiment.periods.first + number * experiment.design.hold;
}

/** Under `design.hold`, the number of the draw of `period`. That of `periods.first` is 0. */
function heldNumber(experiment: Experiment, period: number): number {
  const clocks = localClocks(experiment);
  return clocks
    ? clocks.draws.periodAt(clocks.periods.startOf(period))
    : Math.floor((period - experiment.periods.first) / experiment.design.hold);
}

/** Null unless draws are held by a local clock. */
function localClocks(experiment: Experiment): { periods: Clock; draws: Clock } | null {
  const { hold } = experiment.design;
  const periods = experiment.periods.clock === 'local' && hold > 1 && clockOf(experiment.periods);
  if (!periods) return null;
  const draws =
    drawClocks.get(experiment) ?? new Clock(periods.start, hold * periods.length, 0, periods.zone);
  drawClocks.set(experiment, draws);
  return { periods, draws };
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

/** The instant at which a period begins, or null if periods are only numbered. */
export function startOf({ periods }: Experiment, period: number): number | null {
  return clockOf(periods)?.startOf(period) ?? null;
}

/** The period that holds an instant, or null if periods are only numbered. */
export function periodAt(periods: ClockSettings, time: number): number | null {
  return clockOf(periods)?.periodAt(time) ?? null;
}
