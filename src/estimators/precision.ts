/**
 * A period's weight in the average. Under a ramp, a period at 1% treated has 25 times the variance
 * of one at 50%. The weights follow from the design alone, so the estimate stays unbiased, for the
 * mean of the periods' effects under the same weights.
 */
import { logAdd } from '../experiment/designs/log-math.js';
import type { Experiment, Ramp } from '../experiment/experiment.js';
import { memo } from '../experiment/memo.js';
import type { Model } from '../experiment/model.js';
import type { ExposureProbabilities } from '../experiment/probabilities.js';

/** Its square must not underflow. */
const LEAST_WEIGHT = 1e-12;

const known = new WeakMap<ExposureProbabilities, Map<string, number>>();
const nearestSteps = new WeakMap<Ramp, number>();

export function weightingOf({ analysis }: Experiment): 'precision' | 'equal' {
  return analysis.weighting ?? (analysis.variance === 'auto' ? 'precision' : 'equal');
}

/** The period's precision, over what it would be at the step of the ramp that is nearest to a half. */
export function weightOf(
  model: Model,
  probabilities: ExposureProbabilities,
  period: number,
): number {
  const { experiment, roster, cacheLimit } = model;
  const { design } = experiment;
  if (weightingOf(experiment) === 'equal' || !('probability' in design)) return 1;
  const best = nearestToHalf(design.probability);
  const rates = model.runsOf(period).map(({ run }) => model.design.parameterAt(run));
  if (rates.every((rate) => rate === best)) return 1;
  if (probabilities.contrast.assume === 'additive') {
    const variance = rates.reduce((sum, rate) => sum + 1 / (rate * (1 - rate)), 0);
    return Math.max(LEAST_WEIGHT, rates.length / (best * (1 - best)) / variance || 0);
  }
  const weights = known.get(probabilities) ?? new Map<string, number>();
  known.set(probabilities, weights);
  const key = `${probabilities.patternOf(period)} ${roster.keyOf(period, period - experiment.carryover)}`;
  return memo(weights, key, () => relativePrecision(probabilities, period, best), cacheLimit);
}

function nearestToHalf(ramp: Ramp): number {
  const isNearer = (a: number, b: number): boolean => Math.abs(a - 0.5) < Math.abs(b - 0.5);
  const nearest =
    nearestSteps.get(ramp) ??
    ramp.reduce((best, { value }) => (isNearer(value, best) ? value : best), ramp[0].value);
  nearestSteps.set(ramp, nearest);
  return nearest;
}

/** A unit's variance goes as 1 / p summed over both sides. The mean is geometric, so that no hub sways it. */
function relativePrecision(
  probabilities: ExposureProbabilities,
  period: number,
  best: number,
): number {
  const [actual, reference] = [probabilities.at(period), probabilities.at(period, best)];
  let [logs, units] = [0, 0];
  for (let unit = 0; unit < actual.eligible.length; unit++) {
    if (!actual.eligible[unit] || !reference.eligible[unit]) continue;
    logs += logAdd(-reference.logs[0][unit], -reference.logs[1][unit]);
    logs -= logAdd(-actual.logs[0][unit], -actual.logs[1][unit]);
    units++;
  }
  return units > 0 ? Math.max(LEAST_WEIGHT, Math.exp(logs / units)) : 1;
}
