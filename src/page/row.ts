/** A result, as a row of one of the two tables. */
import type { DailyEffect, NoDailyEffect } from '../estimators/decision/daily-effect.js';
import type { ShownResult } from './circumstances.js';
import { formatRange } from './format.js';

export type Daily = DailyEffect | NoDailyEffect | null;

export interface ResultRow {
  readonly result: ShownResult;
  readonly index: number;
  readonly name: string;
  /** It is the effect of shipping. */
  readonly ships: boolean;
  /** Null where there is no such figure, and another note says why. */
  readonly daily: Daily;
}

/** A broken randomisation, or volume that was never exposed, may give any number. */
export function isBelievable({ verdict, average }: ShownResult): boolean {
  return verdict !== 'invalid' && average.note !== 'poor-overlap';
}

export function isFigure(daily: Daily): daily is DailyEffect {
  return daily !== null && typeof daily !== 'string';
}

export function oneLookOf(result: ShownResult): string | null {
  const { interval } = result.average;
  return interval && isBelievable(result) ? formatRange(interval) : null;
}
