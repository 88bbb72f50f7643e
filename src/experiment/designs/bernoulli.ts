import type { Ramp, Unit } from '../experiment.js';
import { rampValue } from '../schedule.js';
import { coinLaw } from './coin-law.js';
import type { Design } from './design.js';

/** A coin for each unit. */
export function bernoulliDesign(units: readonly Unit[], probability: Ramp): Design {
  return {
    blockOf: new Int32Array(units.length),
    coupling: 'none',
    parameterAt: (draw) => rampValue(probability, draw),
    law: (rate) => coinLaw([{ chance: 1, rate }]),
    startDraw: (rate) => ({ chance: () => rate, record: () => undefined }),
    keyedDraw(draw, dice) {
      const rate = rampValue(probability, draw);
      return (unit) => dice(draw, 'unit', units[unit].id) < rate;
    },
  };
}
