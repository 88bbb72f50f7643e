import { blocksOf } from '../estimators/checks/draw.js';
import { CONTROL, TREATED } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { drawOf, rampValue } from '../experiment/schedule.js';
import type { Random } from './random.js';

/** Assigns arms as the experiment's design says. A period's arms depend on the seed alone. */
export function createAssigner(
  experiment: Experiment,
  random: Random,
): (period: number) => Uint8Array {
  const { design, units } = experiment;
  const blocks = blocksOf(experiment);

  function draw(drawn: number): Uint8Array {
    random.seek(drawn);
    const arms = new Uint8Array(units.length);
    if (design.type === 'complete') {
      let places = design.treated;
      for (let unit = 0; unit < arms.length; unit++) {
        arms[unit] = random.integer(arms.length - unit) < places ? TREATED : CONTROL;
        if (arms[unit] === TREATED) places--;
      }
      return arms;
    }
    const probability = rampValue(design.probability, drawn);
    const coins = new Uint8Array(blocks.count).map(() => Number(random.uniform() < probability));
    for (let unit = 0; unit < arms.length; unit++) {
      const heads = coins[blocks.of[unit]] === 1;
      const treated =
        design.type === 'two-stage' ? random.uniform() < (heads ? design.high : design.low) : heads;
      arms[unit] = treated ? TREATED : CONTROL;
    }
    return arms;
  }

  let held: { drawn: number; arms: Uint8Array } | undefined;
  return (period) => {
    const drawn = drawOf(experiment, period);
    if (held?.drawn !== drawn) held = { drawn, arms: draw(drawn) };
    return held.arms.slice();
  };
}
