import type { Shrinkage } from '../../experiment/experiment.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import type { Terms } from '../terms/terms.js';
import { quadraticForm } from '../vector.js';
import { agesOf, overWindow, type Weighting } from './weighting.js';
import { optimalWeights } from './weights.js';

/** The paper's weights: from each period's own variance, and the largest change in an outcome. */
export function plugInWeighting(
  settings: Shrinkage,
  largestChange: number = 0,
  previous: Terms | null = null,
): Weighting {
  return {
    weigh(window, gradient, terms) {
      const largest = Math.max(largestChange, previous ? largestChangeBetween(previous, terms) : 0);
      const epsilon = settings.epsilon ?? largest;
      const covariance = overWindow(window, (later, earlier) => {
        if (later === earlier) return quadraticForm(later.own.covariance.matrix, gradient);
        const bothWays = later.earlier.get(earlier.period);
        return bothWays ? quadraticForm(bothWays.matrix, gradient) / 2 : 0;
      });
      const biases = agesOf(window).map((age) => 2 * epsilon * age);
      const weights = optimalWeights({ covariance, biases, maxBias: settings.maxBias });
      return { weights, epsilon, next: plugInWeighting(settings, largest, terms) };
    },
  };
}

/** Over the units that had the same one of the two exposures in consecutive periods. */
function largestChangeBetween(before: Terms, after: Terms): number {
  if (after.period !== before.period + 1) return 0;
  let largest = 0;
  for (let unit = 0; unit < after.states.length; unit++) {
    if (after.states[unit] >= NEITHER_SIDE || after.states[unit] !== before.states[unit]) continue;
    const change = Math.abs(outcomeOf(after, unit) - outcomeOf(before, unit));
    if (Number.isFinite(change)) largest = Math.max(largest, change);
  }
  return largest;
}

function outcomeOf({ adjusted: { outcomes } }: Terms, unit: number): number {
  return outcomes.length === 1 ? outcomes[0][unit] : outcomes[0][unit] / outcomes[1][unit];
}
