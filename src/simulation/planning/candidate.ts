import { detectableEffect, type Detection, detection, type Effort } from './power.js';
import type { Trial } from './rerun.js';

/** One result under one value of hold. It is plain data, so that a worker thread can take it. */
export interface Task extends Omit<Effort, 'onRun'> {
  readonly trial: Trial;
  readonly hold: number | null;
  readonly baseline: number | null;
  readonly plannedPeriods: number;
  /** As fractions of the baseline. */
  readonly effects: readonly number[];
}

export interface Size {
  readonly effect: number;
  /** As a fraction of the baseline's size. */
  readonly relative: number | null;
}

export interface Candidate {
  /** Null for the configuration's own list of draws. */
  readonly hold: number | null;
  /** The smallest effect that reaches a verdict within `periods`. Null if none does. */
  readonly detectable: (Size & Pick<Detection, 'medianPeriods'>) | null;
  /** The same for a single look at the end. */
  readonly oneLook: Size | null;
  /** `detectable` at the planned length, by the square-root law. Null unless that is longer. */
  readonly extrapolated: Size | null;
  readonly effects: readonly (Size & Detection)[];
}

export function assess(task: Task, onRun: () => void): Candidate {
  const { trial, hold, baseline, plannedPeriods, power, runs, effects } = task;
  const effort = { power, runs, onRun };
  const sizeOf = (effect: number): Size => ({
    effect,
    relative: baseline ? effect / Math.abs(baseline) : null,
  });
  const found = detectableEffect(trial, effort);
  const shortfall = trial.periods / plannedPeriods;
  return {
    hold,
    detectable: found && { ...sizeOf(found.effect), medianPeriods: found.medianPeriods },
    oneLook: found?.oneLook ? sizeOf(found.oneLook) : null,
    extrapolated: found && shortfall < 1 ? sizeOf(found.effect * Math.sqrt(shortfall)) : null,
    effects: baseline
      ? effects.map((relative) => ({
          ...detection(trial, relative * Math.abs(baseline), effort),
          relative,
        }))
      : [],
  };
}
