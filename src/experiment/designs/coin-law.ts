import type { ArmPair } from '../experiment.js';
import { allowedArms, type Requirement } from '../exposure.js';
import { Binomial } from './binomial.js';
import { degreesOf, type BlockOverlap, type Law, type Shape } from './design.js';
import { logAdd } from './log-math.js';
import { unitsIn } from './other-arms.js';

interface Coin {
  readonly logChance: number;
  /** That a unit is in one of the two arms that are compared, and then in the first. */
  readonly logCompared: number;
  readonly heads: Binomial;
}

/** How many more treated neighbours each of the two units may get, and how likely that state is. */
interface Need {
  readonly minFirst: number;
  readonly maxFirst: number;
  readonly minSecond: number;
  readonly maxSecond: number;
  logWeight: number;
}

/** The neighbours of each unit that are still to be counted. */
type Remaining = readonly [first: number, second: number];

/**
 * The law in which each block picks the arms' rates, by the given chances, and then each of its units
 * flips a coin with those. Blocks are independent, so the counts are convolved block by block.
 */
export function coinLaw(
  levels: readonly { chance: number; rates: readonly number[] }[],
  [arm, against]: ArmPair,
): Law {
  const coins = levels
    .filter(({ chance }) => chance > 0)
    .map(({ chance, rates }): Coin => {
      const compared = rates[arm] + rates[against];
      const heads = new Binomial(rates[arm] / compared || 0);
      return { logChance: Math.log(chance), logCompared: Math.log(compared), heads };
    });
  return {
    logProbability(shape: Shape, first: Requirement, second: Requirement): number {
      let total = -Infinity;
      for (const firstArm of allowedArms(first)) {
        for (const secondArm of allowedArms(second)) {
          const need: Need = {
            minFirst: first.min - shape.firstReadsSecond * secondArm,
            maxFirst: first.max - shape.firstReadsSecond * secondArm,
            minSecond: second.min - shape.secondReadsFirst * firstArm,
            maxSecond: second.max - shape.secondReadsFirst * firstArm,
            logWeight: 0,
          };
          total = logAdd(total, givenArms(coins, shape, firstArm, secondArm, need));
        }
      }
      return total;
    },
  };
}

function givenArms(
  coins: readonly Coin[],
  shape: Shape,
  firstArm: number,
  secondArm: number,
  need: Need,
): number {
  const logOwnArms = ({ logChance, logCompared, heads }: Coin, block: BlockOverlap): number =>
    logChance +
    (unitsIn(block) > 0 ? unitsIn(block) * logCompared : 0) +
    (block.first ? heads.exactly(1, firstArm) : 0) +
    (block.second ? heads.exactly(1, secondArm) : 0);

  let needs = [need];
  let [first, second] = degreesOf(shape);
  [first, second] = [first - shape.firstReadsSecond, second - shape.secondReadsFirst];
  for (const block of shape.blocks.slice(0, -1)) {
    const afterShared: Remaining = [first - block.shared, second - block.shared];
    [first, second] = [afterShared[0] - block.onlyFirst, afterShared[1] - block.onlySecond];
    const before = needs;
    needs = coins.flatMap((coin) => {
      const logOwn = logOwnArms(coin, block);
      if (logOwn === -Infinity) return [];
      let after = before.map((state) => ({ ...state, logWeight: state.logWeight + logOwn }));
      after = flip(after, coin.heads, block.shared, 1, 1, afterShared);
      after = flip(after, coin.heads, block.onlyFirst, 1, 0, [first, afterShared[1]]);
      return flip(after, coin.heads, block.onlySecond, 0, 1, [first, second]);
    });
  }

  const last = shape.blocks[shape.blocks.length - 1];
  let total = -Infinity;
  for (const coin of coins) {
    const logOwn = logOwnArms(coin, last);
    for (const state of needs) {
      total = logAdd(total, logOwn + state.logWeight + logMeets(state, coin.heads, last));
    }
  }
  return total;
}

/** The states after `size` more coins, which count for the first unit, the second or both. */
function flip(
  needs: readonly Need[],
  coins: Binomial,
  size: number,
  forFirst: number,
  forSecond: number,
  [leftFirst, leftSecond]: Remaining,
): Need[] {
  const merged = new Map<string, Need>();
  for (const need of needs) {
    for (let heads = coins.fewest(size); heads <= coins.most(size); heads++) {
      // Clipping to what is left makes states that differ in nothing that matters equal.
      const minFirst = Math.max(0, need.minFirst - forFirst * heads);
      const maxFirst = Math.min(leftFirst, need.maxFirst - forFirst * heads);
      const minSecond = Math.max(0, need.minSecond - forSecond * heads);
      const maxSecond = Math.min(leftSecond, need.maxSecond - forSecond * heads);
      if (minFirst > maxFirst || minSecond > maxSecond) continue;
      const logWeight = need.logWeight + coins.exactly(size, heads);
      const key = `${minFirst} ${maxFirst} ${minSecond} ${maxSecond}`;
      const equal = merged.get(key);
      if (equal) equal.logWeight = logAdd(equal.logWeight, logWeight);
      else merged.set(key, { minFirst, maxFirst, minSecond, maxSecond, logWeight });
    }
  }
  return [...merged.values()];
}

/** Given the heads among the shared neighbours, the two units' other neighbours are independent. */
function logMeets(need: Need, coins: Binomial, block: BlockOverlap): number {
  const { shared, onlyFirst, onlySecond } = block;
  const fewest = Math.max(0, need.minFirst - onlyFirst, need.minSecond - onlySecond);
  const most = Math.min(shared, need.maxFirst, need.maxSecond);
  // The sum is kept relative to its largest term, which takes one exp a term and cannot underflow.
  let largest = -Infinity;
  let sum = 0;
  for (let heads = fewest; heads <= most; heads++) {
    const term =
      coins.exactly(shared, heads) +
      coins.between(onlyFirst, need.minFirst - heads, need.maxFirst - heads) +
      coins.between(onlySecond, need.minSecond - heads, need.maxSecond - heads);
    if (term > largest) {
      sum = sum * Math.exp(largest - term) + 1;
      largest = term;
    } else if (term > -Infinity) sum += Math.exp(term - largest);
  }
  return largest + Math.log(sum);
}
