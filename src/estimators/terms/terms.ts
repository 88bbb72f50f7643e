/**
 * A *term* is a unit, a period and one of a contrast's two exposures. Terms are summed by *channel*:
 * `side * components + component`. Signs come later, from the effect's gradient.
 */
import type { Level } from '../../experiment/dependence.js';
import type { PeriodProbabilities } from '../../experiment/probabilities.js';
import type { Adjusted } from '../forecast/adjustment.js';
import { NEITHER_SIDE, OUTSIDE, UNKNOWN } from './exposed.js';
import type { LoggedDraw } from './logged-probabilities.js';

export interface Terms {
  readonly period: number;
  readonly probabilities: PeriodProbabilities;
  readonly adjusted: Adjusted;
  /** By unit; a unit with a missing reading is UNKNOWN too. */
  readonly states: Uint8Array;
  /** N: the units that have not dropped out. */
  readonly population: number;
  readonly dropped: { readonly unknownAssignment: number; readonly missingReading: number };
  /** The number of events behind the outcomes. */
  readonly events: number;
  /** The draws of its window, where their chances came with the assignments. */
  readonly logged?: readonly LoggedDraw[];
  /** For an additive contrast: its coins' terms, by draw, and the terms without that assumption. */
  readonly additive?: { readonly draws: readonly CoinTerms[]; readonly exact: Terms };
}

/** What the coins of one draw add to a period. All arrays are by coin. */
export interface CoinTerms {
  readonly draw: number;
  /** By side: 1 / p. */
  readonly weights: readonly Float64Array[];
  /** Of the periods of the carryover window. */
  readonly share: number;
  /** OUTSIDE for a coin whose result is not known, and NEITHER_SIDE for one that gave another arm. */
  readonly sides: Uint8Array;
  /** As in `Adjusted`, summed over the units that the coin reaches. */
  readonly residuals: readonly Float64Array[];
  readonly linearised: Float64Array;
}

/** A period's terms summed over the nodes of one level, and divided by N. */
export interface NodeTotals {
  /** I y / p, at `node * channels + channel`. */
  readonly weighted: Float64Array;
  /** I y y' / p, at `(node * channels + channel) * components + other component`. */
  readonly squares: Float64Array;
  /** The share of the population in each node. */
  readonly present: Float64Array;
  /** Exposed units, not divided, at `2 * node + side`. */
  readonly exposed: Int32Array;
  /** By node: those of them that are observations. */
  readonly observed: Int32Array;
  /** The nodes that have an exposed unit. */
  readonly active: readonly number[];
}

/** All that is kept of a period while later ones may share a draw with it. */
export interface SummedTerms {
  readonly period: number;
  readonly channels: number;
  /** Every unit that the schedule's pattern allows is in the population. */
  readonly whole: boolean;
  /** The key of the linkage whose nodes these are. */
  readonly linkage: string;
  readonly byLevel: readonly NodeTotals[];
  /** Kept to be summed again over another linkage's nodes, or pair by pair under logged chances. */
  readonly terms: Terms | null;
}

export function termsOf(
  period: number,
  probabilities: PeriodProbabilities,
  exposureStates: Uint8Array,
  adjusted: Adjusted,
  events: number,
): Terms {
  const states = exposureStates.slice();
  const dropped = { unknownAssignment: 0, missingReading: 0 };
  let population = 0;
  for (const unit of adjusted.warmingUp) states[unit] = OUTSIDE;
  for (let unit = 0; unit < states.length; unit++) {
    if (states[unit] === UNKNOWN) dropped.unknownAssignment++;
    if (states[unit] > NEITHER_SIDE) continue;
    if (Number.isNaN(adjusted.outcomes[0][unit])) {
      states[unit] = UNKNOWN;
      dropped.missingReading++;
    } else population++;
  }
  return { period, probabilities, adjusted, states, population, dropped, events };
}

/** A cell without a denominator says nothing of a ratio, so it is no observation of one. */
export function isObserved({ adjusted: { outcomes } }: Terms, unit: number): boolean {
  return outcomes.length === 1 || outcomes[1][unit] !== 0;
}

/** By channel: the Horvitz-Thompson estimate of the population's mean outcome under that side. */
export function meansOf({ states, probabilities, adjusted, population }: Terms): number[] {
  const components = adjusted.residuals.length;
  const means = new Array<number>(2 * components).fill(0);
  adjusted.residuals.forEach((residuals, component) => {
    let forecasts = 0;
    for (let unit = 0; unit < states.length; unit++) {
      const side = states[unit];
      if (side > NEITHER_SIDE) continue;
      forecasts += adjusted.outcomes[component][unit] - residuals[unit];
      if (side === NEITHER_SIDE) continue;
      means[side * components + component] += residuals[unit] * probabilities.weights[side][unit];
    }
    means[component] += forecasts;
    means[components + component] += forecasts;
  });
  return means.map((total) => total / population);
}

export function nodeTotals(terms: Terms, level: Level, withSquares: boolean): NodeTotals {
  const { states, probabilities, population } = terms;
  const { residuals } = terms.adjusted;
  const components = residuals.length;
  const nodes = level.representatives.length;
  const weighted = new Float64Array(nodes * 2 * components);
  const squares = new Float64Array(withSquares ? weighted.length * components : 0);
  const present = new Float64Array(nodes);
  const exposed = new Int32Array(2 * nodes);
  const observed = new Int32Array(nodes);
  const active: number[] = [];
  for (let unit = 0; unit < states.length; unit++) {
    const side = states[unit];
    if (side > NEITHER_SIDE) continue;
    const node = level.nodeOf[unit];
    present[node] += 1 / population;
    if (side === NEITHER_SIDE) continue;
    if (exposed[2 * node] + exposed[2 * node + 1] === 0) active.push(node);
    exposed[2 * node + side]++;
    if (isObserved(terms, unit)) observed[node]++;
    for (let component = 0; component < components; component++) {
      const at = (2 * node + side) * components + component;
      const term = (residuals[component][unit] * probabilities.weights[side][unit]) / population;
      weighted[at] += term;
      if (!withSquares) continue;
      for (let other = 0; other < components; other++) {
        squares[at * components + other] += term * residuals[other][unit];
      }
    }
  }
  return { weighted, squares, present, exposed, observed, active };
}
