import { clockChanges, offsetAt } from '../../experiment/clock-changes.js';
import { DAY } from '../../experiment/durations.js';

const CACHED_DAYS = 4096;

/** The offsets in force around one day, and the instant at which one gives way to the other. */
interface Offsets {
  readonly before: number;
  readonly after: number;
  readonly change: number;
}

/** Turns wall-clock readings into instants. A zone's rules are slow to ask, so each day asks once. */
export class TimeZone {
  private readonly name: string;
  private readonly days = new Map<number, Offsets>();

  constructor(name: string) {
    this.name = name;
  }

  /** The first instant at which the clock shows `wall`; NaN if the clocks skip it. */
  earlier(wall: number): number {
    const { before, after, change } = this.around(wall);
    if (wall - before < change) return wall - before;
    return wall - after >= change ? wall - after : NaN;
  }

  /** The last such instant. It differs from the first only when the clocks go back. */
  later(wall: number): number {
    const { after, change } = this.around(wall);
    return wall - after >= change ? wall - after : this.earlier(wall);
  }

  private around(wall: number): Offsets {
    const day = Math.floor(wall / DAY);
    let offsets = this.days.get(day);
    if (offsets === undefined) {
      if (this.days.size >= CACHED_DAYS) this.days.clear();
      offsets = this.findChange((day - 1) * DAY, (day + 2) * DAY);
      this.days.set(day, offsets);
    }
    return offsets;
  }

  private findChange(from: number, to: number): Offsets {
    const before = offsetAt(this.name, from);
    const change = clockChanges(this.name, from, to).at(0);
    return { before, after: before + (change?.shift ?? 0), change: change?.at ?? to };
  }
}
