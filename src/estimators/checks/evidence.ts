/**
 * A test of whether coins fall at their stated rates, valid however often one looks.
 *
 * For a coin with chance p and result x, exp(λx) / (1 - p + p exp(λ)) has mean 1. The product over
 * coins is a martingale, and so is its mixture over a grid of λ and over the step at which a fault
 * may begin. By Ville's inequality, that mixture ever reaches 1 / α with probability at most α.
 */

const TILTS = Array.from({ length: 13 }, (_, power) => 4 / 2 ** power).flatMap((size) => [
  size,
  -size,
]);
const GROWTHS = TILTS.map(Math.expm1);
const BINS = 8;

/**
 * The coins of one step. Those of similar chance are pooled at their mean chance, which can only
 * lower the evidence, as log(1 - p + p exp(λ)) is concave in p.
 */
export class Coins {
  heads = 0;
  readonly counts = new Array<number>(BINS).fill(0);
  readonly expected = new Array<number>(BINS).fill(0);

  /** By convexity, the bound also holds for a result and a weight anywhere in [0, 1]. */
  add(result: number, chance: number, weight = 1): void {
    const bin = Math.min(BINS - 1, Math.floor(chance * BINS));
    this.heads += weight * result;
    this.counts[bin] += weight;
    this.expected[bin] += weight * chance;
  }
}

export interface Evidence {
  readonly steps: number;
  /** The martingale's value for each tilt. */
  readonly wealth: readonly number[];
  /** Totals over all steps. */
  readonly count: number;
  readonly heads: number;
  readonly expected: number;
}

export const NO_EVIDENCE: Evidence = {
  steps: 0,
  wealth: TILTS.map(() => 0),
  count: 0,
  heads: 0,
  expected: 0,
};

/** The share of the error rate that the k-th of endlessly many hypotheses gets. They sum to 1. */
export function priorOf(k: number): number {
  return 1 / Math.log2(k + 1) - 1 / Math.log2(k + 2);
}

export function weigh(evidence: Evidence, { heads, counts, expected }: Coins): Evidence {
  const count = sum(counts);
  if (count === 0) return evidence;
  const steps = evidence.steps + 1;
  const wealth = evidence.wealth.map((before, tilt) => {
    let gain = TILTS[tilt] * heads;
    for (let bin = 0; bin < BINS; bin++) {
      if (counts[bin] === 0) continue;
      gain -= counts[bin] * Math.log1p((expected[bin] / counts[bin]) * GROWTHS[tilt]);
    }
    return (before + priorOf(steps)) * Math.exp(gain);
  });
  return {
    steps,
    wealth,
    count: evidence.count + count,
    heads: evidence.heads + heads,
    expected: evidence.expected + sum(expected),
  };
}

/** Whether the coins came up heads too often or too seldom, at an error rate of `alpha`. */
export function departure({ wealth }: Evidence, alpha: number): 'many' | 'few' | null {
  if (sum(wealth) < TILTS.length / alpha) return null;
  return TILTS[wealth.indexOf(Math.max(...wealth))] > 0 ? 'many' : 'few';
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
