/**
 * Each unit tosses its own coin, with a chance that its assignment reports. So the probabilities of
 * a period are known only once it has happened. Before that, fair coins stand in for them.
 */
import { rowOf } from '../adjacency.js';
import type { Unit } from '../experiment.js';
import {
  allowedArms,
  restrictsNeighbours,
  restrictsOwnArm,
  type Requirement,
} from '../exposure.js';
import { InputError } from '../input-error.js';
import type { Neighbourhoods } from '../neighbourhoods.js';
import { evenRamp } from '../ramp.js';
import { bernoulliDesign } from './bernoulli.js';
import type { Design } from './design.js';

/** What a unit needs of one draw, among its neighbours in it. */
export interface Need {
  readonly unit: number;
  readonly requirement: Requirement;
  readonly neighbourhoods: Neighbourhoods;
}

/** Of the two arms that are compared, as a requirement numbers them, and then by unit. */
export type ComparedChances = readonly [control: Float64Array, treated: Float64Array];

export function loggedDesign(units: readonly Unit[], arms: number): Design {
  return {
    ...bernoulliDesign(units, evenRamp(arms)),
    keyedDraw() {
      throw new InputError(
        'a logged design cannot be drawn, as its chances come from the service that assigns: ' +
          'declare a design with its own chances, such as bernoulli',
      );
    },
  };
}

/** The exact probability that a draw with these chances meets one need or two. */
export function chanceOfMeeting(
  chances: ComparedChances,
  first: Need,
  second: Need = first,
): number {
  const [a, b] = [first.unit, second.unit];
  const ofFirst = countedBy(first);
  const ofSecond = first === second ? ofFirst : countedBy(second);
  const headsOf = (units: Set<number>, isWanted: (unit: number) => boolean): number[] =>
    headsAmong(
      chances,
      [...units].filter((unit) => unit !== a && unit !== b && isWanted(unit)),
    );
  const shared = headsOf(ofFirst, (unit) => ofSecond.has(unit));
  const onlyFirst = headsOf(ofFirst, (unit) => !ofSecond.has(unit));
  const onlySecond = headsOf(ofSecond, (unit) => !ofFirst.has(unit));
  const isRead = (unit: number): boolean =>
    ofFirst.has(unit) ||
    ofSecond.has(unit) ||
    [first, second].some((need) => need.unit === unit && restrictsOwnArm(need.requirement));
  // A unit that is not read may have any arm, so its two cases add up to 1.
  const chanceOfArm = (unit: number, arm: number): number =>
    isRead(unit) ? chances[arm][unit] : 0.5;
  const meets = (heads: readonly number[], { min, max }: Requirement, has: number): number =>
    heads.reduce(
      (sum, chance, more) => (has + more >= min && has + more <= max ? sum + chance : sum),
      0,
    );

  let total = 0;
  for (const armA of allowedArms(first.requirement)) {
    for (const armB of allowedArms(second.requirement)) {
      if (a === b && armA !== armB) continue;
      const own = chanceOfArm(a, armA) * (a === b ? 1 : chanceOfArm(b, armB));
      shared.forEach((chance, heads) => {
        total +=
          own *
          chance *
          meets(onlyFirst, first.requirement, heads + Number(ofFirst.has(b)) * armB) *
          meets(onlySecond, second.requirement, heads + Number(ofSecond.has(a)) * armA);
      });
    }
  }
  return total;
}

/** The same for one need, as a logarithm. All neighbours or none is a plain product, which cannot underflow. */
export function logChanceOfMeeting(chances: ComparedChances, need: Need): number {
  const { unit, requirement, neighbourhoods } = need;
  const { min, max } = requirement;
  const degree = neighbourhoods.degrees[unit];
  const isCounted = restrictsNeighbours(requirement, degree);
  if (min > max) return -Infinity;
  if (isCounted && min < degree && max > 0) return Math.log(chanceOfMeeting(chances, need));
  const logOf = (other: number, arm: number): number => Math.log(chances[arm][other]);
  const arms = allowedArms(requirement);
  let log = arms.length === 2 ? 0 : arms.length === 1 ? logOf(unit, arms[0]) : -Infinity;
  if (!isCounted) return log;
  for (const other of rowOf(neighbourhoods.reaches, neighbourhoods.reachOf[unit])) {
    if (other !== unit) log += logOf(other, Number(max > 0));
  }
  return log;
}

/** The neighbours whose arms matter to it. */
function countedBy({ unit, requirement, neighbourhoods }: Need): Set<number> {
  const { reaches, reachOf, degrees } = neighbourhoods;
  const counted = restrictsNeighbours(requirement, degrees[unit])
    ? rowOf(reaches, reachOf[unit])
    : [];
  return new Set([...counted].filter((other) => other !== unit));
}

/** The Poisson binomial law: by number of heads, the chance of that and of tails for the rest. */
function headsAmong([control, treated]: ComparedChances, units: readonly number[]): number[] {
  const law = [1];
  for (const unit of units) {
    law.push(0);
    for (let heads = law.length - 1; heads >= 0; heads--) {
      law[heads] = law[heads] * control[unit] + (heads > 0 ? law[heads - 1] * treated[unit] : 0);
    }
  }
  return law;
}
