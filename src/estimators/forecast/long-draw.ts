/**
 * A draw that lasts for weeks, as in a geo test, outlives any forecast: the whole market drifts,
 * and each unit with it, by its size. What the past still knows is each unit's place among the
 * others. So each period's outcomes are regressed on the units' earlier means, a unit's on the
 * others' alone: the leave-one-out adjustment of Wu and Gagnon-Bartsch.
 */
import { countOf } from '../../experiment/adjacency.js';
import { usesClusters } from '../../experiment/coins.js';
import { CONTROL, isKnown, TREATED } from '../../experiment/cells.js';
import type { Model } from '../../experiment/model.js';
import { isInLongDraw } from '../../experiment/schedule.js';
import { meanOf, minus } from '../vector.js';
import { witnessSums } from './common-shock.js';
import { solveInPlace } from './ridge.js';
import type { Forecast, Series } from './series.js';

type Regressors = Pick<Forecast, 'loadings' | 'scales'>;

/** Fewer would be fitted more noise than they lose. */
const FEWEST_COINS = 10;
/** The drift can be far larger than the noise, so even a slight pull toward 0 would leave much. */
export const LONG_DRAW_RESTRAINT = 0.01;

export function isFittedAsLongDraw({ experiment, design }: Model, period: number): boolean {
  if (!isInLongDraw(experiment, period)) return false;
  const isByBlock = usesClusters(experiment.design) || design.isTight;
  return (isByBlock ? countOf(design.blockOf) : design.blockOf.length) >= FEWEST_COINS;
}

/**
 * The regressors: a level for all, the unit's earlier mean, and how far its forecast is from that.
 * Arms are compared within strata, where these may matter otherwise than between them, as in pairs
 * that were matched on them. So there each has two parts, and a stratum's units weigh alike.
 */
export function longDrawRegressors(
  { design }: Model,
  { mean }: Series,
  { values, scales }: Forecast,
): Regressors {
  const centre = meanOf(mean);
  const [level, ...varying] = [
    mean.map(() => 1),
    mean.map((each) => each - centre),
    minus(values, mean),
  ];
  if (!design.blocksDiffer) return { loadings: [level, ...varying], scales };
  const parts = varying.flatMap((each) => {
    const between = meansByBlock(each, design.blockOf);
    return [between, minus(each, between)];
  });
  return { loadings: [level, ...parts], scales: meansByBlock(scales, design.blockOf) };
}

/** By unit, the mean of its block; NaN where it has no value itself. */
function meansByBlock(values: Float64Array, blockOf: Int32Array): Float64Array {
  const [sums, counts] = [0, 1].map(() => new Float64Array(values.length));
  values.forEach((value, unit) => {
    if (Number.isNaN(value)) return;
    sums[blockOf[unit]] += value;
    counts[blockOf[unit]]++;
  });
  return values.map((value, unit) =>
    Number.isNaN(value) ? NaN : sums[blockOf[unit]] / counts[blockOf[unit]],
  );
}

/**
 * Under one fixed total no unit is independent of another: a treated one leaves the others one
 * place fewer. So its fit also leaves out one unit of the other arm, and is the mean over which. The
 * rest are then drawn alike whichever arm it has. Null where an outcome depends on several arms.
 */
export function shocksUnderFixedTotal(
  model: Model,
  period: number,
  arms: Uint8Array,
  errors: Float64Array,
  { loadings, scales }: Regressors,
): Float64Array | null {
  const { design, interference } = model.experiment;
  if (design.type !== 'complete' || interference.type !== 'none') return null;
  if (model.runsOf(period).length > 1) return null;
  const known = errors.map((error, unit) => (isKnown(arms[unit]) ? error : NaN));
  const units = Int32Array.from(arms.keys());
  const sums = witnessSums(units, known, loadings, scales, LONG_DRAW_RESTRAINT);
  const shocks = new Float64Array(errors.length);
  for (const arm of [TREATED, CONTROL]) {
    const isOpposite = (unit: number): boolean => isKnown(arms[unit]) && arms[unit] !== arm;
    const opposite = units.filter(isOpposite).length;
    const witnesses = [...sums.byNode].flatMap(([unit, own]) => (isOpposite(unit) ? [own] : []));
    const fitWithout = (own: Float64Array | undefined): Float64Array =>
      meanFit(own ? minus(sums.overall, own) : sums.overall, sums.penalties, witnesses, opposite);
    const ofBystanders = fitWithout(undefined);
    for (const unit of units.filter((each) => arms[each] === arm)) {
      const own = sums.byNode.get(unit);
      const coefficients = own ? fitWithout(own) : ofBystanders;
      const shock = loadings.reduce((sum, values, k) => sum + coefficients[k] * values[unit], 0);
      shocks[unit] = Number.isFinite(shock) ? shock : 0;
    }
  }
  return shocks;
}

/** The mean coefficients over leaving out one of `count` units, of which only `witnesses` are in the sums. */
function meanFit(
  sums: Float64Array,
  penalties: Float64Array,
  witnesses: readonly Float64Array[],
  count: number,
): Float64Array {
  const mean = new Float64Array(penalties.length);
  const fit = new Float64Array(sums.length);
  const add = (share: number, leftOut?: Float64Array): void => {
    for (let at = 0; at < fit.length; at++) fit[at] = sums[at] - (leftOut?.[at] ?? 0);
    solveInPlace(fit, penalties);
    for (let k = 0; k < mean.length; k++) mean[k] += share * fit[fit.length - mean.length + k];
  };
  for (const witness of witnesses) add(1 / count, witness);
  add(1 - witnesses.length / (count || 1));
  return mean;
}
