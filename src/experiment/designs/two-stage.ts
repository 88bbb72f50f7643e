import { countOf } from '../adjacency.js';
import type { Ramp, Unit } from '../experiment.js';
import { numbered } from '../memo.js';
import { rampValue } from '../schedule.js';
import { coinLaw } from './coin-law.js';
import type { Design } from './design.js';

/** A coin makes each cluster high or low; then each of its units flips a coin of that rate. */
export function twoStageDesign(
  units: readonly Unit[],
  probability: Ramp,
  high: number,
  low: number,
): Design {
  const blockOf = numbered(units.map((unit, index) => unit.cluster ?? index));
  const clusters = countOf(blockOf);
  return {
    blockOf,
    coupling: 'shared-rate',
    parameterAt: (draw) => rampValue(probability, draw),
    law: (chance) =>
      coinLaw([
        { chance, rate: high },
        { chance: 1 - chance, rate: low },
      ]),
    startDraw(prior) {
      // The chance that each cluster is high, by Bayes' rule.
      const beliefs = new Array<number>(clusters).fill(prior);
      return {
        chance: (unit) => low + beliefs[blockOf[unit]] * (high - low),
        record(unit, treated) {
          const ifHigh = beliefs[blockOf[unit]] * (treated ? high : 1 - high);
          const ifLow = (1 - beliefs[blockOf[unit]]) * (treated ? low : 1 - low);
          if (ifHigh + ifLow > 0) beliefs[blockOf[unit]] = ifHigh / (ifHigh + ifLow);
        },
      };
    },
    keyedDraw(draw, dice) {
      const chance = rampValue(probability, draw);
      return (unit) => {
        const { id, cluster = id } = units[unit];
        const rate = dice(draw, 'cluster', cluster) < chance ? high : low;
        // A certain arm, as under the cluster design, needs no second hash.
        return rate === 1 || (rate > 0 && dice(draw, 'unit', id) < rate);
      };
    },
  };
}
