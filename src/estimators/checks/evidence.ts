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

export interface CoinTotals {
  readonly count: number;
  readonly heads: number;
  readonly expected: number;
}

/** Its totals are over all steps. */
export interface Evidence extends CoinTotals {
  readonly steps: number;
  /** By tilt: the martingale's value, and its largest term with the step at which that began. */
  readonly wealth: readonly number[];
  readonly leads: readonly number[];
  readonly onsets: readonly Onset[];
}

/** A step's period, and the totals before it. */
interface Onset extends CoinTotals {
  readonly period: number;
}

/** The coins that speak most strongly against their rates: all those since some period. */
export interface Departure extends CoinTotals {
  readonly side: 'many' | 'few';
  readonly since: number;
}

export const NO_EVIDENCE: Evidence = {
  steps: 0,
  wealth: TILTS.map(() => 0),
  leads: TILTS.map(() => 0),
  onsets: [],
  count: 0,
  heads: 0,
  expected: 0,
};

/** The share of the error rate that the k-th of endlessly many hypotheses gets. They sum to 1. */
export function priorOf(k: number): number {
  return 1 / Math.log2(k + 1) - 1 / Math.log2(k + 2);
}

export function weigh(evidence: Evidence, coins: Coins, period: number): Evidence {
  const { counts, expected } = coins;
  if (sum(counts) === 0) return evidence;
  const steps = evidence.steps + 1;
  const prior = priorOf(steps);
  const growths = TILTS.map((size, tilt) => {
    let gain = size * coins.heads;
    for (let bin = 0; bin < BINS; bin++) {
      if (counts[bin] === 0) continue;
      gain -= counts[bin] * Math.log1p((expected[bin] / counts[bin]) * GROWTHS[tilt]);
    }
    return Math.exp(gain);
  });
  const { wealth, leads, onsets, count, heads } = evidence;
  const onset = { period, count, heads, expected: evidence.expected };
  return {
    steps,
    wealth: growths.map((growth, tilt) => (wealth[tilt] + prior) * growth),
    leads: growths.map((growth, tilt) => Math.max(leads[tilt], prior) * growth),
    onsets: leads.map((lead, tilt) => (lead < prior ? onset : onsets[tilt])),
    count: count + sum(counts),
    heads: heads + coins.heads,
    expected: evidence.expected + sum(expected),
  };
}

/** The evidence without what speaks for too few heads. */
export function ofTooMany(evidence: Evidence): Evidence {
  const kept = (values: readonly number[]): number[] =>
    values.map((value, tilt) => (TILTS[tilt] > 0 ? value : 0));
  return { ...evidence, wealth: kept(evidence.wealth), leads: kept(evidence.leads) };
}

/** Null unless the coins came up heads too often or too seldom, at an error rate of `alpha`. */
export function departure(evidence: Evidence, alpha: number): Departure | null {
  const { wealth, leads, onsets } = evidence;
  if (sum(wealth) < TILTS.length / alpha) return null;
  const tilt = leads.indexOf(Math.max(...leads));
  const onset = onsets[tilt];
  return {
    side: TILTS[tilt] > 0 ? 'many' : 'few',
    since: onset.period,
    count: evidence.count - onset.count,
    heads: evidence.heads - onset.heads,
    expected: evidence.expected - onset.expected,
  };
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
