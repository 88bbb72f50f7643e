import { armAt, armCountOf, bitOf } from '../experiment/arms.js';
import { designOf } from '../experiment/designs/index.js';
import type { Experiment } from '../experiment/experiment.js';
import { rosterOf } from '../experiment/roster.js';
import { drawsSoFar } from '../experiment/schedule.js';
import type { Random } from './random.js';

/** Assigns arms as the experiment's design says. A period's arms depend on the seed alone. Absent units get none. */
export function createAssigner(
  experiment: Experiment,
  random: Random,
): (period: number) => Uint8Array {
  const design = designOf(experiment);
  const count = armCountOf(experiment);
  const roster = rosterOf(experiment);
  const drawAfter = (earlier: readonly Uint8Array[], drawn: number): Uint8Array => {
    const draw = design.startDraw(design.parameterAt(drawn), earlier);
    const arms = new Uint8Array(experiment.units.length);
    // A unit that has left since a fixed total was drawn keeps its place in it.
    const inDraw = design.coupling === 'fixed-total' ? roster.during(drawn) : null;
    random.seek(drawn);
    for (let unit = 0; unit < arms.length; unit++) {
      if (inDraw?.[unit] === 0) continue;
      const arm = armAt(random.uniform(), count, (each) => draw.chance(unit, each));
      draw.record(unit, arm);
      arms[unit] = bitOf(arm);
    }
    return arms;
  };
  return (period) => {
    const run: Uint8Array[] = [];
    for (const drawn of drawsSoFar(experiment, period)) run.push(drawAfter(run, drawn));
    const [arms, present] = [run[run.length - 1], roster.during(period)];
    return present ? arms.map((arm, unit) => arm * present[unit]) : arms;
  };
}
