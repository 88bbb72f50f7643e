import { profileAt, rowAt, type History } from './history.js';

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
  /** By unit: the usual outcome at this point of the cycle. */
  readonly usual: Float64Array;
}

/** The sizes of three nested models: on recent values alone, with a day, and with a week. */
export const MODEL_SIZES = [4, 9, 11];

type Difference = readonly [plus: Float64Array | undefined, minus: Float64Array | undefined];

export function featuresOf(
  period: number,
  history: History,
  { level, mean, readings }: UnitLevels,
  cycle: number | null,
): Features {
  const { newest } = history;
  const grandMean = mean.reduce((sum, value, unit) => sum + (value - sum) / (unit + 1), 0);
  const differences: Difference[] = [
    [rowAt(history, newest), level],
    [rowAt(history, newest - 1), level],
    [mean, level],
    // A mean of few readings is drawn toward that of all units.
    [mean.map((value, unit) => value + (grandMean - value) / (1 + readings[unit])), mean],
  ];
  const usual = cycle === null ? undefined : profileAt(history, period, cycle, 7);
  const usualThen = cycle === null ? undefined : profileAt(history, newest, cycle, 7);
  if (cycle !== null && usual && usualThen) {
    const back = cycle * Math.ceil((period - newest) / cycle);
    differences.push(
      [usual, level],
      [usualThen, level],
      [profileAt(history, newest - 1, cycle, 7), level],
      [rowAt(history, period - back), usual],
      [rowAt(history, newest - back), usualThen],
    );
    const [week, weekThen] = [period, newest].map((each) => rowAt(history, each - 7 * cycle));
    if (week && weekThen) differences.push([week, usual], [weekThen, usualThen]);
  }

  const size = differences.length;
  const values = new Float64Array(level.length * size);
  differences.forEach(([plus, minus], feature) => {
    if (!plus || !minus) return;
    for (let unit = 0; unit < level.length; unit++)
      values[unit * size + feature] = plus[unit] - minus[unit];
  });
  return { values, size, usual: usual ?? mean };
}
