/**
 * The one mapping between periods and instants. Periods are numbered without gaps, and none is empty.
 *
 * Under `periods.clock: local`, boundaries keep their wall-clock time, as a scheduler's jobs do:
 * - Periods longer than a change of the clocks pass each boundary once, when the clocks first reach
 *   it. So one period is shorter or longer than the rest.
 * - Periods that fit into the change have a boundary whenever the clocks show one. So the day has
 *   fewer or more of them.
 */
import { clockChanges, offsetAt } from './clock-changes.js';
import { DAY } from './durations.js';
import type { Periods } from './experiment.js';

export type ClockSettings = Pick<Periods, 'start' | 'length' | 'first' | 'timezone' | 'clock'>;

/** A period's start. The periods from it on have the usual length, until the next anchor. */
export interface Anchor {
  readonly period: number;
  readonly start: number;
}

/** How far from `periods.start` the changes of the clocks are followed. */
const [YEARS_BEFORE, YEARS_AFTER] = [11, 30];
const YEAR = 365.25 * DAY;

export class Clock {
  /** Ascending. The first also holds for the periods before it. */
  readonly anchors: readonly Anchor[];
  /** The anchor that was last used, which most events share. */
  private latest = 0;

  /** `zone` is the one whose wall clock the boundaries follow; null for elapsed time. */
  constructor(
    readonly start: number,
    readonly length: number,
    readonly first: number,
    readonly zone: string | null,
  ) {
    this.anchors = zone === null ? [{ period: 0, start }] : localAnchors(start, length, zone);
    const shift = first - this.periodAt(start);
    this.anchors = this.anchors.map((anchor) => ({ ...anchor, period: anchor.period + shift }));
  }

  startOf(period: number): number {
    const anchor = this.anchors[this.find('period', period)];
    return anchor.start + (period - anchor.period) * this.length;
  }

  periodAt(time: number): number {
    const { anchors } = this;
    const at = this.find('start', time);
    const period = anchors[at].period + Math.floor((time - anchors[at].start) / this.length);
    return at + 1 < anchors.length ? Math.min(period, anchors[at + 1].period - 1) : period;
  }

  lengthOf(period: number): number {
    return this.startOf(period + 1) - this.startOf(period);
  }

  /** The first period that begins at or after an instant. */
  periodFrom(time: number): number {
    const period = this.periodAt(time);
    return this.startOf(period) < time ? period + 1 : period;
  }

  /**
   * The number that a period would have if every day had as many. Numbers a whole day apart are
   * then the same time of day, and a change of the clocks skips or repeats some.
   */
  wallNumberOf(period: number): number {
    const { zone, start } = this;
    if (zone === null) return period;
    const time = this.startOf(period);
    const onTheWall = time + offsetAt(zone, time) - (start + offsetAt(zone, start));
    return this.first + Math.floor(onTheWall / this.length);
  }

  /** The index of the last anchor whose `key` is at most `value`, or else 0. */
  private find(key: keyof Anchor, value: number): number {
    const { anchors } = this;
    if (anchors.length === 1) return 0;
    let at = this.latest;
    while (at > 0 && anchors[at][key] > value) at--;
    while (at + 1 < anchors.length && anchors[at + 1][key] <= value) at++;
    return (this.latest = at);
  }
}

const clocks = new WeakMap<ClockSettings, Clock>();

/** Null if periods are only numbered. */
export function clockOf(periods: ClockSettings): Clock | null {
  const { start, length, first, timezone } = periods;
  if (start === null || length === null) return null;
  let clock = clocks.get(periods);
  if (clock === undefined) {
    clock = new Clock(start, length, first, periods.clock === 'local' ? timezone : null);
    clocks.set(periods, clock);
  }
  return clock;
}

/** Numbered from an arbitrary period. */
function localAnchors(start: number, length: number, zone: string): Anchor[] {
  const from = start - YEARS_BEFORE * YEAR;
  const aBoundary = start + offsetAt(zone, start) - offsetAt(zone, from);
  const anchors = [{ period: 0, start: from - modulo(from - aBoundary, length) }];
  for (const { at, shift } of clockChanges(zone, from, start + YEARS_AFTER * YEAR)) {
    const last = anchors[anchors.length - 1];
    const passed = Math.max(0, Math.ceil((at - last.start) / length));
    const period = last.period + passed;
    const unmoved = last.start + passed * length;
    const moved = unmoved - shift;
    const next = length > Math.abs(shift) ? moved : at + modulo(moved - at, length);
    if (next === unmoved) continue;
    if (passed === 0) anchors.pop();
    if (next >= at) anchors.push({ period, start: next });
    else anchors.push({ period, start: at }, { period: period + 1, start: next + length });
  }
  return anchors;
}

export function modulo(value: number, divisor: number): number {
  return ((value % divisor) + divisor) % divisor;
}
