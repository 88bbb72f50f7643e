/** Chances that come with the assignments: under the `logged` design, or with `fields.eligible`. */
import { CONFLICT, isKnown, type PeriodCells } from './cells.js';
import type { Experiment } from './experiment.js';
import { drawOf, rampValue } from './schedule.js';

/** A cell holds its chance of treatment, or one of these. Where no coin was tossed, it is 0. */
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
  /** A half where the arm is unknown, so that the unit drops out for that reason, and no other. */
  readonly chances: Float64Array;
}

export function readsChances(design: ChanceRules | undefined): boolean {
  return design?.type === 'logged' || design?.eligibility === true;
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
  const designed =
    'probability' in design ? rampValue(design.probability, drawOf(experiment, cells.period)) : -1;
  const arms = cells.arms.slice();
  const chances = new Float64Array(arms.length).fill(0.5);
  for (let unit = 0; unit < arms.length; unit++) {
    if (!isKnown(arms[unit])) continue;
    const heard = cells.chances?.[unit] ?? UNHEARD;
    const chance = heard === UNHEARD || heard === AS_DESIGNED ? designed : heard;
    if (chance >= 0) chances[unit] = chance;
    else arms[unit] = CONFLICT;
  }
  return { arms, chances };
}

/** What the simulator logs, as it cannot know the service's chances: those of its own fair coins. */
export function fairChances({ design, units }: Experiment): Pick<PeriodCells, 'chances'> {
  return design.type === 'logged' ? { chances: new Float64Array(units.length).fill(0.5) } : {};
}
