import type { Unit } from '../experiment.js';
import { allowedArms, restrictsNeighbours, type Requirement } from '../exposure.js';
import type { Roster } from '../roster.js';
import { degreesOf, type Design, type Dice, type KeyedDraw, type Shape } from './design.js';
import { logAdd, logChoose } from './log-math.js';

/**
 * Exactly `treated` units, each set of that size as likely as any other. A draw's parameter is the
 * number of units that are there when it is made.
 */
export function completeDesign(units: readonly Unit[], treated: number, roster: Roster): Design {
  const blockOf = new Int32Array(units.length);
  return {
    blockOf,
    coupling: 'fixed-total',
    parameterAt: (draw) => Math.max(treated, roster.sizeAt(draw)),
    law: (size) => ({
      logProbability: (shape, first, second) =>
        logAssignments(size, treated, shape, first, second) - logChoose(size, treated),
    }),
    startDraw(size) {
      let [places, left] = [treated, size];
      return {
        chance: () => Math.max(0, Math.min(1, places / left)),
        record(_, isTreated) {
          left--;
          if (isTreated) places--;
        },
      };
    },
    keyedDraw: (draw, dice) => lowestRolls(units, blockOf, treated, roster, draw, dice),
  };
}

/** Treats those `treated` units of each block that have the lowest rolls. */
export function lowestRolls(
  units: readonly Unit[],
  blockOf: Int32Array,
  treated: number,
  roster: Roster,
  draw: number,
  dice: Dice,
): KeyedDraw {
  const present = roster.during(draw);
  const ranked = units
    .flatMap(({ id }, unit) =>
      present?.[unit] === 0 ? [] : { unit, id, roll: dice(draw, 'unit', id) },
    )
    .sort((a, b) => a.roll - b.roll || Buffer.compare(Buffer.from(a.id), Buffer.from(b.id)));
  const [arms, taken] = [new Uint8Array(units.length), new Int32Array(units.length)];
  for (const { unit } of ranked) arms[unit] = Number(taken[blockOf[unit]]++ < treated);
  return (unit) => arms[unit] === 1;
}

/** The log of the number of assignments that meet both requirements: a hypergeometric sum. */
function logAssignments(
  units: number,
  treated: number,
  shape: Shape,
  first: Requirement,
  second: Requirement,
): number {
  const [block] = shape.blocks;
  const [firstDegree, secondDegree] = degreesOf(shape);
  // Neighbours that no requirement counts join the rest, which shortens the sums.
  const countsFirst = restrictsNeighbours(first, firstDegree);
  const countsSecond = restrictsNeighbours(second, secondDegree);
  const shared = countsFirst && countsSecond ? block.shared : 0;
  const onlyFirst = countsFirst ? block.onlyFirst + block.shared - shared : 0;
  const onlySecond = countsSecond ? block.onlySecond + block.shared - shared : 0;
  const rest = units - block.first - block.second - shared - onlyFirst - onlySecond;

  let total = -Infinity;
  for (const firstArm of allowedArms(first)) {
    for (const secondArm of block.second ? allowedArms(second) : [0]) {
      for (let inShared = 0; inShared <= shared; inShared++) {
        const firstHas = inShared + shape.firstReadsSecond * secondArm;
        const secondHas = inShared + shape.secondReadsFirst * firstArm;
        const mostFirst = Math.min(onlyFirst, first.max - firstHas);
        const mostSecond = Math.min(onlySecond, second.max - secondHas);
        for (let a = Math.max(0, first.min - firstHas); a <= mostFirst; a++) {
          const logWays = logChoose(shared, inShared) + logChoose(onlyFirst, a);
          const left = treated - firstArm - secondArm - inShared - a;
          for (let b = Math.max(0, second.min - secondHas); b <= mostSecond; b++) {
            total = logAdd(total, logWays + logChoose(onlySecond, b) + logChoose(rest, left - b));
          }
        }
      }
    }
  }
  return total;
}
