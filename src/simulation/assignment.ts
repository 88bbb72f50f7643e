import { CONTROL, TREATED } from '../experiment/cells.js';
import { designOf } from '../experiment/designs/index.js';
import type { Experiment } from '../experiment/experiment.js';
import { rosterOf } from '../experiment/roster.js';
import { drawOf } from '../experiment/schedule.js';
import type { Random } from './random.js';

/** Assigns arms as the experiment's design says. A period's arms depend on the seed alone. Absent units get none. */
export function createAssigner(
  experiment: Experiment,
  random: Random,
): (period: number) => Uint8Array {
  const design = designOf(experiment);
  const roster = rosterOf(experiment);
  return (period) => {
    const drawn = drawOf(experiment, period);
    const draw = design.startDraw(design.parameterAt(drawn));
    const arms = new Uint8Array(experiment.units.length);
    const present = roster.during(period);
    // A unit that has left since a fixed total was drawn keeps its place in it.
    const inDraw = design.coupling === 'fixed-total' ? roster.during(drawn) : null;
    random.seek(drawn);
    for (let unit = 0; unit < arms.length; unit++) {
      if (inDraw?.[unit] === 0) continue;
      const treated = random.uniform() < draw.chance(unit);
      draw.record(unit, treated);
      if (present?.[unit] !== 0) arms[unit] = treated ? TREATED : CONTROL;
    }
    return arms;
  };
}
