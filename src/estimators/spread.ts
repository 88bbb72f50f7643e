/**
 * A guard against a variance that is small by luck. When one exposure is rare, or the outcome is,
 * the large terms may simply not have occurred yet, and the estimate is then both off and sure.
 * But every unit's residual is seen, exposed or not, so the sum of squares to be expected is known.
 */
import { SIDES } from '../experiment/probabilities.js';
import { NEITHER_SIDE } from './exposed.js';
import type { CoinTerms, Terms } from './terms.js';
import { addScaled } from './vector.js';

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
  const [expected, exposures]: number[][] = [[], []];
  let observed = 0;
  for (const side of SIDES) {
    const weights = probabilities.weights[side];
    for (let unit = 0; unit < states.length; unit++) {
      if (states[unit] > NEITHER_SIDE) continue;
      const weight = weights[unit];
      const square = (adjusted.surprises[unit] / population) ** 2 * weight;
      if (states[unit] === side) observed += square * weight;
      addExpected(expected, exposures, weight, square, 1);
    }
  }
  return { observed, expected, exposures };
}

/** The same for the coins of one draw. */
export function spreadOfCoins({ rates, sides, surprises }: CoinTerms, population: number): Spread {
  const [expected, exposures]: number[][] = [[], []];
  const squares = [0, 0, 0];
  let coins = 0;
  for (let coin = 0; coin < sides.length; coin++) {
    if (sides[coin] > NEITHER_SIDE) continue;
    squares[sides[coin]] += (surprises[coin] / population) ** 2;
    coins++;
  }
  const weights = rates.map((rate) => 1 / rate);
  for (const weight of weights) {
    addExpected(
      expected,
      exposures,
      weight,
      (squares[0] + squares[1] + squares[2]) * weight,
      coins,
    );
  }
  const observed = squares[0] * weights[0] ** 2 + squares[1] * weights[1] ** 2;
  return { observed, expected, exposures };
}

function addExpected(
  expected: number[],
  exposures: number[],
  weight: number,
  squares: number,
  terms: number,
): void {
  if (weight >= LARGEST_WEIGHT) return;
  const rarity = 31 - Math.clz32(weight + 0.5);
  while (expected.length <= rarity) exposures[expected.push(0) - 1] = 0;
  expected[rarity] += squares;
  exposures[rarity] += terms / weight;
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
