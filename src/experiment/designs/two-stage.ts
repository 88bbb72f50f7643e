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
  return {
    blockOf: numbered(units.map((unit, index) => unit.cluster ?? index)),
    coupling: 'shared-rate',
    parameterAt: (draw) => rampValue(probability, draw),
    law: (chance) =>
      coinLaw([
        { chance, rate: high },
        { chance: 1 - chance, rate: low },
      ]),
  };
}
