/**
 * A guard against a variance that is small by luck. When one exposure is rare, or the outcome is,
 * the large terms may simply not have occurred yet, and the estimate is then both off and sure.
 * But every unit's residual is seen, exposed or not, so the sum of squares to be expected is known.
 */
import { SIDES } from '../../experiment/probabilities.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import type { CoinTerms, Terms } from '../terms/terms.js';
import { addScaled } from '../vector.js';

export interface Spread {
  /** The sum of (I e / p N)^2. */
  readonly observed: number;
  /** Its mean over assignments, the sum of (e / N)^2 / p, by rarity: floor(log2(1 / p)). */
  readonly expected: readonly number[];
  /** The sum of p, by rarity. */
  readonly exposures: readonly number[];
}

export const NO_SPREAD: Spread = { observed: 0, expected: [], exposures: [] };

/** Exposures so rare that fewer than this are expected in all are left to the overlap check. */
const FEWEST_EXPECTED = 3;
const LARGEST_WEIGHT = 2 ** 31;

export function spreadOf({ states, probabilities, adjusted, population }: Terms): Spread {
  const { weights } = probabilities;
  return spreadOver({ sides: states, linearised: adjusted.linearised, weights }, population);
}

/** Of units, or of the coins of one draw. */
export function spreadOver(
  { sides, linearised, weights }: Pick<CoinTerms, 'sides' | 'linearised' | 'weights'>,
  population: number,
): Spread {
  const [expected, exposures]: number[][] = [[], []];
  let observed = 0;
  for (const side of SIDES) {
    const ofSide = weights[side];
    for (let at = 0; at < sides.length; at++) {
      if (sides[at] > NEITHER_SIDE) continue;
      const weight = ofSide[at];
      const square = (linearised[at] / population) ** 2 * weight;
      if (sides[at] === side) observed += square * weight;
      addExpected(expected, exposures, weight, square);
    }
  }
  return compact({ observed, expected, exposures });
}

function addExpected(
  expected: number[],
  exposures: number[],
  weight: number,
  square: number,
): void {
  if (weight >= LARGEST_WEIGHT) return;
  const rarity = 31 - Math.clz32(weight + 0.5);
  while (expected.length <= rarity) exposures[expected.push(0) - 1] = 0;
  expected[rarity] += square;
  exposures[rarity] += 1 / weight;
}

export function addSpread(sum: Spread, next: Spread, weight: number): Spread {
  return {
    observed: sum.observed + weight ** 2 * next.observed,
    expected: addScaled(sum.expected, next.expected, weight ** 2),
    exposures: addScaled(sum.exposures, next.exposures, 1),
  };
}

/** The factor, at least 1, by which the squares fell short of those expected. */
export function shortfallOf({ observed, expected, exposures }: Spread): number {
  let [rarer, total] = [0, 0];
  for (let rarity = expected.length - 1; rarity >= 0; rarity--) {
    rarer += exposures[rarity];
    if (rarer >= FEWEST_EXPECTED) total += expected[rarity];
  }
  return observed > 0 ? Math.max(1, total / observed) : 1;
}

/** A window keeps many of these, and an array that has grown has spare room. */
function compact({ observed, expected, exposures }: Spread): Spread {
  return { observed, expected: expected.slice(), exposures: exposures.slice() };
}
