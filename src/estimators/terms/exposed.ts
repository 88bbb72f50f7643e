import { armCountOf, bitOf, comparedArms } from '../../experiment/arms.js';
import { isKnown, TREATED } from '../../experiment/cells.js';
import type { ArmPair } from '../../experiment/experiment.js';
import {
  restrictsNeighbours,
  restrictsOwnArm,
  type Requirement,
} from '../../experiment/exposure.js';
import type { Model } from '../../experiment/model.js';
import { countNeighbours } from '../../experiment/neighbourhoods.js';
import {
  CONTROL_SIDE,
  TREATED_SIDE,
  type ExposureProbabilities,
} from '../../experiment/probabilities.js';

/** A unit's state in a period is TREATED_SIDE, CONTROL_SIDE or one of these. */
export const NEITHER_SIDE = 2;
export const UNKNOWN = 3;
export const OUTSIDE = 4;

/** One period's assignments, as exposures read them. */
export interface Assignments {
  readonly period: number;
  readonly arms: Uint8Array;
  /** By arm, where they come with the assignments. */
  readonly chances?: readonly Float64Array[];
  readonly degrees: Int32Array;
  /** By arm, then by unit. */
  readonly neighboursIn: readonly Int32Array[];
  readonly unknownNeighbours: Int32Array;
}

/** The same under one contrast, with its two arms' bits and numbers of neighbours. */
interface ContrastAssignments extends Pick<Assignments, 'arms' | 'degrees' | 'unknownNeighbours'> {
  readonly treatedBit: number;
  readonly controlBit: number;
  readonly treated: Int32Array;
  readonly control: Int32Array;
}

export function assignmentsOf(model: Model, period: number, arms: Uint8Array): Assignments {
  const present = model.roster.during(period);
  const degrees = model.degreesAt(period);
  const flags = new Uint8Array(arms.length);
  const inControl = degrees.slice();
  /** Control is what is left, which spares a pass over the edges. */
  const takeNeighbours = (): Int32Array => {
    for (let unit = 0; present && unit < flags.length; unit++) flags[unit] &= present[unit];
    const counts = countNeighbours(model.neighbourhoods, flags);
    for (let unit = 0; unit < counts.length; unit++) inControl[unit] -= counts[unit];
    return counts;
  };
  const neighboursIn: Int32Array[] = [inControl];
  for (let arm = 1; arm < armCountOf(model.experiment); arm++) {
    for (let unit = 0; unit < arms.length; unit++) flags[unit] = Number(arms[unit] === bitOf(arm));
    neighboursIn.push(takeNeighbours());
  }
  for (let unit = 0; unit < arms.length; unit++) flags[unit] = Number(!isKnown(arms[unit]));
  return { period, arms: arms.slice(), degrees, neighboursIn, unknownNeighbours: takeNeighbours() };
}

/** The side that a known arm puts a unit or a coin on, where nothing else is asked of it. */
export function sideOfArm(bits: number, [arm, against]: ArmPair): number {
  return bits === bitOf(arm) ? TREATED_SIDE : bits === bitOf(against) ? CONTROL_SIDE : NEITHER_SIDE;
}

/**
 * Each unit's state under a contrast, given the last `carryover + 1` periods, oldest first.
 *
 * A unit is UNKNOWN if either exposure reads an unknown arm, even when the known arms already rule
 * both out. Otherwise who drops out would depend on the assignment, and bias the estimate.
 */
export function exposureStates(
  probabilities: ExposureProbabilities,
  eligible: Uint8Array,
  window: readonly Assignments[],
): Uint8Array {
  const [arm, against] = comparedArms(probabilities.contrast);
  const readings = window.map(
    ({ arms, degrees, neighboursIn, unknownNeighbours }): ContrastAssignments => ({
      arms,
      degrees,
      unknownNeighbours,
      treatedBit: bitOf(arm),
      controlBit: bitOf(against),
      treated: neighboursIn[arm],
      control: neighboursIn[against],
    }),
  );
  const states = new Uint8Array(eligible.length).fill(OUTSIDE);
  for (let unit = 0; unit < states.length; unit++) {
    if (!eligible[unit]) continue;
    let treated = true;
    let control = true;
    let unknown = false;
    for (let lag = 0; lag < readings.length; lag++) {
      const seen = readings[lag];
      const degree = seen.degrees[unit];
      const needs = probabilities.requirementsAt(degree)[lag];
      const forTreated = needs[TREATED_SIDE];
      const forControl = needs[CONTROL_SIDE];
      treated &&= meets(forTreated, seen, unit, degree);
      control &&= meets(forControl, seen, unit, degree);
      if (isKnown(seen.arms[unit]) && seen.unknownNeighbours[unit] === 0) continue;
      unknown ||=
        readsUnknown(forTreated, seen, unit, degree) ||
        readsUnknown(forControl, seen, unit, degree);
    }
    if (unknown) states[unit] = UNKNOWN;
    else states[unit] = treated ? TREATED_SIDE : control ? CONTROL_SIDE : NEITHER_SIDE;
  }
  return states;
}

function meets(
  need: Requirement,
  seen: ContrastAssignments,
  unit: number,
  degree: number,
): boolean {
  const own = need.arms === TREATED ? seen.treatedBit : seen.controlBit;
  if (restrictsOwnArm(need) && seen.arms[unit] !== own) return false;
  const count = seen.treated[unit];
  if (count < need.min || count > need.max) return false;
  return count + seen.control[unit] === degree || !restrictsNeighbours(need, degree);
}

function readsUnknown(
  need: Requirement,
  seen: ContrastAssignments,
  unit: number,
  degree: number,
): boolean {
  return (
    (!isKnown(seen.arms[unit]) && restrictsOwnArm(need)) ||
    (seen.unknownNeighbours[unit] > 0 && restrictsNeighbours(need, degree))
  );
}
