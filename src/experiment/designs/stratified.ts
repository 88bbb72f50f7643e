/** Exactly `treated` units of each stratum, and the strata independently. Matched pairs are strata of two. */
import { countOf } from '../adjacency.js';
import { partsOf } from '../arms.js';
import type { Unit } from '../experiment.js';
import { allowedArms, type Requirement } from '../exposure.js';
import { memo, numbered } from '../memo.js';
import type { Roster } from '../roster.js';
import { drawFromUrns, lowestRolls, type FixedTotal } from './complete.js';
import { degreesOf, type BlockOverlap, type Design, type Shape } from './design.js';
import { logAdd, logChoose } from './log-math.js';
import { logAllControl, unitsIn, urnOf, type Urn } from './other-arms.js';

/** For the first unit and then the second: the fewest and the most treated neighbours still to come. */
type Needs = readonly [number, number, number, number];

const CACHED_ROSTERS = 4;

/** A draw's parameter is the latest period, up to it, in which a unit joined or left. */
export function stratifiedDesign(
  units: readonly Unit[],
  total: FixedTotal,
  roster: Roster,
): Design {
  const { treated, byArm = [treated] } = total;
  const blockOf = numbered(units.map((unit, index) => unit.stratum ?? index));
  const changes = roster.changes();
  const known = new Map<number, Int32Array>();
  const sizesAt = (period: number): Int32Array =>
    memo(known, period, () => stratumSizes(blockOf, roster.during(period)), CACHED_ROSTERS);
  return {
    blockOf,
    coupling: 'fixed-total',
    blocksDiffer: true,
    isTight: byArm.includes(1) || stratumSizes(blockOf, null).every((size) => size <= treated + 1),
    parameterAt: (draw) => changes.findLast((change) => change <= draw) ?? -Infinity,
    law(parameter, compared) {
      const sizes = sizesAt(parameter);
      const urnAt = (block: number): Urn => urnOf(partsOf(sizes[block], treated, byArm), compared);
      return { logProbability: (shape, first, second) => logChance(urnAt, shape, first, second) };
    },
    startDraw: (parameter) => drawFromUrns(blockOf, sizesAt(parameter), total),
    keyedDraw: (draw, dice) => lowestRolls(units, blockOf, total, roster, draw, dice),
  };
}

/** By stratum. */
export function stratumSizes(blockOf: Int32Array, present: Uint8Array | null): Int32Array {
  const sizes = new Int32Array(countOf(blockOf));
  blockOf.forEach((block, unit) => (sizes[block] += present?.[unit] ?? 1));
  return sizes;
}

/** Hypergeometric counts, convolved over the strata that the two neighbourhoods touch. */
function logChance(
  urnAt: (block: number) => Urn,
  shape: Shape,
  first: Requirement,
  second: Requirement,
): number {
  const degrees = degreesOf(shape);
  const hasSecond = shape.blocks.some((block) => block.second);
  let total = -Infinity;
  for (const firstArm of allowedArms(first)) {
    for (const secondArm of hasSecond ? allowedArms(second) : [0]) {
      const has = [shape.firstReadsSecond * secondArm, shape.secondReadsFirst * firstArm];
      const needs: Needs = [
        first.min - has[0],
        first.max - has[0],
        second.min - has[1],
        second.max - has[1],
      ];
      let states = [{ needs, log: 0 }];
      let left = [degrees[0] - shape.firstReadsSecond, degrees[1] - shape.secondReadsFirst];
      for (const block of shape.blocks) {
        left = [
          left[0] - block.shared - block.onlyFirst,
          left[1] - block.shared - block.onlySecond,
        ];
        const urn = urnAt(block.block);
        const places = urn.treated - block.first * firstArm - block.second * secondArm;
        states = afterStratum(states, block, urn, places, left).map((state) => ({
          ...state,
          log: state.log - logChoose(urn.size, urn.treated),
        }));
      }
      for (const { log } of states) total = logAdd(total, log);
    }
  }
  return total;
}

/** Each state's log gains the number of ways to fill the stratum's other `places`. */
function afterStratum(
  states: readonly { needs: Needs; log: number }[],
  block: BlockOverlap,
  urn: Urn,
  places: number,
  [leftFirst, leftSecond]: readonly number[],
): { needs: Needs; log: number }[] {
  const { shared, onlyFirst, onlySecond } = block;
  const rest = urn.size - unitsIn(block);
  const merged = new Map<string, { needs: Needs; log: number }>();
  for (const { needs, log } of states) {
    for (let both = 0; both <= Math.min(shared, places); both++) {
      const [minA, maxA, minB, maxB] = needs.map((bound) => bound - both);
      for (let a = Math.max(0, minA - leftFirst); a <= Math.min(onlyFirst, maxA); a++) {
        for (let b = Math.max(0, minB - leftSecond); b <= Math.min(onlySecond, maxB); b++) {
          const inRest = places - both - a - b;
          const ways =
            logChoose(shared, both) +
            logChoose(onlyFirst, a) +
            logChoose(onlySecond, b) +
            logChoose(rest, inRest) +
            logAllControl(urn, unitsIn(block) - (urn.treated - inRest));
          if (ways === -Infinity) continue;
          // Clipping to what is left makes states that differ in nothing that matters equal.
          const after: Needs = [
            Math.max(0, minA - a),
            Math.min(leftFirst, maxA - a),
            Math.max(0, minB - b),
            Math.min(leftSecond, maxB - b),
          ];
          const sofar = merged.get(after.join())?.log ?? -Infinity;
          merged.set(after.join(), { needs: after, log: logAdd(sofar, log + ways) });
        }
      }
    }
  }
  return [...merged.values()];
}
