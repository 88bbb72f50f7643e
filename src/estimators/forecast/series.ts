/** Forecasts one series of outcomes from its own past. The state is immutable. */
import { meanOf, minus } from '../vector.js';
import { newCycle, periodsToKeep, withMean, type Cycle } from './cycle.js';
import { featuresOf, MODEL_SIZES, type Features, type UnitLevels } from './features.js';
import { NO_HISTORY, withRow, type History, type HistoryRow } from './history.js';
import { fitted, isTrained, predicted, type Regression } from './regression.js';

export interface Series extends UnitLevels {
  /** The number of periods learned from. */
  readonly depth: number;
  readonly history: History;
  readonly cycle: Cycle;
  /** By horizon class and model size. */
  readonly regressions: ReadonlyMap<number, Regression>;
  /** By unit: the last forecast error, and the moving average of its square. */
  readonly error: Float64Array;
  readonly squaredError: Float64Array;
}

export interface Forecast {
  readonly values: Float64Array;
  readonly base: Float64Array;
  readonly features: Features;
  /** Forecasts from a like distance share their coefficients. */
  readonly horizonClass: number;
  /** What a shock to all units may be proportional to, each by unit. */
  readonly loadings: readonly Float64Array[];
  /** By unit: the typical size of its error. */
  readonly scales: Float64Array;
}

const FAST_RATE = 0.5;
const SLOWEST_RATE = 0.01;

export function newSeries(units: number, periodLength: number | null): Series {
  const zeros = new Float64Array(units);
  return {
    depth: 0,
    history: NO_HISTORY,
    cycle: newCycle(periodLength),
    regressions: new Map(),
    level: zeros,
    mean: zeros,
    readings: zeros,
    error: zeros,
    squaredError: zeros,
  };
}

export function forecastOf(series: Series, period: number): Forecast | null {
  const { history, level, error, squaredError } = series;
  if (series.depth === 0) return null;
  const features = featuresOf(period, history, series, series.cycle.periods);
  const horizonClass = Math.ceil(Math.log2(period - history.newest));
  const models = MODEL_SIZES.filter((size) => size <= features.size).map((size) =>
    series.regressions.get(keyOf(horizonClass, size)),
  );
  const values = predicted(models.findLast(isTrained) ?? models[0], features, level);

  // A unit that has been quiet so far must not outweigh the others.
  const least = 0.1 * meanOf(squaredError);
  const scales = new Float64Array(values.length);
  for (let unit = 0; unit < scales.length; unit++)
    scales[unit] = Number.isNaN(level[unit]) ? NaN : Math.sqrt(squaredError[unit] + least) || 1;
  const gaps = features.guesses.map((guess) => gapsBetween(values, guess));
  const loadings = [scales, error, ...gaps];
  return { values, base: level, features, horizonClass, loadings, scales };
}

/** A guess that does not reach back to before a unit joined has no gap. */
function gapsBetween(values: Float64Array, guess: HistoryRow): Float64Array {
  const gaps = new Float64Array(values.length);
  for (let unit = 0; unit < gaps.length; unit++) gaps[unit] = values[unit] - guess[unit] || 0;
  return gaps;
}

/**
 * Learns a period's outcomes, given the forecast that was made of them. NaN is missing. All that
 * is kept of a unit that is not `present` is NaN, so it has no forecast and weighs in no mean.
 */
export function learn(
  series: Series,
  period: number,
  outcomes: Float64Array,
  forecast: Forecast | null,
  present: Uint8Array | null,
): Series {
  const typical = meanOf(outcomes);
  if (Number.isNaN(typical)) return series;

  const [row, level, mean, readings, error, squaredError] = [
    outcomes,
    series.level,
    series.mean,
    series.readings,
    series.error,
    series.squaredError,
  ].map((values) => values.slice());
  for (let unit = 0; unit < row.length; unit++) {
    if (present?.[unit] === 0) {
      level[unit] = mean[unit] = error[unit] = squaredError[unit] = NaN;
      continue;
    }
    const missing = Number.isNaN(row[unit]);
    const isNew = readings[unit] === 0;
    if (missing) row[unit] = isNew ? typical : level[unit];
    if (isNew) [level[unit], mean[unit], squaredError[unit]] = [row[unit], row[unit], 0];
    const wasForecast = forecast && !missing && !Number.isNaN(forecast.base[unit]);
    error[unit] = wasForecast ? row[unit] - forecast.values[unit] : 0;
    if (missing) continue;
    const rate = Math.max(SLOWEST_RATE, 1 / ++readings[unit]);
    level[unit] += FAST_RATE * (row[unit] - level[unit]);
    mean[unit] += rate * (row[unit] - mean[unit]);
    squaredError[unit] += rate * (error[unit] ** 2 - squaredError[unit]);
  }
  const cycle = withMean(series.cycle, period, typical);
  return {
    depth: series.depth + 1,
    history: withRow(series.history, period, row, periodsToKeep(cycle)),
    cycle,
    regressions: forecast ? refitted(series.regressions, forecast, outcomes) : series.regressions,
    level,
    mean,
    readings,
    error,
    squaredError,
  };
}

/** Trains the largest model that the features allow, and smaller ones until it can take over. */
function refitted(
  before: ReadonlyMap<number, Regression>,
  { features, base, horizonClass }: Forecast,
  outcomes: Float64Array,
): Map<number, Regression> {
  const regressions = new Map(before);
  const targets = minus(outcomes, base);
  for (const size of MODEL_SIZES.filter((each) => each <= features.size).reverse()) {
    const key = keyOf(horizonClass, size);
    const regression = fitted(before.get(key), size, features, targets);
    regressions.set(key, regression);
    if (isTrained(regression)) break;
  }
  return regressions;
}

function keyOf(horizonClass: number, size: number): number {
  return 100 * horizonClass + size;
}
