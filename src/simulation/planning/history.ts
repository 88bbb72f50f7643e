import { totalOf } from '../../estimators/vector.js';
import { emptyCells, hasOutcomes, type PeriodCells } from '../../experiment/cells.js';
import type { Contrast, Experiment, Metric } from '../../experiment/experiment.js';
import { isExcluded } from '../../experiment/life.js';
import { levelOf, pooled } from '../truth.js';

/** A gap is a break in the record if it is longer than this, and than a quarter of the record. */
const LONGEST_LULL = 48;
/** A period at either end is only partly recorded if it has less than this share of the usual events. */
const LEAST_EDGE_SHARE = 0.5;

/**
 * The usable stretch of a record of past outcomes, period by period. Stray events from far away and
 * thin ends are left out, as they would pass for long spells without business. Within the stretch,
 * a period without events is a real lull, and stays.
 */
export function usableHistory(
  experiment: Experiment,
  record: readonly PeriodCells[],
): PeriodCells[] {
  const periods = record.filter(hasOutcomes);
  const longestGap = Math.max(LONGEST_LULL, periods.length / 4);
  const stretches: PeriodCells[][] = [];
  periods.forEach((cells, at) => {
    if (at === 0 || cells.period - periods[at - 1].period > longestGap) stretches.push([]);
    stretches[stretches.length - 1].push(cells);
  });
  const longest = stretches.reduce((best, each) => (each.length >= best.length ? each : best), []);
  if (longest.length === 0) return [];

  const events = longest.map(({ counts }) => totalOf(counts));
  const usual = events.toSorted((a, b) => a - b)[events.length >> 1];
  const isWhole = (count: number): boolean => count >= LEAST_EDGE_SHARE * usual;
  const first = longest[events.findIndex(isWhole)].period;
  const last = longest[events.findLastIndex(isWhole)].period;
  const byPeriod = new Map(longest.map((cells) => [cells.period, cells]));
  return Array.from(
    { length: last - first + 1 },
    (_, at) => byPeriod.get(first + at) ?? emptyCells(experiment, first + at),
  );
}

/** The experiment for reading its history, to which the units' spans do not apply. */
export function asHistory(experiment: Experiment): Experiment {
  return { ...experiment, units: experiment.units.map(({ id }) => ({ id })) };
}

export function includedIn(
  { periods }: Experiment,
  history: readonly PeriodCells[],
): PeriodCells[] {
  return history.filter(({ period }) => !isExcluded(periods, period));
}

/** The metric's level in the history, among the contrast's segment. */
export function baselineOf(
  experiment: Experiment,
  metric: Metric,
  { segment }: Contrast,
  history: readonly PeriodCells[],
): number | null {
  const everyone = asHistory(experiment);
  return pooled(
    includedIn(experiment, history).map((cells) => levelOf(everyone, metric, cells, segment)),
  );
}

/** Its first and last period. */
export interface HistoryStretch {
  readonly first: number;
  readonly last: number;
}

export function stretchOf(history: readonly PeriodCells[]): HistoryStretch {
  return { first: history[0].period, last: history[history.length - 1].period };
}
