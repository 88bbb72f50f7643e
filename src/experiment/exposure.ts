import { isDeepStrictEqual } from 'node:util';
import { CONTROL, TREATED } from './cells.js';
import type { Bounds, Condition, Contrast } from './experiment.js';

/**
 * What a condition asks of one unit in one draw. Designs and estimators see only this form, so a
 * new kind of condition needs only its translation in `requirementOf`.
 */
export interface Requirement {
  /** The allowed own arms, as CONTROL and TREATED bits. */
  readonly arms: number;
  /** The allowed range of treated neighbours, ends included. */
  readonly min: number;
  readonly max: number;
}

const EITHER_ARM = CONTROL | TREATED;

/** The conditions of the total effect: the unit and all its neighbours have one arm. */
export const TOTAL = {
  treated: { own: 1, share: { gte: 1 } },
  control: { own: 0, share: { lte: 0 } },
} as const;

export function isTotal({ treated, control }: Contrast): boolean {
  return treated.every((each, lag) =>
    isDeepStrictEqual({ treated: each, control: control[lag] }, TOTAL),
  );
}

function anything(degree: number): Requirement {
  return { arms: EITHER_ARM, min: 0, max: degree };
}

/** What a unit with `degree` neighbours needs for all the conditions to hold at once. */
export function requirementOf(conditions: readonly Condition[], degree: number): Requirement {
  return conditions.map((condition) => translate(condition, degree)).reduce(both, anything(degree));
}

/**
 * Whether the conditions hold for `degree` neighbours just when they hold for each of some parts
 * that cover them, as "all are treated" does and "half are treated" does not.
 */
export function holdsForEveryPart(conditions: readonly Condition[], degree: number): boolean {
  if (!readsNeighbours(conditions)) return true;
  if (conditions.length > 1 || conditions[0].count) return false;
  const { arms, min, max } = requirementOf(conditions, degree);
  return arms === TREATED ? min === degree : arms === CONTROL && max === 0;
}

export function readsNeighbours(conditions: readonly Condition[]): boolean {
  return conditions.some(({ count, share }) => count ?? share);
}

export function both(a: Requirement, b: Requirement): Requirement {
  return { arms: a.arms & b.arms, min: Math.max(a.min, b.min), max: Math.min(a.max, b.max) };
}

export function isSatisfiable({ arms, min, max }: Requirement): boolean {
  return arms !== 0 && min <= max;
}

export function restrictsOwnArm({ arms }: Requirement): boolean {
  return arms !== EITHER_ARM;
}

export function restrictsNeighbours({ min, max }: Requirement, degree: number): boolean {
  return min > 0 || max < degree;
}

/** The own arms that a requirement allows, as the numbers 0 and 1. */
export function allowedArms({ arms }: Requirement): readonly number[] {
  return [[], [0], [1], [0, 1]][arms];
}

function translate({ own, count = {}, share = {} }: Condition, degree: number): Requirement {
  const arms = own === undefined ? EITHER_ARM : own === 1 ? TREATED : CONTROL;
  const byCount = { arms, ...wholeRange(count, 1, degree) };
  if (degree > 0) return both(byCount, { arms, ...wholeRange(share, degree, degree) });
  // Without neighbours, the share is the unit's own arm.
  const { min, max } = wholeRange(share, 1, 1);
  const shareArms = (min <= 0 && max >= 0 ? CONTROL : 0) | (min <= 1 && max >= 1 ? TREATED : 0);
  return { ...byCount, arms: arms & shareArms };
}

/** The counts from 0 to `most` whose quotient by `divisor` is within the bounds. */
function wholeRange(bounds: Bounds, divisor: number, most: number): { min: number; max: number } {
  const { gt = -Infinity, gte = -Infinity, lt = Infinity, lte = Infinity } = bounds;
  // Quotients are compared, as products round: 3 / 10 >= 0.3, but 0.3 * 10 may pass 3.
  let min = Math.min(most + 1, Math.max(0, Math.floor(Math.max(gt, gte) * divisor) - 1));
  while (min <= most && !(min / divisor > gt && min / divisor >= gte)) min++;
  let max = Math.max(-1, Math.min(most, Math.ceil(Math.min(lt, lte) * divisor) + 1));
  while (max >= 0 && !(max / divisor < lt && max / divisor <= lte)) max--;
  return { min, max };
}
