import type { PeriodTally } from '../inference/tally.js';
import type { Terms } from '../terms/terms.js';

export interface Weighted {
  /** By period of the window. */
  readonly weights: readonly number[];
  readonly epsilon: number;
}

/** A way to weigh the recent periods. It is immutable: each period gives the next one. */
export interface Weighting {
  /**
   * @param window The periods to weigh, oldest first. The last is the one of `terms`.
   * @param gradient Turns one period's channel means into the effect.
   */
  weigh(
    window: readonly PeriodTally[],
    gradient: readonly number[],
    terms: Terms,
  ): Weighted & { readonly next: Weighting };
}

export function agesOf(window: readonly PeriodTally[]): number[] {
  return window.map(({ period }) => window[window.length - 1].period - period);
}

/** A symmetric matrix over the window, from its entry for a period and one that is not later. */
export function overWindow(
  window: readonly PeriodTally[],
  entry: (later: PeriodTally, earlier: PeriodTally) => number,
): number[][] {
  return window.map((a, row) =>
    window.map((b, column) => (row >= column ? entry(a, b) : entry(b, a))),
  );
}
