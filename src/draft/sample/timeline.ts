/** The assignments of a sample in order of time, and what their switches say of periods and units. */
import type { Column } from './column.js';

export interface SampledAssignment {
  readonly row: number;
  /** Epoch milliseconds, or a period's number. */
  readonly time: number;
  readonly treated: boolean;
}

/** Two successive assignments of one unit. */
export type AssignmentStep = readonly [before: SampledAssignment, after: SampledAssignment];

/** A pattern is believed if coins would show it less often than this. */
export const CHANCE = 1e-3;
/** The share of stray rows that a guess forgives. */
export const STRAY = 0.01;

/** In order of time. */
export function sampledAssignments(
  rows: readonly number[],
  isTreated: (row: number) => boolean | undefined,
  timeOf: (row: number) => number,
): SampledAssignment[] {
  const assignments: SampledAssignment[] = [];
  for (const row of rows) {
    const [treated, time] = [isTreated(row), timeOf(row)];
    if (treated !== undefined && Number.isFinite(time)) assignments.push({ row, time, treated });
  }
  return assignments.sort((a, b) => a.time - b.time);
}

/** `assignments` are in order of time. Without a column, they are all of one unit. */
export function stepsOf(
  assignments: readonly SampledAssignment[],
  unit: Column | undefined,
): AssignmentStep[] {
  const latest = new Map<string, SampledAssignment>();
  const steps: AssignmentStep[] = [];
  for (const assignment of assignments) {
    const name = unit?.text(assignment.row) ?? '';
    const before = latest.get(name);
    if (before) steps.push([before, assignment]);
    latest.set(name, assignment);
  }
  return steps;
}

export function isSwitch([before, after]: AssignmentStep): boolean {
  return before.treated !== after.treated;
}

export function isSimultaneous([before, after]: AssignmentStep): boolean {
  return before.time === after.time;
}

/** Whether a unit has one arm at a time, but for stray rows. */
export function isConsistent(steps: readonly AssignmentStep[]): boolean {
  return (
    steps.filter((step) => isSimultaneous(step) && isSwitch(step)).length <= STRAY * steps.length
  );
}

/** Whether each unit has one value in this column. */
export function isAttribute(
  column: Column,
  unit: Column | undefined,
  assignments: readonly SampledAssignment[],
): boolean {
  const steps = stepsOf(assignments, unit);
  return steps.length > 0 && steps.every(([a, b]) => column.text(a.row) === column.text(b.row));
}

/** Whether what shares this column's value shares an arm, too often for it to be chance. */
export function switchesTogether(steps: readonly AssignmentStep[], probability: number): boolean {
  const together = steps.filter(isSimultaneous);
  return isConsistent(together) && agreement(probability) ** together.length < CHANCE;
}

/** The chance that two coins agree. */
export function agreement(probability: number): number {
  return probability ** 2 + (1 - probability) ** 2;
}

export function treatedShare(assignments: readonly SampledAssignment[]): number {
  return assignments.filter(({ treated }) => treated).length / assignments.length;
}

/** One assignment for each unit and time: the last. */
export function cellsOf(
  assignments: readonly SampledAssignment[],
  unit: Column | undefined,
): SampledAssignment[] {
  const keyed = assignments.map((each) => [`${each.time} ${unit?.text(each.row)}`, each] as const);
  return [...new Map(keyed).values()];
}

/** By how many standard errors there are more switches than independent coins would give. */
export function excessSwitches(steps: readonly AssignmentStep[], probability: number): number {
  const rate = 1 - agreement(probability);
  // Successive steps share a coin, which adds 2 (rate / 2 - rate^2) to each one's variance.
  const variance = steps.length * (2 * rate - 3 * rate ** 2);
  return (steps.filter(isSwitch).length - rate * steps.length) / Math.sqrt(variance);
}

export function greatestCommonDivisor(values: Iterable<number>): number {
  let divisor = 0;
  for (let value of values) {
    for (value = Math.abs(value); value > 0;) [divisor, value] = [value, divisor % value];
  }
  return divisor;
}
