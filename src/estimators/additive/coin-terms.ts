/**
 * The first-order estimator of Cortez-Rodriguez, Eichhorn and Yu. If the effects of the coins add
 * up, the total effect is the sum of each coin's effect on the units that it reaches. So a coin
 * takes the place of a unit, with their residuals summed as its outcome.
 */
import { comparedArms } from '../../experiment/arms.js';
import { isKnown } from '../../experiment/cells.js';
import type { CoinReach } from '../../experiment/coins.js';
import type { ArmPair } from '../../experiment/experiment.js';
import type { Model } from '../../experiment/model.js';
import type { ExposureProbabilities } from '../../experiment/probabilities.js';
import type { Adjusted } from '../forecast/adjustment.js';
import type { ShockFit } from '../forecast/common-shock.js';
import { NEITHER_SIDE, OUTSIDE, sideOfArm, type Assignments } from '../terms/exposed.js';
import { loggedProbabilities } from '../terms/logged-probabilities.js';
import type { CoinTerms, Terms } from '../terms/terms.js';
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
  const compared = comparedArms(contrast.contrast);
  const states = exact.states.slice();
  for (let unit = 0; unit < states.length; unit++) {
    if (states[unit] <= NEITHER_SIDE) states[unit] = sideOfArm(arms[unit], compared);
  }
  const draws = model.runsOf(period).map(({ run: draw, first, last }): CoinTerms => {
    const periods = window.filter((each) => each.period >= first && each.period <= last);
    const { shared } = adjustedFor(period - last);
    if (!shared) throw new Error('The forecast was not made for coins.');
    const sums = shared.residuals.map((values, at) =>
      sumByCoin(model, states, values, shared.fits.at(at) ?? null),
    );
    const sides = sidesOf(model.coinReach, periods, compared);
    const untouched = model.design.startDraw(model.design.parameterAt(draw));
    const logged = periods[0].chances;
    const weights = compared.map(
      (arm) =>
        logged?.[arm].map((chance) => 1 / chance) ??
        new Float64Array(sides.length).fill(1 / untouched.chance(0, arm)),
    );
    // No unit that depends on a coin without both chances is in the population.
    for (let coin = 0; logged && coin < sides.length; coin++) {
      if (weights[0][coin] + weights[1][coin] === Infinity) sides[coin] = OUTSIDE;
    }
    return {
      draw,
      weights,
      share: periods.length / window.length,
      sides,
      linearised: sums[0],
      residuals: sums.length > 1 ? [plusScaled(sums[0], shared.ratio, sums[1]), sums[1]] : sums,
    };
  });
  return {
    ...exact,
    states,
    probabilities:
      loggedProbabilities(model, contrast.observed, window) ?? contrast.observed.at(period),
    additive: { draws, exact },
  };
}

function sidesOf(coins: CoinReach, periods: readonly Assignments[], compared: ArmPair): Uint8Array {
  const sides = new Uint8Array(coins.count).fill(OUTSIDE);
  for (const { arms } of periods) {
    for (let unit = 0; unit < arms.length; unit++) {
      if (isKnown(arms[unit])) sides[coins.of[unit]] = sideOfArm(arms[unit], compared);
    }
  }
  return sides;
}

/** By coin: the errors of the units that it reaches, less the shock that is seen in the others. */
function sumByCoin(
  model: Model,
  states: Uint8Array,
  residuals: Float64Array,
  fit: ShockFit | null,
): Float64Array {
  const { reachOf, reaches } = model.neighbourhoods;
  const byReach = new Float64Array(reaches.offsets.length - 1);
  for (let unit = 0; unit < states.length; unit++) {
    if (states[unit] <= NEITHER_SIDE) byReach[reachOf[unit]] += residuals[unit];
  }
  const { offsets, targets } = model.coinReach.reaches;
  const sums = new Float64Array(model.coinReach.count);
  for (let coin = 0; coin < sums.length; coin++) {
    let sum = 0;
    for (let link = offsets[coin]; link < offsets[coin + 1]; link++) sum += byReach[targets[link]];
    sums[coin] = sum;
  }
  if (fit) refitWithoutReached(model, states, fit, sums);
  return sums;
}

/**
 * Changes the sums, in place, from the fit on all witnesses to that on those which a coin does not
 * reach. Most coins of a large network reach none.
 */
function refitWithoutReached(
  { neighbourhoods: { reachOf }, coinReach: { reaches, byReach } }: Model,
  states: Uint8Array,
  { loadings, rowOf, coefficients }: ShockFit,
  sums: Float64Array,
): void {
  const { offsets, targets } = reaches;
  const size = loadings.length;
  const slotOf = new Int32Array(byReach.offsets.length - 1);
  let slots = 1;
  for (let coin = 0; coin < sums.length; coin++) {
    if (rowOf[coin] === 0) continue;
    for (let link = offsets[coin]; link < offsets[coin + 1]; link++)
      slotOf[targets[link]] ||= slots++;
  }
  const totals = new Float64Array(slots * size);
  for (let unit = 0; unit < states.length; unit++) {
    const slot = slotOf[reachOf[unit]];
    if (slot === 0 || states[unit] > NEITHER_SIDE) continue;
    // A newcomer has no loadings, and had no shock taken off.
    if (!hasLoadings(loadings, unit)) continue;
    for (let k = 0; k < size; k++) totals[slot * size + k] += loadings[k][unit];
  }
  for (let coin = 0; coin < sums.length; coin++) {
    for (let k = 0; rowOf[coin] > 0 && k < size; k++) {
      const change = coefficients[rowOf[coin] * size + k] - coefficients[k];
      for (let link = offsets[coin]; link < offsets[coin + 1]; link++)
        sums[coin] -= change * totals[slotOf[targets[link]] * size + k];
    }
  }
}

function hasLoadings(loadings: readonly Float64Array[], unit: number): boolean {
  return loadings.every((values) => Number.isFinite(values[unit]));
}
