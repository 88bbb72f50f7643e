/**
 * Sets each unit's outcome against coins that it is assumed not to depend on. With `x` the mean
 * excess of a unit's tested coins, its *dose* is `x` less the mean `x` of all units, which cancels a
 * shock that they share. That mean leaves out the coins that the unit may depend on, so a dose has
 * mean 0 given the unit's outcome, whatever the declared effects are.
 */
import {
  countOf,
  packRows,
  rowOf,
  undirectedGraph,
  type Adjacency,
} from '../../experiment/adjacency.js';
import { Model } from '../../experiment/model.js';
import type { Tosses } from './tosses.js';
import type { Setting } from './tracks.js';

/** Lists of coins, by followed unit. */
export interface Probe {
  /** A coin stands once for each tested unit that it assigns. */
  readonly tested: Adjacency;
  /** The coins of the tested draw that the unit's outcome may depend on, each once. */
  readonly declared: Adjacency;
}

/** A probe under one draw. */
export interface Doses {
  readonly probe: Probe;
  readonly tosses: Tosses;
  /** By unit: its dose, and the treated share of its tested units less the design's rate. */
  readonly doses: Float64Array;
  readonly shares: Float64Array;
  /** By unit: the weight in its dose of each tested coin, and of the mean over all units. */
  readonly own: Float64Array;
  readonly common: Float64Array;
  /** By coin: its weight in that mean. */
  readonly weights: Float64Array;
}

/** Two steps reach most of a dense network, so they are sampled: in all, and at least for a unit. */
const [MOST_TESTED, FEWEST_TESTED] = [50_000, 6];
/** Strata so large would leave few coins apart from a unit's own, at a great cost. */
const MOST_DECLARED = 1_000_000;

/** Each unit's own coin, in a draw that is past. */
export function ownCoins({ coins, followed }: Setting): Probe {
  const targets = followed.map((unit) => coins.of[unit]);
  const offsets = Int32Array.from({ length: targets.length + 1 }, (_, row) => row);
  const declared = { offsets: new Int32Array(offsets.length), targets: new Int32Array(0) };
  return { tested: { offsets, targets }, declared };
}

/** The coins of the units one step beyond each unit's declared neighbours; null if there are no edges. */
export function coinsBeyond({ experiment, coins, followed }: Setting): Probe | null {
  const { interference, units } = experiment;
  if (interference.type === 'group' || !interference.edges) return null;
  const { neighbourhoods, design } = Model.of(experiment);
  const { reaches } = neighbourhoods;
  const isSampled = interference.type === 'network';
  const graph = isSampled ? reaches : undirectedGraph(units.length, interference.edges);
  const most = isSampled ? Math.max(FEWEST_TESTED, MOST_TESTED / units.length) : Infinity;

  // A unit's arm tells of all the others in its stratum.
  const strata = design.blocksDiffer
    ? packRows(countOf(design.blockOf), (emit) => design.blockOf.forEach(emit))
    : null;
  const largest = strata?.offsets.reduce((most, end, at, all) =>
    Math.max(most, end - (all[at - 1] ?? 0)),
  );
  if (followed.length * (largest ?? 1) > MOST_DECLARED) {
    const none = packRows(followed.length, () => undefined);
    return { tested: none, declared: none };
  }
  const declared = packRows(followed.length, (emit) => {
    const lastReader = new Int32Array(coins.count).fill(-1);
    followed.forEach((unit, row) => {
      for (const near of rowOf(reaches, unit)) {
        if (lastReader[coins.of[near]] === row) continue;
        for (const coin of strata ? rowOf(strata, design.blockOf[near]) : [coins.of[near]]) {
          emit(row, coin);
          lastReader[coin] = row;
        }
      }
    });
  });
  const tested = packRows(followed.length, (emit) => {
    const lastReader = new Int32Array(coins.count).fill(-1);
    const lastTester = new Int32Array(units.length).fill(-1);
    followed.forEach((unit, row) => {
      for (const coin of rowOf(declared, row)) lastReader[coin] = row;
      let count = 0;
      for (const near of rowOf(reaches, unit)) {
        for (let link = graph.offsets[near]; link < graph.offsets[near + 1]; link++) {
          const far = graph.targets[link];
          if (count >= most) break;
          if (lastReader[coins.of[far]] === row || lastTester[far] === row) continue;
          lastTester[far] = row;
          emit(row, coins.of[far]);
          count++;
        }
      }
    });
  });
  return { tested, declared };
}

export function dosesOf(probe: Probe, tosses: Tosses): Doses {
  const { tested, declared } = probe;
  const { known, excess, deviations } = tosses;
  const units = tested.offsets.length - 1;
  const [doses, shares, own, common] = [0, 1, 2, 3].map(() => new Float64Array(units));
  const weights = new Float64Array(known.length);
  let [probed, total] = [0, 0];
  for (let unit = 0; unit < units; unit++) {
    const from = tested.offsets[unit];
    const until = tested.offsets[unit + 1];
    let count = 0;
    for (let link = from; link < until; link++) count += known[tested.targets[link]];
    if (count === 0) continue;
    own[unit] = 1 / count;
    for (let link = from; link < until; link++) {
      const coin = tested.targets[link];
      doses[unit] += own[unit] * excess[coin];
      shares[unit] += own[unit] * deviations[coin];
      weights[coin] += own[unit] * known[coin];
    }
    probed++;
    total += doses[unit];
  }
  let coins = 0;
  for (let coin = 0; coin < weights.length; coin++) {
    weights[coin] /= probed || 1;
    if (weights[coin] > 0) coins++;
  }
  for (let unit = 0; unit < units; unit++) {
    if (own[unit] === 0) continue;
    let mean = total / probed;
    let weight = 1;
    for (let link = declared.offsets[unit]; link < declared.offsets[unit + 1]; link++) {
      const coin = declared.targets[link];
      mean -= weights[coin] * excess[coin];
      weight -= weights[coin];
    }
    // Under a fixed total the declared coins shift the chance of all others alike, so the weights
    // of a dose must add up to 0. Otherwise some of the mean is left, for the sake of few coins.
    common[unit] = tosses.hasFixedTotal ? 1 / weight : 1 - 1 / coins;
    doses[unit] -= common[unit] * mean;
  }
  return { probe, tosses, doses, shares, own, common, weights };
}

/** By coin, the `a` for which the sum of score * dose over units is the sum of a * excess over coins. */
export function coefficientsOf(
  { probe: { tested, declared }, own, common, weights }: Doses,
  scores: Float64Array,
): Float64Array {
  const coefficients = new Float64Array(weights.length);
  let total = 0;
  for (let unit = 0; unit < scores.length; unit++) {
    const direct = own[unit] * scores[unit];
    const shared = common[unit] * scores[unit];
    total += shared;
    for (let link = tested.offsets[unit]; link < tested.offsets[unit + 1]; link++)
      coefficients[tested.targets[link]] += direct;
    for (let link = declared.offsets[unit]; link < declared.offsets[unit + 1]; link++)
      coefficients[declared.targets[link]] += weights[declared.targets[link]] * shared;
  }
  for (let coin = 0; coin < weights.length; coin++) {
    const coefficient = coefficients[coin] - weights[coin] * total;
    // Where a dose cancels, its rounding error would still follow the arms.
    coefficients[coin] = Math.abs(coefficient) > 1e-9 ? coefficient : 0;
  }
  return coefficients;
}
