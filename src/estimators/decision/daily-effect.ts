/** What the effect on the average unit in one period comes to for all units in a day. */
import { readsChances } from '../../experiment/chances.js';
import { clockOf, modulo } from '../../experiment/clock.js';
import { DAY } from '../../experiment/durations.js';
import type { Experiment } from '../../experiment/experiment.js';
import type { ExperimentSummary, Interval, ResultSummary } from '../report.js';

/** Why a result has no such figure. */
export type NoDailyEffect =
  'not-a-total' | 'no-length' | 'population-changes' | 'part-of-the-day' | 'too-early';

export interface DailyEffect {
  readonly estimate: number;
  readonly sequence: Interval;
}

/** With fewer, the periods so far lean too much to one part of the day. */
const FEWEST_DAYS = 2;
/** One time of day may lack this share of the days more than another does. */
const MOST_UNEVEN = 0.15;
const MOST_EXCLUDED_COUNTED = 100_000;

/**
 * It is for the result's population, and for the part of each period that is outside washout and
 * cooldown: nothing is assumed of the rest.
 * @param usableShare The share of the periods in which the design allows an estimate.
 */
export function dailyEffectOf(
  experiment: Experiment,
  summary: Pick<ExperimentSummary, 'skipped' | 'excluded' | 'lastPeriod'>,
  { metric, units, average }: Pick<ResultSummary, 'metric' | 'units' | 'average'>,
  usableShare: number,
): DailyEffect | NoDailyEffect {
  const { length } = experiment.periods;
  const kind = experiment.metrics.find(({ id }) => id === metric)?.kind;
  if (kind !== 'sum' && kind !== 'count') return 'not-a-total';
  if (length === null) return 'no-length';
  // The average weighs periods alike, however many units each has.
  if (readsChances(experiment.design) || changesBy(experiment, summary.lastPeriod))
    return 'population-changes';
  const perDay = DAY / length;
  const { estimate, sequence, periods } = average;
  if (estimate === null || sequence === null || periods < FEWEST_DAYS * perDay) return 'too-early';
  const missesSome = experiment.design.type === 'blocks' && usableShare < 1 - 1e-9;
  if (perDay > 1 && (missesSome || unevenness(experiment, summary, perDay, periods) > MOST_UNEVEN))
    return 'part-of-the-day';
  const factor = units * perDay;
  return { estimate: factor * estimate, sequence: [factor * sequence[0], factor * sequence[1]] };
}

/** Whether a unit has left by now, or is not there from the first period. */
function changesBy({ units, periods: { first } }: Experiment, lastPeriod: number | null): boolean {
  return units.some(
    ({ from = first, until = Infinity }) => from > first || until <= (lastPeriod ?? first),
  );
}

/** How much more of the days one time of day lacks than another, beyond the one that a gap's ends explain. */
function unevenness(
  { periods }: Experiment,
  { skipped, excluded, lastPeriod }: Parameters<typeof dailyEffectOf>[1],
  perDay: number,
  estimated: number,
): number {
  const missing = new Set(skipped);
  for (const { from, until } of excluded) {
    const end = Math.min(until, (lastPeriod ?? from) + 1);
    for (let period = Math.max(from, periods.first); period < end; period++) {
      if (missing.add(period).size > MOST_EXCLUDED_COUNTED) return Infinity;
    }
  }
  const clock = clockOf(periods);
  const times = Math.min(24, Math.floor(perDay));
  const lacks = new Array<number>(times).fill(0);
  for (const period of missing) {
    const place = modulo(clock?.wallNumberOf(period) ?? period, perDay) / perDay;
    lacks[Math.floor(place * times + 1e-9) % times] += times / perDay;
  }
  const days = (estimated + missing.size) / perDay - Math.min(...lacks);
  return (Math.max(...lacks) - Math.min(...lacks) - 1) / days;
}
