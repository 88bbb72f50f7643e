import { CONTROL_ARM, partsOf } from '../arms.js';
import type { ByArm, Unit } from '../experiment.js';
import { allowedArms, restrictsNeighbours, type Requirement } from '../exposure.js';
import type { Roster } from '../roster.js';
import {
  degreesOf,
  type Design,
  type Dice,
  type DrawInProgress,
  type KeyedDraw,
  type Shape,
} from './design.js';
import { logAdd, logChoose } from './log-math.js';
import { logAllControl, urnOf, type Urn } from './other-arms.js';

/** The units of a block that are not in control. */
export interface FixedTotal {
  readonly treated: number;
  readonly byArm?: ByArm;
}

/**
 * Exactly `treated` units, each set of that size as likely as any other. A draw's parameter is the
 * number of units that are there when it is made.
 */
export function completeDesign(units: readonly Unit[], total: FixedTotal, roster: Roster): Design {
  const { treated, byArm } = total;
  const blockOf = new Int32Array(units.length);
  return {
    blockOf,
    coupling: 'fixed-total',
    parameterAt: (draw) => Math.max(treated, roster.sizeAt(draw)),
    law(size, compared) {
      const urn = urnOf(partsOf(size, treated, byArm), compared);
      return {
        logProbability: (shape, first, second) =>
          logAssignments(urn, shape, first, second) - logChoose(size, urn.treated),
      };
    },
    startDraw: (size) => drawFromUrns(blockOf, Int32Array.of(size), total),
    keyedDraw: (draw, dice) => lowestRolls(units, blockOf, total, roster, draw, dice),
  };
}

/** Each block's units take its places, without replacement. `sizes` is by block. */
export function drawFromUrns(
  blockOf: Int32Array,
  sizes: Int32Array,
  { treated, byArm = [treated] }: FixedTotal,
): DrawInProgress {
  const left = sizes.slice();
  const places = [
    sizes.map((size) => size - treated),
    ...byArm.map((count) => new Int32Array(sizes.length).fill(count)),
  ];
  return {
    chance: (unit, arm) =>
      Math.max(0, Math.min(1, places[arm][blockOf[unit]] / left[blockOf[unit]] || 0)),
    record(unit, arm) {
      left[blockOf[unit]]--;
      places[arm][blockOf[unit]]--;
    },
  };
}

/** In each block, the arms after control are filled in turn, from the lowest roll up. */
export function lowestRolls(
  units: readonly Unit[],
  blockOf: Int32Array,
  { treated, byArm = [treated] }: FixedTotal,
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
  const byRank = byArm.flatMap((count, at) => new Array<number>(count).fill(at + 1));
  const [arms, taken] = [new Uint8Array(units.length), new Int32Array(units.length)];
  for (const { unit } of ranked) arms[unit] = byRank.at(taken[blockOf[unit]]++) ?? CONTROL_ARM;
  return (unit) => arms[unit];
}

/**
 * The log of the number of treated sets that meet both requirements, each weighed by the chance that
 * the shape's other units are in control: a hypergeometric sum.
 */
function logAssignments(urn: Urn, shape: Shape, first: Requirement, second: Requirement): number {
  const { size, treated } = urn;
  const [block] = shape.blocks;
  const [firstDegree, secondDegree] = degreesOf(shape);
  // Neighbours that no requirement counts join the rest, which shortens the sums.
  const countsFirst = restrictsNeighbours(first, firstDegree);
  const countsSecond = restrictsNeighbours(second, secondDegree);
  const shared = countsFirst && countsSecond ? block.shared : 0;
  const onlyFirst = countsFirst ? block.onlyFirst + block.shared - shared : 0;
  const onlySecond = countsSecond ? block.onlySecond + block.shared - shared : 0;
  const rest = size - block.first - block.second - shared - onlyFirst - onlySecond;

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
            const ways = logWays + logChoose(onlySecond, b) + logChoose(rest, left - b);
            const untreated = size - rest - (treated - left + b);
            total = logAdd(total, ways + logAllControl(urn, untreated));
          }
        }
      }
    }
  }
  return total;
}
