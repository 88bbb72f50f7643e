import { CONTROL, TREATED } from '../experiment/cells.js';
import { designOf } from '../experiment/designs/index.js';
import type { Experiment } from '../experiment/experiment.js';
import { drawOf } from '../experiment/schedule.js';
import type { Random } from './random.js';

/** Assigns arms as the experiment's design says. A period's arms depend on the seed alone. */
export function createAssigner(
  experiment: Experiment,
  random: Random,
): (period: number) => Uint8Array {
  const design = designOf(experiment);
  return (period) => {
    const drawn = drawOf(experiment, period);
    const draw = design.startDraw(design.parameterAt(drawn));
    const arms = new Uint8Array(experiment.units.length);
    random.seek(drawn);
    for (let unit = 0; unit < arms.length; unit++) {
      const treated = random.uniform() < draw.chance(unit);
      draw.record(unit, treated);
      arms[unit] = treated ? TREATED : CONTROL;
    }
    return arms;
  };
}
