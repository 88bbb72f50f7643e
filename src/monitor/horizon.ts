/** The horizon is the last period that is shown. Periods fall due in order, so it skips none. */
import { startOf } from '../experiment/schedule.js';
import type { CellLayout } from '../store/layout.js';
import { FIRST_PERIOD, type PeriodReader, type PeriodTimes } from '../store/periods.js';
import { dueAt, LOOK_AHEAD } from './due.js';

const PERIODS_PER_READ = 64;
/** Up to this many periods beyond a gap may be strays. More are the experiment itself. */
const MOST_STRAYS = 3;

export interface Advance {
  readonly horizon: number;
  /** When the next period falls due, unless more events come. Null if no outcome is waiting. */
  readonly nextDueAt: number | null;
}

/** Moves the horizon over the periods that were due by `time`. It stops on one with outcomes. */
export async function advanceHorizon(
  stored: PeriodReader,
  layout: CellLayout,
  from: number,
  time: number,
): Promise<Advance> {
  let horizon = from;
  for (let first = from + 1; ;) {
    const page = await stored.times(layout, first, PERIODS_PER_READ + LOOK_AHEAD);
    for (const [index, times] of page.slice(0, PERIODS_PER_READ).entries()) {
      const due = dueAt(layout.experiment, times, page.slice(index + 1, index + 1 + LOOK_AHEAD));
      if (due > time) return { horizon, nextDueAt: due };
      if (times.openedAt !== null) horizon = times.period;
    }
    if (page.length <= PERIODS_PER_READ) return { horizon, nextDueAt: null };
    first = page[PERIODS_PER_READ].period;
  }
}

/**
 * When traffic pauses, a stray far-off period falls due like any other, as the report must settle
 * on all the events. The periods that then open below it would pass for late events, and be shown
 * half-read. So the horizon steps back to before the first of them.
 *
 * `changed` is ascending, and `judgedAt` is the time by which the horizon was set.
 */
export async function retreatFromStrays(
  stored: PeriodReader,
  layout: CellLayout,
  { horizon, judgedAt }: { readonly horizon: number; readonly judgedAt: number },
  changed: readonly PeriodTimes[],
): Promise<number> {
  if (horizon === FIRST_PERIOD || startOf(layout.experiment, horizon) !== null) return horizon;
  const fresh = changed.filter(
    ({ period, openedAt }) => period < horizon && (openedAt ?? Infinity) >= judgedAt,
  );
  if (fresh.length === 0) return horizon;
  const isFresh = new Set(fresh.map(({ period }) => period));
  const last = await stored.lastOpened(layout, horizon, MOST_STRAYS + 1 + fresh.length);
  const shown = last.filter((period) => !isFresh.has(period)).slice(0, MOST_STRAYS + 1);
  const overtaken = fresh.find(({ period }) => {
    const beyond = shown.filter((other) => other > period).length;
    return beyond <= MOST_STRAYS && horizon - period > beyond;
  });
  return overtaken ? overtaken.period - 1 : horizon;
}
