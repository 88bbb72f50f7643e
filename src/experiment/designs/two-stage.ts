import { countOf } from '../adjacency.js';
import { armAt } from '../arms.js';
import type { Ramp, Unit } from '../experiment.js';
import { numbered } from '../memo.js';
import { chancesOf, parametersOf, stepAt } from '../ramp.js';
import { coinLaw } from './coin-law.js';
import type { Design } from './design.js';

/**
 * A coin gives each cluster a level; then each of its units flips a coin with that level's rates.
 * @param levels By level, low and then high, and then by arm.
 */
export function twoStageDesign(
  units: readonly Unit[],
  probability: Ramp,
  levels: readonly (readonly number[])[],
): Design {
  const blockOf = numbered(units.map((unit, index) => unit.cluster ?? index));
  const [clusters, count] = [countOf(blockOf), levels.length];
  return {
    blockOf,
    coupling: 'shared-rate',
    parameterAt: parametersOf(probability),
    law(step, compared) {
      const chances = chancesOf(probability[step]);
      const coins = levels.map((rates, level) => ({ chance: chances[level], rates }));
      return coinLaw(coins.reverse(), compared);
    },
    startDraw(step) {
      const prior = chancesOf(probability[step]);
      // At `cluster * count + level`: the chance that it has the level, by Bayes' rule.
      const beliefs = new Float64Array(clusters * count).map((_, at) => prior[at % count]);
      const chance = (unit: number, arm: number): number => {
        let sum = 0;
        for (let level = 0; level < count; level++)
          sum += beliefs[blockOf[unit] * count + level] * levels[level][arm];
        return sum;
      };
      return {
        chance,
        record(unit, arm) {
          const total = chance(unit, arm);
          for (let level = 0, at = blockOf[unit] * count; total > 0 && level < count; level++, at++)
            beliefs[at] = (beliefs[at] * levels[level][arm]) / total;
        },
      };
    },
    keyedDraw(draw, dice) {
      const chances = chancesOf(stepAt(probability, draw));
      return (unit) => {
        const { id, cluster = id } = units[unit];
        const rates = levels[armAt(dice(draw, 'cluster', cluster), count, (at) => chances[at])];
        // A certain arm, as under the cluster design, needs no second hash.
        const certain = rates.indexOf(1);
        if (certain >= 0) return certain;
        return armAt(dice(draw, 'unit', id), rates.length, (arm) => rates[arm]);
      };
    },
  };
}
