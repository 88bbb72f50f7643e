/**
 * One unit's own effect: the ATEC of a population of that unit alone. Its cells depend on each other
 * only where their periods share a draw, and its variance is the sum of their products, as `auto` is.
 */
import { rowOf } from '../../experiment/adjacency.js';
import type { Model } from '../../experiment/model.js';
import { SIDES } from '../../experiment/probabilities.js';
import { runOf } from '../../experiment/schedule.js';
import { shocksOf } from '../forecast/common-shock.js';
import type { IntervalRule } from '../inference/intervals.js';
import { addPeriod, EMPTY_TALLY, type Tally } from '../inference/tally.js';
import { NO_SIZES } from '../overlap/unseen.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import type { Outcomes } from '../terms/outcomes.js';
import { isObserved, type CoinTerms, type Terms } from '../terms/terms.js';
import type { Covariance } from '../variance/covariance.js';
import { NO_SPREAD, type Spread } from '../variance/spread.js';
import { addScaled, plusScaled } from '../vector.js';
import type { Slice } from './shapes.js';
import { sliceOf } from './slice.js';

/** A cell's part in each side's mean is `base + factor * residual`. */
interface Cell {
  /** By component. */
  readonly bases: readonly number[];
  /** By side. */
  readonly factors: readonly number[];
  readonly spread: Spread;
}

/** The weighted sums of a unit's cells in one run of draws. */
interface Run {
  readonly run: number;
  /** By channel. */
  readonly terms: readonly number[];
  readonly observed: number;
}

interface Sums {
  readonly tally: Tally;
  readonly periods: number;
  /** The runs with which a later period may share a draw. */
  readonly open: readonly Run[];
}

const NO_SUMS: Sums = { tally: EMPTY_TALLY, periods: 0, open: [] };

export class UnitSums {
  private readonly sums: Sums[];

  constructor(
    private readonly model: Model,
    private readonly units: readonly number[],
  ) {
    this.sums = units.map(() => NO_SUMS);
  }

  /** `weight` is the period's in the average. */
  add(terms: Terms, weight: number): void {
    const { model } = this;
    const { period, additive } = terms;
    const run = runOf(model.experiment, period);
    const oldestRun = runOf(model.experiment, period - model.experiment.carryover);
    const residuals = additive ? errorsOf(terms) : terms.adjusted.residuals;
    this.units.forEach((unit, at) => {
      if (terms.states[unit] > NEITHER_SIDE) return;
      const cell = additive
        ? additiveCell(model, terms, additive.draws, unit)
        : exactCell(terms, unit);
      const own = cell.factors.flatMap((factor) => residuals.map((each) => factor * each[unit]));
      const exposed = SIDES.map((side) => Number(terms.states[unit] === side));
      const observed = isObserved(terms, unit) ? exposed : [0, 0];
      const current = { run, terms: own, observed: observed[0] + observed[1] };
      const { tally, periods, open } = this.sums[at];
      const linked = open.filter((each) => each.run >= oldestRun);
      const alone: Tally = {
        weight: 1,
        squaredWeight: 1,
        means: own.map((term, channel) => term + cell.bases[channel % residuals.length]),
        covariance: productsOf(current, current, 1 / 2),
        exposed,
        observed,
        pairsWithinPeriods: current.observed,
        spread: cell.spread,
        sizes: { ...NO_SIZES, levels: residuals.map(() => 0) },
      };
      // All the linked cells stand as one earlier period, whose sums have their weights in them.
      const before = linked.reduce((sum, each) => plus(sum, each, 1), emptyRun(run));
      const earlier = new Map(
        linked.length > 0 ? [[-Infinity, productsOf(current, before, 1)]] : [],
      );
      const same = linked.at(-1)?.run === run ? linked.pop() : undefined;
      this.sums[at] = {
        tally: addPeriod(tally, { period, own: alone, earlier }, (of) =>
          of === period ? weight : 1,
        ),
        periods: periods + 1,
        open: [...linked, plus(same ?? emptyRun(run), current, weight)],
      };
    });
  }

  /** Of the units that have been in the population. */
  slices(rule: IntervalRule): [unit: number, slice: Slice][] {
    return this.sums.flatMap(({ tally, periods }, at): [number, Slice][] =>
      periods > 0 ? [[this.units[at], sliceOf(tally, periods, rule)]] : [],
    );
  }
}

function exactCell({ states, probabilities, adjusted }: Terms, unit: number): Cell {
  const weights = SIDES.map((side) => probabilities.weights[side][unit]);
  const factors = SIDES.map((side) => (states[unit] === side ? weights[side] : 0));
  const square = adjusted.linearised[unit] ** 2;
  return {
    bases: adjusted.outcomes.map((values, at) => values[unit] - adjusted.residuals[at][unit]),
    factors,
    spread: {
      observed: square * (factors[0] + factors[1]) ** 2,
      expected: [square * (weights[0] + weights[1])],
      exposures: [1 / weights[0] + 1 / weights[1]],
    },
  };
}

/** Each coin that the unit depends on moves a side by I / p - 1. */
function additiveCell(
  { coinReach, neighbourhoods }: Model,
  { adjusted }: Terms,
  draws: readonly CoinTerms[],
  unit: number,
): Cell {
  const factors = [0, 0];
  for (const { weights, sides } of draws) {
    for (const coin of rowOf(coinReach.byReach, neighbourhoods.reachOf[unit])) {
      if (sides[coin] > NEITHER_SIDE) continue;
      for (const side of SIDES)
        factors[side] += Number(sides[coin] === side) * weights[side][coin] - 1;
    }
  }
  return { bases: adjusted.outcomes.map((values) => values[unit]), factors, spread: NO_SPREAD };
}

/** The residuals with the common shock put back: its fit knows the coins of a unit's neighbours. */
function errorsOf({ adjusted }: Terms): Outcomes {
  if (!adjusted.shared) return adjusted.residuals;
  const { residuals, fits, ratio } = adjusted.shared;
  const errors = residuals.map((values, at) => {
    const fit = fits.at(at);
    return fit ? plusScaled(values, 1, shocksOf(fit, null)) : values;
  });
  return errors.length > 1 ? [plusScaled(errors[0], ratio, errors[1]), errors[1]] : errors;
}

function emptyRun(run: number): Run {
  return { run, terms: [], observed: 0 };
}

function plus(sum: Run, next: Run, weight: number): Run {
  return {
    run: sum.run,
    terms: addScaled(sum.terms, next.terms, weight),
    observed: sum.observed + weight * next.observed,
  };
}

/** `factor` times (a b' + b a'). */
function productsOf(a: Run, b: Run, factor: number): Covariance {
  return {
    matrix: a.terms.flatMap((_, row) =>
      a.terms.map(
        (_, column) => factor * (a.terms[row] * b.terms[column] + b.terms[row] * a.terms[column]),
      ),
    ),
    dependentPairs: 2 * factor * a.observed * b.observed,
  };
}
