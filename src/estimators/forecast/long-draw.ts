/**
 * A draw that lasts for weeks, as in a geo test, outlives any forecast: the whole market drifts,
 * and each unit with it, by its size. What the past still knows is each unit's place among the
 * others. So each period's outcomes are regressed on the units' earlier means, a unit's on the
 * others' alone: the leave-one-out adjustment of Wu and Gagnon-Bartsch.
 */
import { countOf } from '../../experiment/adjacency.js';
import { armCountOf, bitOf } from '../../experiment/arms.js';
import { isKnown } from '../../experiment/cells.js';
import { usesClusters } from '../../experiment/coins.js';
import type { Model } from '../../experiment/model.js';
import { isInLongDraw } from '../../experiment/schedule.js';
import { meanOf, minus, plusScaled } from '../vector.js';
import { witnessSums } from './common-shock.js';
import { solveInPlace } from './ridge.js';
import type { Forecast, Series } from './series.js';

type Regressors = Pick<Forecast, 'loadings' | 'scales'>;

/** Fewer would be fitted more noise than they lose. */
const FEWEST_COINS = 10;
/** The drift can be far larger than the noise, so even a slight pull toward 0 would leave much. */
export const LONG_DRAW_RESTRAINT = 0.01;
/** As many as two arms can have. Beyond that, the mean is over an even sample. */
const MOST_OMISSIONS = 1001;

/** What is taken out of a regression's sums, and its weight in the mean over all such ways. */
interface Omission {
  readonly sums: Float64Array;
  readonly share: number;
}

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
 * place fewer. So its fit also leaves out one unit of each other arm, and is the mean over which. The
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
  const none = new Float64Array(sums.overall.length);
  const members = Array.from({ length: armCountOf(model.experiment) }, (_, arm) =>
    units.filter((unit) => arms[unit] === bitOf(arm)),
  );
  const byArm = members.map((own) => omissionsOfOne(own, sums.byNode, none));
  for (const [arm, own] of members.entries()) {
    const omissions = combined(byArm.toSpliced(arm, 1));
    const fitWithout = (unit: Float64Array): Float64Array =>
      meanFit(minus(sums.overall, unit), sums.penalties, omissions);
    const ofBystanders = fitWithout(none);
    for (const unit of own) {
      const witness = sums.byNode.get(unit);
      const coefficients = witness ? fitWithout(witness) : ofBystanders;
      const shock = loadings.reduce((sum, values, k) => sum + coefficients[k] * values[unit], 0);
      shocks[unit] = Number.isFinite(shock) ? shock : 0;
    }
  }
  return shocks;
}

/** Leaving out each of an arm's units. Those that are not in the sums are one case. */
function omissionsOfOne(
  units: Int32Array,
  witnesses: ReadonlyMap<number, Float64Array>,
  none: Float64Array,
): Omission[] {
  const seen = Array.from(units).flatMap((unit) => {
    const sums = witnesses.get(unit);
    return sums ? { sums, share: 1 / units.length } : [];
  });
  const rest = 1 - seen.length / (units.length || 1);
  return rest > 0 ? [...seen, { sums: none, share: rest }] : seen;
}

/** Leaving out one from each list. */
function combined(lists: readonly Omission[][]): Omission[] {
  const together = (a: Omission, b: Omission): Omission => ({
    sums: plusScaled(a.sums, 1, b.sums),
    share: a.share * b.share,
  });
  if (lists.reduce((ways, list) => ways * list.length, 1) <= MOST_OMISSIONS) {
    return lists.reduce((all, list) => all.flatMap((a) => list.map((b) => together(a, b))));
  }
  // Multiples of the square roots of primes spread evenly, and do not line up with each other.
  const steps = [2, 3, 5, 7, 11, 13, 17].map(Math.sqrt);
  return Array.from({ length: MOST_OMISSIONS }, (_, way) => ({
    ...lists.map((list, at) => atShare(list, ((way + 0.5) * steps[at]) % 1)).reduce(together),
    share: 1 / MOST_OMISSIONS,
  }));
}

/** All of a list's omissions but the last have the same share. */
function atShare(list: readonly Omission[], share: number): Omission {
  return list[Math.min(list.length - 1, Math.floor(share / list[0].share))];
}

function meanFit(
  sums: Float64Array,
  penalties: Float64Array,
  omissions: readonly Omission[],
): Float64Array {
  const mean = new Float64Array(penalties.length);
  const fit = new Float64Array(sums.length);
  for (const { sums: leftOut, share } of omissions) {
    for (let at = 0; at < fit.length; at++) fit[at] = sums[at] - leftOut[at];
    solveInPlace(fit, penalties);
    for (let k = 0; k < mean.length; k++) mean[k] += share * fit[fit.length - mean.length + k];
  }
  return mean;
}
