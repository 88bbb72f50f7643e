import { armAt } from '../arms.js';
import type { Ramp, Unit } from '../experiment.js';
import { chancesOf, parametersOf, stepAt } from '../ramp.js';
import { coinLaw } from './coin-law.js';
import type { Design } from './design.js';

/** A coin for each unit. */
export function bernoulliDesign(units: readonly Unit[], probability: Ramp): Design {
  return {
    blockOf: new Int32Array(units.length),
    coupling: 'none',
    parameterAt: parametersOf(probability),
    law: (step, compared) =>
      coinLaw([{ chance: 1, rates: chancesOf(probability[step]) }], compared),
    startDraw(step) {
      const rates = chancesOf(probability[step]);
      return { chance: (_, arm) => rates[arm], record: () => undefined };
    },
    keyedDraw(draw, dice) {
      const rates = chancesOf(stepAt(probability, draw));
      return (unit) => armAt(dice(draw, 'unit', units[unit].id), rates.length, (arm) => rates[arm]);
    },
  };
}
