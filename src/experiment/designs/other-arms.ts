/** With more than two arms, those that a contrast does not compare. */
import { CONTROL } from '../cells.js';
import { restrictsNeighbours, restrictsOwnArm, type Requirement } from '../exposure.js';
import { degreesOf, type BlockOverlap, type Law } from './design.js';
import { logChoose } from './log-math.js';

/** A law that leaves a unit free to have any arm, unless a requirement reads it. */
export function freeingUnread(law: Law): Law {
  return {
    ...law,
    logProbability(shape, first, second) {
      const [firstDegree, secondDegree] = degreesOf(shape);
      const byFirst = Number(restrictsNeighbours(first, firstDegree));
      const bySecond = Number(restrictsNeighbours(second, secondDegree));
      const firstReadsSecond = byFirst * shape.firstReadsSecond;
      const secondReadsFirst = bySecond * shape.secondReadsFirst;
      const isFirstRead = Number(restrictsOwnArm(first)) | secondReadsFirst;
      const isSecondRead = Number(restrictsOwnArm(second)) | firstReadsSecond;
      const blocks = shape.blocks.map((each): BlockOverlap => {
        const shared = byFirst * bySecond * each.shared;
        return {
          block: each.block,
          first: isFirstRead * each.first,
          second: isSecondRead * each.second,
          shared,
          onlyFirst: byFirst * (each.onlyFirst + each.shared - shared),
          onlySecond: bySecond * (each.onlySecond + each.shared - shared),
        };
      });
      return law.logProbability(
        { firstReadsSecond, secondReadsFirst, blocks },
        ofTheRead(first, isFirstRead, byFirst),
        ofTheRead(second, isSecondRead, bySecond),
      );
    },
  };
}

/** A unit that has left the shape is asked for one arm, so that it is not counted twice. */
function ofTheRead({ arms, min, max }: Requirement, isRead: number, counts: number): Requirement {
  return { arms: isRead ? arms : CONTROL, min: counts ? min : 0, max: counts ? max : 0 };
}

export function unitsIn({ first, second, shared, onlyFirst, onlySecond }: BlockOverlap): number {
  return first + second + shared + onlyFirst + onlySecond;
}

/** `size` places, of which a contrast's two arms have a fixed number each. */
export interface Urn {
  readonly size: number;
  readonly treated: number;
  readonly control: number;
}

export function urnOf(parts: readonly number[], [arm, against]: readonly number[]): Urn {
  const size = parts.reduce((sum, part) => sum + part);
  return { size, treated: parts[arm], control: parts[against] };
}

/** The log chance that `count` places which are not treated are all control. It is 0 for two arms. */
export function logAllControl({ size, treated, control }: Urn, count: number): number {
  if (count > control) return -Infinity;
  return logChoose(size - treated - count, control - count) - logChoose(size - treated, control);
}
