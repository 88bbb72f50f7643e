/**
 * A period's weight in the average. Under a ramp, a period at 1% treated has 25 times the variance
 * of one at 50%. The weights follow from the design alone, so the estimate stays unbiased, for the
 * mean of the periods' effects under the same weights.
 */
import { comparedArms } from '../../experiment/arms.js';
import { logAdd } from '../../experiment/designs/log-math.js';
import type { Experiment, Ramp } from '../../experiment/experiment.js';
import { memo } from '../../experiment/memo.js';
import type { Model } from '../../experiment/model.js';
import type { ExposureProbabilities } from '../../experiment/probabilities.js';
import { chancesOf } from '../../experiment/ramp.js';

/** Its square must not underflow. */
const LEAST_WEIGHT = 1e-12;

const known = new WeakMap<ExposureProbabilities, Map<string, number>>();
const bestSteps = new WeakMap<ExposureProbabilities, number>();

export function weightingOf({ analysis }: Experiment): 'precision' | 'equal' {
  return analysis.weighting ?? (analysis.variance === 'auto' ? 'precision' : 'equal');
}

/** The period's precision, over what it would be at the ramp's most precise step. */
export function weightOf(
  model: Model,
  probabilities: ExposureProbabilities,
  period: number,
): number {
  const { experiment, roster, cacheLimit } = model;
  const { design } = experiment;
  if (weightingOf(experiment) === 'equal' || !('probability' in design)) return 1;
  const varianceAt = (step: number): number =>
    coinVariance(design.probability, step, probabilities);
  const best = bestSteps.get(probabilities) ?? leastOf([...design.probability.keys()], varianceAt);
  bestSteps.set(probabilities, best);
  const steps = model.runsOf(period).map(({ run }) => model.design.parameterAt(run));
  if (steps.every((step) => step === best)) return 1;
  if (probabilities.contrast.assume === 'additive') {
    const variance = steps.reduce((sum, step) => sum + varianceAt(step), 0);
    return Math.max(LEAST_WEIGHT, (steps.length * varianceAt(best)) / variance || 0);
  }
  const weights = known.get(probabilities) ?? new Map<string, number>();
  known.set(probabilities, weights);
  const key = `${probabilities.patternOf(period)} ${roster.keyOf(period, period - experiment.carryover)}`;
  return memo(weights, key, () => relativePrecision(probabilities, period, best), cacheLimit);
}

/** 1 / p summed over the contrast's two arms, or over the two results of a coin that has no more. */
function coinVariance(ramp: Ramp, step: number, { contrast }: ExposureProbabilities): number {
  const chances = chancesOf(ramp[step]);
  const compared = ramp[step].byArm ? comparedArms(contrast).map((arm) => chances[arm]) : chances;
  return 1 / compared[0] + 1 / compared[1];
}

/** The first, where several are equal. */
function leastOf(steps: readonly number[], sizeOf: (step: number) => number): number {
  return steps.reduce((best, step) => (sizeOf(step) < sizeOf(best) ? step : best));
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
