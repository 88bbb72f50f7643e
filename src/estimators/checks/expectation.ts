/**
 * What a series of outcomes was expected to be before a draw. The estimator's forecast cannot serve
 * the checks: it knows the draw that `carryover` tests, its common shock knows the coins that
 * `spillover` tests, and textbook mode has none. This one is far lighter. A poor expectation costs
 * a check power, never a false alarm.
 */
import { OPENING, screenExtremes, screenOpening } from '../forecast/extremes.js';
import type { Features } from '../forecast/features.js';
import { NO_HISTORY, rowAt, withRow, type History, type HistoryRow } from '../forecast/history.js';
import { fitted, predicted, type Regression } from '../forecast/regression.js';

/** All that is remembered of the periods so far. */
export interface Memory {
  readonly depth: number;
  /** In periods. */
  readonly cycle: number | null;
  /** A moving average for each point of the cycle, in that point's latest row. */
  readonly profile: History;
  /** The `MemoryColumns`, end to end. Every checkpoint holds them, so they are kept small. */
  readonly packed: Float32Array;
  /** By horizon. */
  readonly fits: readonly Fit[];
  /** The first periods, until there are enough to be screened for extremes. */
  readonly opening: readonly PeriodValues[] | null;
}

export interface PeriodValues {
  readonly period: number;
  /** By unit; NaN for a missing one. */
  readonly values: Float64Array;
  readonly cycle: number | null;
}

/** By unit, and NaN where nothing is known. */
export interface MemoryColumns {
  readonly all: Float64Array;
  /** The slow moving average. */
  readonly level: Float64Array;
  readonly readings: Float64Array;
  readonly swings: Float64Array;
  /** The latest values less the level, and less what was usual then. */
  readonly overLevel: Float64Array;
  readonly overUsual: Float64Array;
  /** The scores of the latest period, at the first horizon. */
  readonly scores: Float64Array;
  /** By horizon: the mean size of the errors. */
  readonly scales: readonly Float64Array[];
}

interface Fit {
  readonly regression?: Regression;
  readonly periods: number;
}

/** A period's values beside what was expected of them. */
export interface Comparison {
  /** The columns of the memory that expected them. */
  readonly past: MemoryColumns;
  readonly expected: Float64Array;
  /** 0 for a missing value, and for a lone extreme. */
  readonly errors: Float64Array;
  /** The errors over their scales, held within `LARGEST_SCORE`; null until there are scales. */
  readonly scores: Float64Array | null;
  readonly scales: Float64Array;
  /** Over the scales. */
  readonly features: Features;
}

const COLUMNS = 8;
const FEATURES = 3;
const LARGEST_SCORE = 2;
/** In scales. The regression is pooled, so one unit's leap must not take it over. */
const LARGEST_TARGET = 50;
const SLOWEST_RATES = { level: 0.01, scale: 0.03, profile: 0.25 };
/** A unit that has been quiet gets this share of the typical scale on top of its own. */
const LEAST_SCALE = 0.3;
const MOST_SAMPLED_SCALES = 200;

export function newMemory(units: number): Memory {
  const { all, readings } = columnsOf(new Float32Array(COLUMNS * units).fill(NaN));
  readings.fill(0);
  const [packed, fit] = [new Float32Array(all), { periods: 0 }];
  return { depth: 0, cycle: null, profile: NO_HISTORY, packed, fits: [fit, fit], opening: [] };
}

/**
 * Compares a period's values with what each of the `earlier` memories expected, and learns them.
 * There is one earlier memory for each horizon, or undefined.
 */
export function observe(
  memory: Memory,
  earlier: readonly (Memory | undefined)[],
  reading: PeriodValues,
): { comparisons: (Comparison | null)[]; next: Memory } {
  const { period, values } = reading;
  const columns = columnsOf(memory.packed);
  const { level, readings } = columns;
  const screened = screenExtremes({ depth: memory.depth, level, readings }, columns.swings, values);
  const sound = screened.extreme.length > 0 ? values.slice() : values;
  for (const unit of screened.extreme) sound[unit] = NaN;
  columns.swings.set(screened.swings);

  const fits = [...memory.fits];
  const comparisons = earlier.map((then, horizon) => {
    if (!then?.depth) return null;
    const { comparison, targets } = compare(then, horizon, period, values, sound);
    fits[horizon] = refit(fits[horizon], columns.scales[horizon], comparison, targets);
    return comparison;
  });
  if (sound.every(Number.isNaN) && screened.extreme.length === 0) {
    return { comparisons, next: memory };
  }
  const scores = comparisons[0]?.scores;
  if (scores) columns.scores.set(scores);
  const next = {
    depth: memory.depth + 1,
    cycle: reading.cycle,
    profile: learn(memory, columns, { ...reading, values: sound }),
    packed: new Float32Array(columns.all),
    fits,
    opening: memory.opening && [...memory.opening, reading],
  };
  return { comparisons, next: afterOpening(next) };
}

/** Begins again if the first periods turn out to hold a lone extreme. */
function afterOpening(memory: Memory): Memory {
  const { opening } = memory;
  if (opening?.length !== OPENING) return memory;
  const rows = screenOpening(opening.map(({ values }) => values));
  if (!rows) return { ...memory, opening: null };
  return opening.reduce<Memory>(
    (sofar, reading, at) => observe(sofar, [sofar], { ...reading, values: rows[at] }).next,
    { ...newMemory(rows[0].length), opening: null },
  );
}

/** A copy, for the caller to change. */
function columnsOf(packed: Float32Array): MemoryColumns {
  const all = new Float64Array(packed);
  const [level, readings, swings, overLevel, overUsual, scores, ...scales] = parts(all, COLUMNS);
  return { all, level, readings, swings, overLevel, overUsual, scores, scales };
}

function parts(all: Float64Array, count: number): Float64Array[] {
  const size = all.length / count;
  const views: Float64Array[] = [];
  for (let at = 0; at < count; at++) views.push(all.subarray(at * size, (at + 1) * size));
  return views;
}

function compare(
  memory: Memory,
  horizon: number,
  period: number,
  values: Float64Array,
  sound: Float64Array,
): { comparison: Comparison; targets: Float64Array } {
  const units = values.length;
  const past = columnsOf(memory.packed);
  const { level, overLevel, overUsual } = past;
  const own = past.scales[horizon];
  const usual = usualAt(memory, period) ?? level;
  const typical = typicalOf(own);
  const [scales, targets, errors, scores] = parts(new Float64Array(4 * units), 4);
  const features = { values: new Float64Array(units * FEATURES), size: FEATURES, guesses: [] };
  for (let unit = 0; unit < units; unit++) {
    const scale = (own[unit] >= 0 ? own[unit] : typical) + LEAST_SCALE * typical;
    const at = unit * FEATURES;
    scales[unit] = scale;
    features.values[at] = within(LARGEST_TARGET, (usual[unit] - level[unit]) / scale || 0);
    features.values[at + 1] = within(LARGEST_TARGET, overLevel[unit] / scale || 0);
    features.values[at + 2] = within(LARGEST_TARGET, overUsual[unit] / scale || 0);
    targets[unit] = within(LARGEST_TARGET, (sound[unit] - level[unit]) / scale);
  }
  const expected = predicted(memory.fits[horizon].regression, features, errors);
  for (let unit = 0; unit < units; unit++) {
    expected[unit] = level[unit] + (expected[unit] * scales[unit] || 0);
    errors[unit] = sound[unit] - expected[unit] || 0;
    scores[unit] = within(LARGEST_SCORE, (values[unit] - expected[unit]) / scales[unit] || 0);
  }
  return {
    comparison: { past, expected, errors, scores: typical > 0 ? scores : null, scales, features },
    targets,
  };
}

/** Keeps NaN. */
function within(limit: number, value: number): number {
  return value > limit ? limit : value < -limit ? -limit : value;
}

/** The geometric mean of the positive scales, which no one unit can sway; NaN if there are none. */
function typicalOf(scales: Float64Array): number {
  const usable = (scale: number): boolean => scale > 0 && scale < Infinity;
  let count = 0;
  for (let unit = 0; unit < scales.length; unit++) if (usable(scales[unit])) count++;
  const stride = Math.ceil(count / MOST_SAMPLED_SCALES);
  let logs = 0;
  for (let unit = 0, seen = 0; unit < scales.length; unit++) {
    if (usable(scales[unit]) && seen++ % stride === 0) logs += Math.log(scales[unit]);
  }
  return Math.exp(logs / Math.ceil(count / stride));
}

/** Updates `scales` in place. */
function refit(
  fit: Fit,
  scales: Float64Array,
  { errors, scores, features }: Comparison,
  targets: Float64Array,
): Fit {
  const rate = Math.max(SLOWEST_RATES.scale, 1 / (fit.periods + 1));
  for (let unit = 0; unit < scales.length; unit++) {
    if (errors[unit] === 0 && Number.isNaN(targets[unit])) continue;
    const size = Math.abs(errors[unit]);
    scales[unit] = scales[unit] >= 0 ? scales[unit] + rate * (size - scales[unit]) : size;
  }
  const regression = scores ? fitted(fit.regression, FEATURES, features, targets) : fit.regression;
  return { regression, periods: fit.periods + 1 };
}

function usualAt({ profile, cycle }: Memory, period: number): HistoryRow | undefined {
  if (cycle === null || profile === NO_HISTORY) return undefined;
  return rowAt(profile, period - Math.ceil((period - profile.newest) / cycle) * cycle);
}

/** Updates the columns in place, and gives the next profile. */
function learn(
  memory: Memory,
  { level, readings, overLevel, overUsual }: MemoryColumns,
  { period, values, cycle }: PeriodValues,
): History {
  const isSame = cycle === memory.cycle;
  const usual = isSame ? usualAt(memory, period) : undefined;
  const rate = Math.max(SLOWEST_RATES.profile, 1 / (1 + Math.floor(memory.depth / (cycle ?? 1))));
  const row = new Float32Array(values.length);
  for (let unit = 0; unit < values.length; unit++) {
    const value = values[unit];
    const before = usual ? usual[unit] : NaN;
    row[unit] = Number.isFinite(before) ? before + (rate * (value - before) || 0) : value;
    if (!Number.isNaN(value)) {
      const step = Math.max(SLOWEST_RATES.level, 1 / ++readings[unit]);
      level[unit] = Number.isFinite(level[unit])
        ? level[unit] + step * (value - level[unit])
        : value;
    }
    overLevel[unit] = value - level[unit];
    overUsual[unit] = value - before;
  }
  if (cycle === null) return NO_HISTORY;
  return withRow(isSame ? memory.profile : NO_HISTORY, period, row, cycle);
}
