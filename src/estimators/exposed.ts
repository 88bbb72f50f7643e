import { isKnown, TREATED } from '../experiment/cells.js';
import { restrictsNeighbours, restrictsOwnArm, type Requirement } from '../experiment/exposure.js';
import type { Model } from '../experiment/model.js';
import { countNeighbours } from '../experiment/neighbourhoods.js';
import {
  CONTROL_SIDE,
  TREATED_SIDE,
  type ExposureProbabilities,
} from '../experiment/probabilities.js';

/** A unit's state in a period is TREATED_SIDE, CONTROL_SIDE or one of these. */
export const NEITHER_SIDE = 2;
export const UNKNOWN = 3;
export const OUTSIDE = 4;

/** One period's assignments, as exposures read them. */
export interface Assignments {
  readonly period: number;
  readonly arms: Uint8Array;
  /** Of treatment, where they come with the assignments. */
  readonly chances?: Float64Array;
  readonly degrees: Int32Array;
  readonly treatedNeighbours: Int32Array;
  readonly unknownNeighbours: Int32Array;
}

export function assignmentsOf(model: Model, period: number, arms: Uint8Array): Assignments {
  const present = model.roster.during(period);
  const treated = new Uint8Array(arms.length);
  const unknown = new Uint8Array(arms.length);
  for (let unit = 0; unit < arms.length; unit++) {
    if (present?.[unit] === 0) continue;
    treated[unit] = Number(arms[unit] === TREATED);
    unknown[unit] = Number(!isKnown(arms[unit]));
  }
  return {
    period,
    arms: arms.slice(),
    degrees: model.degreesAt(period),
    treatedNeighbours: countNeighbours(model.neighbourhoods, treated),
    unknownNeighbours: countNeighbours(model.neighbourhoods, unknown),
  };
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
  const states = new Uint8Array(eligible.length).fill(OUTSIDE);
  for (let unit = 0; unit < states.length; unit++) {
    if (!eligible[unit]) continue;
    let treated = true;
    let control = true;
    let unknown = false;
    for (let lag = 0; lag < window.length; lag++) {
      const degree = window[lag].degrees[unit];
      const needs = probabilities.requirementsAt(degree)[lag];
      const forTreated = needs[TREATED_SIDE];
      const forControl = needs[CONTROL_SIDE];
      treated &&= meets(forTreated, window[lag], unit);
      control &&= meets(forControl, window[lag], unit);
      unknown ||=
        readsUnknown(forTreated, window[lag], unit, degree) ||
        readsUnknown(forControl, window[lag], unit, degree);
    }
    if (unknown) states[unit] = UNKNOWN;
    else states[unit] = treated ? TREATED_SIDE : control ? CONTROL_SIDE : NEITHER_SIDE;
  }
  return states;
}

function meets(need: Requirement, { arms, treatedNeighbours }: Assignments, unit: number): boolean {
  const count = treatedNeighbours[unit];
  const armFits = !restrictsOwnArm(need) || need.arms === arms[unit];
  return armFits && count >= need.min && count <= need.max;
}

function readsUnknown(need: Requirement, seen: Assignments, unit: number, degree: number): boolean {
  return (
    (!isKnown(seen.arms[unit]) && restrictsOwnArm(need)) ||
    (seen.unknownNeighbours[unit] > 0 && restrictsNeighbours(need, degree))
  );
}
