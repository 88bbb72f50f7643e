/**
 * Without a clock, nothing says that a period's number lies in the future. One wrong number would
 * then end the experiment, and bring in the scheduled periods before it as if they had no outcome.
 */
import { counted } from '../../experiment/counted.js';
import type { Periods } from '../../experiment/experiment.js';
import { endOf, includedBetween } from '../../experiment/life.js';
import type { Check } from '../report.js';

/** A pause is believed if it is no longer than this, or than `periods.count`. */
const LONGEST_PAUSE = 100;

export interface Strays {
  readonly first: number;
  readonly periods: number;
}

/** `start` is the first period with assignments, and `lastPeriod` the last that was read. */
export function isStray(
  periods: Periods,
  { start, lastPeriod }: { readonly start: number | null; readonly lastPeriod: number | null },
  period: number,
): boolean {
  const { first, count } = periods;
  if (periods.start !== null || count === null || endOf(periods) < Infinity) return false;
  // An experiment that begins past its plan is numbered otherwise, so the plan says nothing.
  if (start === null || lastPeriod === null || start >= first + count) return false;
  return includedBetween(periods, lastPeriod + 1, period) > Math.max(LONGEST_PAUSE, count);
}

export function withStray(strays: Strays | null, period: number): Strays {
  return { first: strays?.first ?? period, periods: (strays?.periods ?? 0) + 1 };
}

/** The check is listed only while it warns. */
export function strayChecks(strays: Strays | null): Check[] {
  if (strays === null) return [];
  const message =
    `The events of ${counted(strays.periods, 'period')} from period ${strays.first} on do not ` +
    'count, as they lie far beyond both periods.count and all other events. If their numbers are ' +
    'right, raise periods.count. If not, put them in periods.exclude.';
  return [{ id: 'stray-periods', status: 'warning', message }];
}
