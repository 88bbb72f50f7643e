/** Chances that come with the assignments: under the `logged` design, or with `fields.eligible`. */
import { armCountOf, armIndexOf, CONTROL_ARM } from './arms.js';
import { CONFLICT, CONTROL, isKnown, type PeriodCells } from './cells.js';
import type { Experiment } from './experiment.js';
import { chancesOf, stepAt } from './ramp.js';
import { drawOf } from './schedule.js';

/**
 * A cell holds its chance of treatment: of its own arm, or in control of any other. Where no coin
 * was tossed, that is 0. Otherwise it holds one of these.
 */
export const UNHEARD = -1;
/** A coin was tossed, with the design's own chance. */
export const AS_DESIGNED = -2;
export const IMPOSSIBLE_CHANCE = -3;
export const DIFFERING_CHANCES = -4;

/** As much of a design's settings as says what is read from its assignments. */
export interface ChanceRules {
  readonly type: string;
  readonly of?: 'treated' | 'given';
  readonly eligibility?: boolean;
}

/** A period's arms, of which those without a usable chance are unknown, and their chances. */
export interface Tossed {
  readonly arms: Uint8Array;
  /**
   * By arm, then by unit. They are even where the arm is unknown, so that the unit drops out for
   * that reason, and no other.
   */
  readonly chances: readonly Float64Array[];
}

export function readsChances(design: ChanceRules | undefined): boolean {
  return design?.type === 'logged' || design?.eligibility === true;
}

/**
 * Whether the chances of the arms that a cell did not get are unknown. Even shares of the rest then
 * stand in for them. They reach only the guards of a variance: no estimate or test may rest on them.
 */
export function knowsOnlyGivenChance(experiment: Experiment): boolean {
  return experiment.design.type === 'logged' && armCountOf(experiment) > 2;
}

/** Two reports of one cell's chance, in either order. */
export function mergeChances(a: number, b: number): number {
  if (a === UNHEARD || a === b) return b;
  return b === UNHEARD ? a : DIFFERING_CHANCES;
}

/** Null where the design alone gives the chances. */
export function tossedIn(experiment: Experiment, cells: PeriodCells): Tossed | null {
  const { design } = experiment;
  if (!readsChances(design)) return null;
  const count = armCountOf(experiment);
  const designed =
    'probability' in design
      ? chancesOf(stepAt(design.probability, drawOf(experiment, cells.period)))
      : null;
  const arms = cells.arms.slice();
  const chances = Array.from({ length: count }, () =>
    new Float64Array(arms.length).fill(1 / count),
  );
  for (let unit = 0; unit < arms.length; unit++) {
    if (!isKnown(arms[unit])) continue;
    const heard = cells.chances?.[unit] ?? UNHEARD;
    if (designed && (heard === UNHEARD || heard === AS_DESIGNED)) {
      for (let arm = 0; arm < count; arm++) chances[arm][unit] = designed[arm];
    } else if (heard >= 0) {
      const own = armIndexOf(arms[unit]);
      const [given, rest] = own === CONTROL_ARM ? [1 - heard, heard] : [heard, 1 - heard];
      for (let arm = 0; arm < count; arm++)
        chances[arm][unit] = arm === own ? given : rest / (count - 1);
    } else arms[unit] = CONFLICT;
  }
  return { arms, chances };
}

/** What the simulator logs, as it cannot know the service's chances: those of its own fair coins. */
export function fairChances(
  experiment: Experiment,
  arms: Uint8Array,
): Pick<PeriodCells, 'chances'> {
  if (experiment.design.type !== 'logged') return {};
  const fair = 1 / armCountOf(experiment);
  return { chances: Float64Array.from(arms, (arm) => (arm === CONTROL ? 1 - fair : fair)) };
}
