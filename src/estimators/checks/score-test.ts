/**
 * Tests whether S, the sum of a * excess over coins, has mean 0, however often one looks. By
 * Delyon's inequality, the normal mixture holds for a martingale at any chance of treatment if its
 * variance V is a third of the observed squares and two thirds of the expected ones. It rejects at
 *
 *     S^2 > (V + rho) ln((V + rho) / (rho alpha^2))
 *
 * A true effect puts other coins of the draw into a coin's `a`, which can double the variance. So V
 * is raised, up to twofold, as far as the squares of whole draws exceed those of their coins.
 */
import { plusScaled } from '../vector.js';
import type { Comparison } from './expectation.js';
import { coefficientsOf, type Doses } from './probe.js';

interface Sums {
  readonly score: number;
  readonly observed: number;
  readonly expected: number;
  readonly byDraw: number;
}

export interface ScoreTest {
  readonly sums: Sums;
  /** A draw whose later periods add to its coefficients, and the sums before it. */
  readonly open: { tosses: Doses['tosses']; coefficients: Float64Array; before: Sums } | null;
  readonly rho: number | null;
  /** The sums of error * dose and of share * dose, whose ratio is the effect. */
  readonly response: number;
  readonly exposure: number;
  /** The sum of the squares of error * dose. */
  readonly noise: number;
}

export const NO_SCORES: ScoreTest = {
  sums: { score: 0, observed: 0, expected: 0, byDraw: 0 },
  open: null,
  rho: null,
  response: 0,
  exposure: 0,
  noise: 0,
};

/** The boundary is tightest where V / rho is about 12, and this puts that halfway through. */
export const PLANNED_VARIANCE_OVER_RHO = 24;

/** `isHeld` says whether the next period tests the same draw. */
export function withScores(
  test: ScoreTest,
  doses: Doses,
  scores: Float64Array,
  { errors }: Comparison,
  { plannedDraws, isHeld }: { plannedDraws: number; isHeld: boolean },
): ScoreTest {
  const { tosses } = doses;
  const open = test.open?.tosses === tosses ? test.open : null;
  const added = coefficientsOf(doses, scores);
  const coefficients = open ? plusScaled(open.coefficients, 1, added) : added;
  const before = open?.before ?? test.sums;
  let [score, observed, expected] = [0, 0, 0];
  for (let coin = 0; coin < coefficients.length; coin++) {
    const term = coefficients[coin] * tosses.excess[coin];
    score += term;
    observed += term ** 2;
    expected += coefficients[coin] ** 2 * tosses.variances[coin];
  }
  let { response, exposure, noise } = test;
  for (let unit = 0; unit < errors.length; unit++) {
    if (errors[unit] === 0) continue;
    response += errors[unit] * doses.doses[unit];
    noise += (errors[unit] * doses.doses[unit]) ** 2;
    exposure += doses.shares[unit] * doses.doses[unit];
  }
  return {
    sums: {
      score: before.score + score,
      observed: before.observed + observed,
      expected: before.expected + expected,
      byDraw: before.byDraw + score ** 2,
    },
    open: isHeld ? { tosses, coefficients, before } : null,
    rho: test.rho ?? (expected > 0 ? (expected * plannedDraws) / PLANNED_VARIANCE_OVER_RHO : null),
    response,
    exposure,
    noise,
  };
}

export function rejects({ sums, rho }: ScoreTest, alpha: number): boolean {
  if (rho === null) return false;
  const inflation = Math.max(1, Math.min(2, sums.byDraw / sums.observed));
  const variance = (inflation * (sums.observed + 2 * sums.expected)) / 3;
  return leavesMixture(sums.score, variance, rho, alpha);
}

/** Whether a sum has crossed the boundary of the normal mixture. */
export function leavesMixture(sum: number, variance: number, rho: number, alpha: number): boolean {
  const spread = variance + rho;
  return sum ** 2 > spread * Math.log(spread / (rho * alpha ** 2));
}

/**
 * The mean effect of the tested coins on a cell, in the metric's units. Large cells sway it as they
 * do not sway the score, so it is null unless it is twice its error, and on the score's side.
 */
export function missedEffectOf({ sums, response, exposure, noise }: ScoreTest): number | null {
  const isClear = exposure > 0 && Math.sign(sums.score) * response > 2 * Math.sqrt(noise);
  return isClear ? response / exposure : null;
}
