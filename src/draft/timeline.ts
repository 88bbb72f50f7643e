/** The assignments of a file in order of time, and what their switches say of periods and units. */
import type { Column } from './sample.js';

export interface Assignment {
  readonly row: number;
  /** Epoch milliseconds, or a period's number. */
  readonly time: number;
  readonly treated: boolean;
}

/** Two successive assignments of one unit. */
export type Step = readonly [before: Assignment, after: Assignment];

export interface Clock {
  readonly start: number;
  readonly length: number;
}

const MINUTE = 60_000;
const USUAL_LENGTHS = [
  10_080, 1440, 720, 480, 360, 240, 180, 120, 90, 60, 45, 40, 30, 20, 15, 10, 5, 2, 1,
].map((minutes) => minutes * MINUTE);
/** A pattern is believed if coins would show it less often than this. */
export const CHANCE = 1e-3;
/** The share of stray rows that a guess forgives. */
const STRAY = 0.01;

/** In order of time. */
export function assignmentsOf(
  rows: readonly number[],
  isTreated: (row: number) => boolean | undefined,
  timeOf: (row: number) => number,
): Assignment[] {
  const assignments: Assignment[] = [];
  for (const row of rows) {
    const [treated, time] = [isTreated(row), timeOf(row)];
    if (treated !== undefined && Number.isFinite(time)) assignments.push({ row, time, treated });
  }
  return assignments.sort((a, b) => a.time - b.time);
}

/** `assignments` are in order of time. Without a column, they are all of one unit. */
export function stepsOf(assignments: readonly Assignment[], unit: Column | undefined): Step[] {
  const latest = new Map<number, Assignment>();
  const steps: Step[] = [];
  for (const assignment of assignments) {
    const code = unit?.code(assignment.row) ?? 0;
    const before = latest.get(code);
    if (before) steps.push([before, assignment]);
    latest.set(code, assignment);
  }
  return steps;
}

export function isSwitch([before, after]: Step): boolean {
  return before.treated !== after.treated;
}

export function isSimultaneous([before, after]: Step): boolean {
  return before.time === after.time;
}

/** Whether a unit has one arm at a time, but for stray rows. */
export function isConsistent(steps: readonly Step[]): boolean {
  return (
    steps.filter((step) => isSimultaneous(step) && isSwitch(step)).length <= STRAY * steps.length
  );
}

/** Whether each unit has one value in this column. */
export function isAttribute(
  column: Column,
  unit: Column | undefined,
  assignments: readonly Assignment[],
): boolean {
  const steps = stepsOf(assignments, unit);
  return steps.length > 0 && steps.every(([a, b]) => column.code(a.row) === column.code(b.row));
}

/** Whether what shares this column's value shares an arm, too often for it to be chance. */
export function switchesTogether(steps: readonly Step[], probability: number): boolean {
  const together = steps.filter(isSimultaneous);
  const agreement = probability ** 2 + (1 - probability) ** 2;
  return isConsistent(together) && agreement ** together.length < CHANCE;
}

export function greatestCommonDivisor(values: Iterable<number>): number {
  let divisor = 0;
  for (let value of values) {
    for (value = Math.abs(value); value > 0;) [divisor, value] = [value, divisor % value];
  }
  return divisor;
}

/** The longest periods within which no unit switches. `times` are ascending, and not empty. */
export function fitClock(times: readonly number[], steps: readonly Step[]): Clock {
  const [first, span] = [times[0], times[times.length - 1] - times[0]];
  const grid = greatestCommonDivisor(times.map((time) => Math.round(time - first)));
  // Rows on a coarse grid of times are periods already.
  if (grid > MINUTE) return { start: first, length: grid };

  const switches = steps.filter((step) => isSwitch(step) && !isSimultaneous(step)).slice(0, 5000);
  const fits = ({ start, length }: Clock): boolean => {
    const period = ({ time }: Assignment): number => Math.floor((time - start) / length);
    const within = switches.filter(([before, after]) => period(before) === period(after));
    return within.length <= STRAY * switches.length;
  };
  const longest = switches.length > 0 ? span : span / 100;
  for (const length of USUAL_LENGTHS.filter((usual) => usual <= longest)) {
    const clock = startsFor(first, length).find((start) => fits({ start, length }));
    if (clock !== undefined) return { start: clock, length };
  }
  return { start: first - (first % 1000), length: Math.max(grid, 1000) };
}

/** The round times within one length before `first`, roundest first. */
function startsFor(first: number, length: number): number[] {
  const stride = length >= 1440 * MINUTE ? 30 * MINUTE : Math.min(length, 5 * MINUTE);
  const offsets = Array.from({ length: Math.ceil(length / stride) }, (_, index) => index * stride);
  return offsets.map((offset) => Math.floor((first - offset) / length) * length + offset);
}

/** For numbered assignments beside timestamped outcomes: the periods are taken to fill the span. */
export function spreadClock(times: readonly number[], periods: number): Clock {
  const rough = (times[times.length - 1] - times[0]) / periods;
  const error = (length: number): number => Math.abs(Math.log(length / rough));
  const length = USUAL_LENGTHS.reduce((best, usual) => (error(usual) < error(best) ? usual : best));
  return { start: startsFor(times[0], length)[0], length };
}
