/**
 * The first-order estimator of Cortez-Rodriguez, Eichhorn and Yu. If the effects of the coins add
 * up, the total effect is the sum of each coin's effect on the units that it reaches. So a coin
 * takes the place of a unit, with their residuals summed as its outcome.
 */
import { isKnown, TREATED } from '../../experiment/cells.js';
import type { CoinReach } from '../../experiment/coins.js';
import type { Model } from '../../experiment/model.js';
import {
  CONTROL_SIDE,
  TREATED_SIDE,
  type ExposureProbabilities,
} from '../../experiment/probabilities.js';
import { NEITHER_SIDE, OUTSIDE, type Assignments } from '../exposed.js';
import type { Adjusted, Unshocked } from '../forecast/adjustment.js';
import type { CoinTerms, Terms } from '../terms.js';
import { plusScaled } from '../vector.js';

/**
 * The terms of an additive contrast. Each unit is on the side of its own arm.
 * @param exact The paper's terms for the total effect, which say who is in the population.
 * @param adjustedFor Gives the outcomes less a forecast that knows no draw of the last `lag + 1` periods.
 */
export function additiveTerms(
  model: Model,
  contrast: ExposureProbabilities,
  exact: Terms,
  window: readonly Assignments[],
  adjustedFor: (lag: number) => Adjusted,
): Terms {
  const { period } = exact;
  const { arms } = window[window.length - 1];
  const states = exact.states.slice();
  for (let unit = 0; unit < states.length; unit++) {
    if (states[unit] <= NEITHER_SIDE) states[unit] = sideOf(arms[unit]);
  }
  const draws = model.runsOf(period).map(({ run: draw, first, last }): CoinTerms => {
    const periods = window.filter((each) => each.period >= first && each.period <= last);
    const { unshocked } = adjustedFor(period - last);
    const sums = unshocked.errors.map((_, at) => sumByCoin(model, states, unshocked, at));
    return {
      draw,
      rate: model.design.parameterAt(draw),
      share: periods.length / window.length,
      sides: sidesOf(model.coinReach, periods),
      surprises: sums[0],
      residuals: sums.length > 1 ? [plusScaled(sums[0], unshocked.ratio, sums[1]), sums[1]] : sums,
    };
  });
  return {
    ...exact,
    states,
    probabilities: contrast.observed.at(period),
    additive: { draws, exact },
  };
}

function sideOf(arm: number): number {
  return arm === TREATED ? TREATED_SIDE : CONTROL_SIDE;
}

function sidesOf(coins: CoinReach, periods: readonly Assignments[]): Uint8Array {
  const sides = new Uint8Array(coins.count).fill(OUTSIDE);
  for (const { arms } of periods) {
    for (let unit = 0; unit < arms.length; unit++) {
      if (isKnown(arms[unit])) sides[coins.of[unit]] = sideOf(arms[unit]);
    }
  }
  return sides;
}

/** By coin: the errors of the units that it reaches, less the shock that is seen in the others. */
function sumByCoin(
  model: Model,
  states: Uint8Array,
  { errors, fits, trust }: Unshocked,
  component: number,
): Float64Array {
  const { count, reaches } = model.coinReach;
  const fit = fits.at(component);
  const rest = sumByReach(model, states, errors[component]);
  const loadings = fit?.loadings.map((values) => sumByReach(model, states, values)) ?? [];
  const coefficients = fit?.coefficients.map((each) => trust[component] * each) ?? [];
  // Most coins of a large network reach no witness, and share the first row of coefficients.
  loadings.forEach((values, k) => {
    for (let reach = 0; reach < rest.length; reach++)
      rest[reach] -= coefficients[k] * values[reach];
  });
  const { offsets, targets } = reaches;
  const sums = new Float64Array(count);
  for (let coin = 0; coin < count; coin++) {
    let sum = 0;
    for (let link = offsets[coin]; link < offsets[coin + 1]; link++) sum += rest[targets[link]];
    const row = (fit?.rowOf[coin] ?? 0) * loadings.length;
    for (let k = 0; row > 0 && k < loadings.length; k++) {
      const change = coefficients[row + k] - coefficients[k];
      for (let link = offsets[coin]; link < offsets[coin + 1]; link++)
        sum -= change * loadings[k][targets[link]];
    }
    sums[coin] = sum;
  }
  return sums;
}

/** Over the population. A newcomer has no loading. */
function sumByReach(
  { neighbourhoods: { reachOf, reaches } }: Model,
  states: Uint8Array,
  values: Float64Array,
): Float64Array {
  const sums = new Float64Array(reaches.offsets.length - 1);
  for (let unit = 0; unit < states.length; unit++) {
    if (states[unit] <= NEITHER_SIDE) sums[reachOf[unit]] += values[unit] || 0;
  }
  return sums;
}
