import { armIndexOf, armValuesOf } from '../experiment/arms.js';
import { CONTROL, type PeriodCells, UNASSIGNED } from '../experiment/cells.js';
import { clockOf } from '../experiment/clock.js';
import type { Experiment } from '../experiment/experiment.js';
import { lognormal, type Random } from './random.js';

export type SimulatedEvent = Readonly<Record<string, string | number>>;

export interface SimulatedEvents {
  readonly assignments: readonly SimulatedEvent[];
  /** In order of time. */
  readonly outcomes: readonly SimulatedEvent[];
}

const CENTS = 100;

/** Events that fold into the given cells, with each sum rounded to two decimals. */
export function eventsOf(
  experiment: Experiment,
  { period, arms, chances, sums, counts }: PeriodCells,
  random: Random,
): SimulatedEvents {
  const { id, units, periods } = experiment;
  random.seek(period);
  const clock = clockOf(periods);
  const start = clock?.startOf(period) ?? null;
  const when = (offset: number): SimulatedEvent =>
    start === null ? { period } : { timestamp: new Date(start + Math.floor(offset)).toISOString() };
  const length = clock?.lengthOf(period) ?? periods.length ?? 1;
  // A change of the clocks may leave a period no more than its washout and cooldown.
  const washout = Math.min(periods.washout, length - 1);
  const span = Math.max(0, length - washout - periods.cooldown);
  const values = armValuesOf(experiment);
  const isOfGiven = 'of' in experiment.design && experiment.design.of === 'given';

  const assignments: SimulatedEvent[] = [];
  const outcomes: { offset: number; event: SimulatedEvent }[] = [];
  units.forEach(({ id: unit }, index) => {
    if (arms[index] !== UNASSIGNED) {
      const isComplement = isOfGiven && arms[index] === CONTROL;
      assignments.push({
        experiment: id,
        unit,
        ...when(0),
        treatment: values[armIndexOf(arms[index])],
        ...(chances && { probability: isComplement ? 1 - chances[index] : chances[index] }),
      });
    }
    const offsets: number[] = [];
    experiment.outcomes.forEach((metric, outcome) => {
      const cell = outcome * units.length + index;
      split(sums[cell], counts[cell], random).forEach((value, order) => {
        const offset = (offsets[order] ??= washout + random.uniform() * span);
        const event = {
          experiment: id,
          unit,
          ...when(offset),
          metric,
          value,
          id: `${period}-${index}-${order}`,
        };
        outcomes.push({ offset, event });
      });
    });
  });
  outcomes.sort((a, b) => a.offset - b.offset);
  return { assignments, outcomes: outcomes.map(({ event }) => event) };
}

/** Uneven parts. Rounding the running total keeps the parts' own rounding from adding up. */
function split(sum: number, count: number, random: Random): number[] {
  let whole = 0;
  const marks = Array.from({ length: count }, () => (whole += lognormal(random, 0.4)));
  const cents = marks.map((mark) => Math.round((CENTS * sum * mark) / whole));
  return cents.map((total, part) => (total - (part === 0 ? 0 : cents[part - 1])) / CENTS);
}
