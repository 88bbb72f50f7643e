/**
 * The covariance of Han, Bojinov and Basse, from joint probabilities, summed over ordered pairs of terms:
 *
 *     p_ab > 0:   I_a I_b (1 - p_a p_b / p_ab) (y_a / p_a) (y_b / p_b)
 *     p_ab = 0:   B = (I_a y_a^2 / p_a + I_b y_b^2 / p_b) / 2
 *
 * `upper` adds B; `lower` takes it off when both terms are on one side. `auto` uses this form only
 * for the faint ties of a fixed total, and a coefficient of 1 for all others. So it has a B only
 * where an arm is so small that units which share no neighbour exclude each other.
 */
import { memo } from '../../experiment/memo.js';
import type { Model } from '../../experiment/model.js';
import type { PairRatios } from '../../experiment/pair-ratios.js';
import type { ExposureProbabilities } from '../../experiment/probabilities.js';
import type { SummedTerms } from '../terms/terms.js';

/** By level, then at `2 * node + side`: the signed share of the terms that exclude it; NaN if unknown. */
type Exclusions = readonly Float64Array[];

/** While no unit drops out, exclusions recur with the schedule, and spare a pass over all links. */
const knownExclusions = new WeakMap<ExposureProbabilities, Map<string, Exclusions>>();

export function pairForm(
  model: Model,
  probabilities: ExposureProbabilities,
  a: SummedTerms,
  b: SummedTerms,
): number[] {
  const forward = fromExposed(model, probabilities, a, b);
  const backward = a === b ? forward : fromExposed(model, probabilities, b, a);
  return forward.products.map((sum, at) => sum + (forward.bounds[at] + backward.bounds[at]) / 2);
}

/** The sums over the pairs whose first term occurred: the products, and that term's part of 2B. */
function fromExposed(
  model: Model,
  probabilities: ExposureProbabilities,
  first: SummedTerms,
  second: SummedTerms,
): { products: number[]; bounds: number[] } {
  const { channels } = first;
  const { levels } = model.linkage(first.period, second.period);
  const { key, linkShapes, ratios } = probabilities.pairsOf(first.period, second.period);
  const exclusions = exclusionsOf(probabilities, first, second, key);
  const components = channels / 2;
  const { variance } = model.experiment.analysis;
  const products = new Array<number>(channels * channels).fill(0);
  const bounds = products.slice();
  const linked = new Float64Array(channels);
  const [sameSideSign, otherSideSign] = variance === 'lower' ? [-1, 0] : [1, 1];
  // In an arm of one, all units exclude each other, and minus the sum of y_a y_b over those pairs is
  // at most the sum of y_a^2. So each unit's B with itself will do, which the last level takes off.
  const { interference, carryover } = model.experiment;
  const selfBounded = variance === 'auto' && interference.type === 'none' && carryover === 0;

  first.byLevel.forEach((a, level) => {
    const b = second.byLevel[level];
    const { offsets, targets } = levels[level].links;
    const unitCoefficient = variance === 'auto' && level > 0;
    const levelSign = selfBounded ? -level : 1;
    for (const node of a.active) {
      for (let side = 0; side < 2; side++) {
        if (a.exposed[2 * node + side] === 0) continue;
        linked.fill(0);
        const isKnown = !Number.isNaN(exclusions[level][2 * node + side]);
        let excluded = 0;
        for (let link = offsets[node]; link < offsets[node + 1]; link++) {
          const other = targets[link];
          if (
            isKnown ? b.exposed[2 * other] + b.exposed[2 * other + 1] === 0 : b.present[other] === 0
          )
            continue;
          const shape = unitCoefficient ? -1 : linkShapes.numberOf(level, node, link, 0);
          const replaced = level === 0 ? -1 : linkShapes.numberOf(level, node, link, 1);
          for (let otherSide = 0; otherSide < 2; otherSide++) {
            const occurred = b.exposed[2 * other + otherSide] > 0;
            if (isKnown && !occurred) continue;
            const ratio = shape < 0 ? 0 : ratioOf(ratios, shape, side, otherSide);
            const before = replaced < 0 ? 1 : ratioOf(ratios, replaced, side, otherSide);
            const newlyExcluded = Number(ratio === Infinity) - Number(before === Infinity);
            const sign = side === otherSide ? sameSideSign : otherSideSign;
            excluded += levelSign * sign * newlyExcluded * b.present[other];
            if (!occurred) continue;
            const coefficient = coefficientOf(ratio) - coefficientOf(before);
            for (let k = otherSide * components; k < (otherSide + 1) * components; k++) {
              linked[k] += coefficient * b.weighted[other * channels + k];
            }
          }
        }
        if (!isKnown) exclusions[level][2 * node + side] = excluded;
        else excluded = exclusions[level][2 * node + side];
        for (let row = side * components; row < (side + 1) * components; row++) {
          const at = node * channels + row;
          for (let k = 0; k < channels; k++)
            products[row * channels + k] += a.weighted[at] * linked[k];
          if (excluded === 0) continue;
          for (let k = 0; k < components; k++) {
            bounds[row * channels + side * components + k] +=
              excluded * a.squares[at * components + k];
          }
        }
      }
    }
  });
  return { products, bounds };
}

function exclusionsOf(
  probabilities: ExposureProbabilities,
  first: SummedTerms,
  second: SummedTerms,
  sharedRuns: string,
): Exclusions {
  const unknown = (): Exclusions =>
    first.byLevel.map(({ exposed }) => new Float64Array(exposed.length).fill(NaN));
  if (!second.whole) return unknown();
  const known = knownExclusions.get(probabilities) ?? new Map<string, Exclusions>();
  knownExclusions.set(probabilities, known);
  const patterns = [first, second].map(({ period }) => probabilities.patternOf(period));
  return memo(
    known,
    `${patterns.join('|')} ${sharedRuns} ${first.period < second.period}`,
    unknown,
    64,
  );
}

function ratioOf(
  ratios: readonly PairRatios[],
  shape: number,
  side: number,
  otherSide: number,
): number {
  let product = 1;
  for (const draw of ratios) {
    const ratio = draw.of(shape, side, otherSide);
    if (ratio === Infinity) return Infinity;
    product *= ratio;
  }
  return product;
}

function coefficientOf(ratio: number): number {
  return ratio === Infinity ? 0 : 1 - ratio;
}
