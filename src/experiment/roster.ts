import type { PeriodCells } from './cells.js';
import type { Experiment } from './experiment.js';
import { includedBetween } from './life.js';
import { countUpTo, nextDraw } from './schedule.js';

/** Which units are in an experiment, and when. A mask is 1 for each unit that is. */
export class Roster {
  /** Whether every unit is there throughout. */
  readonly isFixed: boolean;
  /** By unit, unless fixed: it is drawn and is a neighbour from `joins` up to `leaves`. */
  private readonly joins: readonly number[];
  private readonly leaves: readonly number[];
  /** Ascending, for the units that are ever there. */
  private readonly arrivals: readonly number[];
  private readonly departures: readonly number[];

  constructor(private readonly experiment: Experiment) {
    const { units, design, periods } = experiment;
    this.isFixed = units.every(({ from, until }) => from === undefined && until === undefined);
    const spans = this.isFixed ? [] : units;
    // A fixed total has no place for a unit that joins while a draw is held.
    this.joins = spans.map(({ from = -Infinity }) =>
      'treated' in design && from > periods.first ? nextDraw(experiment, from) : from,
    );
    this.leaves = spans.map(({ until = Infinity, leavesMidway }) => until + (leavesMidway ? 1 : 0));
    const ascending = (periods: readonly number[]): number[] =>
      Array.from(Float64Array.from(periods.filter((_, unit) => this.isEverThere(unit))).sort());
    this.arrivals = ascending(this.joins);
    this.departures = ascending(this.leaves);
  }

  /** The periods in which a unit joins or has left, ascending. */
  changes(): number[] {
    const periods = new Set([...this.arrivals, ...this.departures].filter(Number.isFinite));
    return [...periods].sort((a, b) => a - b);
  }

  sizeAt(period: number): number {
    if (this.isFixed) return this.experiment.units.length;
    return countUpTo(this.arrivals, period) - this.leftBy(period);
  }

  /** The number of units that have left. */
  leftBy(period: number): number {
    return countUpTo(this.departures, period);
  }

  /** Equal for stretches of periods that have the same `during`. */
  keyOf(first: number, last: number): string {
    return `${this.leftBy(first)}-${countUpTo(this.arrivals, last)}`;
  }

  /** The units that are there in any of the periods from `first` to `last`; null for all. */
  during(first: number, last: number = first): Uint8Array | null {
    return this.mask(
      (unit) => this.joins[unit] <= last && this.leaves[unit] > first && this.isEverThere(unit),
    );
  }

  /** The units that are there for the whole of each of those periods; null for all. */
  throughout(first: number, last: number = first): Uint8Array | null {
    return this.mask((unit) => this.joins[unit] <= first && this.untilOf(unit) > last);
  }

  /** The whole periods of a unit: the first, and the one after the last. */
  spanOf(unit: number): [from: number, until: number] {
    return this.isFixed ? [-Infinity, Infinity] : [this.joins[unit], this.untilOf(unit)];
  }

  /** The number of assignments that the included periods from `from` up to `until` should have. */
  cellsBetween(from: number, until: number): number {
    const { periods, units } = this.experiment;
    const included = includedBetween(periods, from, until);
    if (this.isFixed || included === 0) return included * units.length;
    return this.joins.reduce(
      (sum, joins, unit) =>
        sum + includedBetween(periods, Math.max(from, joins), Math.min(until, this.leaves[unit])),
      0,
    );
  }

  /** The cells without what was heard of units outside their spans. */
  restrict(cells: PeriodCells): PeriodCells {
    const [drawn, whole] = [this.during(cells.period), this.throughout(cells.period)];
    if (!drawn || !whole) return cells;
    const [arms, sums, counts] = [cells.arms.slice(), cells.sums.slice(), cells.counts.slice()];
    for (let unit = 0; unit < arms.length; unit++) {
      arms[unit] *= drawn[unit];
      if (whole[unit]) continue;
      for (let cell = unit; cell < sums.length; cell += arms.length) sums[cell] = counts[cell] = 0;
    }
    return { ...cells, arms, sums, counts };
  }

  private untilOf(unit: number): number {
    return this.experiment.units[unit].until ?? Infinity;
  }

  private isEverThere(unit: number): boolean {
    return this.joins[unit] < this.leaves[unit];
  }

  private mask(isIn: (unit: number) => boolean): Uint8Array | null {
    if (this.isFixed) return null;
    const mask = new Uint8Array(this.joins.length);
    for (let unit = 0; unit < mask.length; unit++) mask[unit] = isIn(unit) ? 1 : 0;
    return mask;
  }
}

const rosters = new WeakMap<Experiment, Roster>();

export function rosterOf(experiment: Experiment): Roster {
  const roster = rosters.get(experiment) ?? new Roster(experiment);
  rosters.set(experiment, roster);
  return roster;
}
