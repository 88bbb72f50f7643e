import type { Experiment } from './experiment.js';

/**
 * What was heard of a unit's arm: a bit for each arm, from control up, so that assignments fold by
 * OR in any order. TREATED is the first arm after control.
 */
export const UNASSIGNED = 0;
export const CONTROL = 1;
export const TREATED = 2;
/** One of the values with several bits. Ask `isConflict`. */
export const CONFLICT = CONTROL | TREATED;

export function isConflict(bits: number): boolean {
  return (bits & (bits - 1)) !== 0;
}

export function isKnown(bits: number): boolean {
  return bits !== UNASSIGNED && !isConflict(bits);
}

/** The cells of one period. Estimates are a pure function of these. */
export interface PeriodCells {
  readonly period: number;
  /** By unit. */
  readonly arms: Uint8Array;
  /** By unit: what was heard of its chance, as `chances.ts` has it. Absent if nothing was. */
  readonly chances?: Float64Array;
  /** The sum and the number of each outcome's values, at `outcome * units + unit`. */
  readonly sums: Float64Array;
  readonly counts: Float64Array;
  /** Laid out as `counts`: the events that lacked the value of a mean. Absent if there was none. */
  readonly absences?: Float64Array;
  /** Counts of what was noticed while the period's events were read, for the checks. */
  readonly notes?: ReadonlyMap<string, number>;
}

export function emptyCells(experiment: Experiment, period: number): PeriodCells {
  const size = experiment.units.length * experiment.outcomes.length;
  return {
    period,
    arms: new Uint8Array(experiment.units.length),
    sums: new Float64Array(size),
    counts: new Float64Array(size),
  };
}

export function hasAssignments(cells: PeriodCells): boolean {
  return cells.arms.some((arm) => arm !== UNASSIGNED);
}

export function hasOutcomes(cells: PeriodCells): boolean {
  return cells.counts.some((count) => count > 0);
}
