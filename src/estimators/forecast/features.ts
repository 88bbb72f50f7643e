import { meanOf } from '../vector.js';
import { likenessOf, profileAt, rowAt, type History, type HistoryRow } from './history.js';

/** Running statistics of one series, by unit. */
export interface UnitLevels {
  /** A fast and a slow moving average. */
  readonly level: Float64Array;
  readonly mean: Float64Array;
  readonly readings: Float64Array;
}

/**
 * What a forecast is made from. Every feature is a difference of outcomes, so adding a constant to
 * all outcomes, or scaling them, changes no coefficient.
 */
export interface Features {
  /** At `unit * size + feature`. The first features are those of the smaller models. */
  readonly values: Float64Array;
  readonly size: number;
  /** Simple guesses at the outcomes, each by unit, that the features weigh against each other. */
  readonly guesses: readonly HistoryRow[];
}

/** The sizes of three nested models: on recent values alone, with a day, and with a week. */
export const MODEL_SIZES = [4, 10, 12];

const EVEN_WEEK = [1, 1, 1, 1, 1, 1, 1];

type Difference = readonly [plus: HistoryRow | undefined, minus: HistoryRow | undefined];

export function featuresOf(
  period: number,
  history: History,
  { level, mean, readings }: UnitLevels,
  cycle: number | null,
): Features {
  const { newest } = history;
  // A mean of few readings is drawn toward that of all units.
  const grandMean = meanOf(mean);
  const drawn = mean.slice();
  for (let unit = 0; unit < drawn.length; unit++)
    drawn[unit] += (grandMean - mean[unit]) / (1 + readings[unit]);
  const differences: Difference[] = [
    [rowAt(history, newest), level],
    [rowAt(history, newest - 1), level],
    [mean, level],
    [drawn, mean],
  ];
  const guesses = [mean, rowAt(history, newest)];
  const profile = (at: number, weights: readonly number[] = EVEN_WEEK): Float64Array | undefined =>
    cycle === null ? undefined : profileAt(history, at, cycle, weights);
  const [usual, usualThen] = [profile(period), profile(newest)];
  if (cycle !== null && usual && usualThen) {
    const likeness = likenessOf(history, cycle, EVEN_WEEK.length);
    const alike = profile(period, likeness);
    differences.push(
      [usual, level],
      [usualThen, level],
      [profile(newest - 1), level],
      [profile(period + 1), usual],
      [alike, usual],
      [profile(newest, likeness), usualThen],
    );
    guesses.push(usual, alike);
    const [week, weekThen] = [period, newest].map((at) => rowAt(history, at - 7 * cycle));
    if (week && weekThen) differences.push([week, usual], [weekThen, usualThen]);
  }

  const size = differences.length;
  const values = new Float64Array(level.length * size);
  differences.forEach(([plus, minus], feature) => {
    if (!plus || !minus) return;
    // What lies before a unit joined is NaN, and says nothing.
    for (let unit = 0; unit < level.length; unit++)
      values[unit * size + feature] = plus[unit] - minus[unit] || 0;
  });
  return { values, size, guesses: guesses.filter((guess) => guess !== undefined) };
}
