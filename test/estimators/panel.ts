import { parseConfig } from '../../src/config/parse.js';
import { estimateAll } from '../../src/estimators/estimator.js';
import { emptyCells, TREATED } from '../../src/experiment/cells.js';
import { createAssigner } from '../../src/simulation/assignment.js';
import { createRandom } from '../../src/simulation/random.js';

export const TEXTBOOK = {
  adjustment: 'none',
  variance: 'upper',
  shrinkage: { window: 2, weights: 'plug-in' },
};

export const unitNames = (count: number) => Array.from({ length: count }, (_, at) => `u${at}`);

export function experimentOf(keys = {}) {
  const base = {
    id: 'e',
    units: unitNames(20),
    design: { type: 'bernoulli', probability: 0.5 },
    metrics: [{ id: 'y' }],
  };
  return parseConfig({ experiments: [{ ...base, ...keys }] }).experiments[0];
}

/**
 * Cells under the design's own draws; periods before 0 are unassigned. `outcome` gives a value,
 * [sum, count], or null for no event.
 */
export function panel(experiment, outcome, { periods = 60, from = 0, seed = 1 } = {}) {
  const assign = createAssigner(experiment, createRandom(seed, 'arms'));
  const random = createRandom(seed, 'noise');
  return Array.from({ length: periods - from }, (_, at) => {
    const cells = emptyCells(experiment, from + at);
    if (cells.period >= 0) cells.arms.set(assign(cells.period));
    cells.arms.forEach((arm, unit) => {
      const value = outcome({
        period: cells.period,
        unit,
        treated: Number(arm === TREATED),
        noise: random.normal(),
      });
      if (value !== null)
        [cells.sums[unit], cells.counts[unit]] = Array.isArray(value) ? value : [value, 1];
    });
    return cells;
  });
}

export function resultOf(experiment, outcome, options = {}) {
  return estimateAll(experiment, panel(experiment, outcome, options)).results[0];
}
