import { isKnown, TREATED } from '../../experiment/cells.js';
import type { Design } from '../../experiment/designs/design.js';
import type { Experiment } from '../../experiment/experiment.js';
import { rosterOf } from '../../experiment/roster.js';
import { drawOf, runOf } from '../../experiment/schedule.js';
import { type Draw, isOpen, readDraw } from './draw.js';
import { Alarm, type Rule } from './running-check.js';
import { counted, quoted } from './wording.js';

export const IMPOSSIBLE = 'impossible-assignments';

/** Could the design have produced these assignments at all? This check has no false alarms. */
export function impossibleAssignments(
  experiment: Experiment,
  design: Design,
): Rule<Uint8Array | null> {
  // The state is every arm that is known of the draw in force.
  return {
    id: IMPOSSIBLE,
    start: null,
    step(held, { cells: { period, arms }, drawn, draw, earlier }) {
      if (draw !== null) return judge(experiment, draw, period);
      if (held === null) return held;
      let learnt = false;
      for (let unit = 0; unit < arms.length; unit++) {
        if (!isKnown(arms[unit]) || arms[unit] === held[unit]) continue;
        learnt = true;
        if (!isKnown(held[unit])) continue;
        const setting = experiment.design.draws === null ? 'hold and periods.first' : 'draws';
        return new Alarm(
          'failed',
          `Unit ${quoted(experiment.units[unit].id)} changed arm in period ${period}, within the ` +
            `draw that is held from period ${drawn}. Compare the assigning service with design.${setting}.`,
        );
      }
      if (!learnt) return held;
      const merged = held.map((arm, unit) => (isKnown(arm) ? arm : arms[unit]));
      return judge(experiment, readDraw(design, drawn, merged, earlier), period);
    },
    describe: () => ({ status: 'ok', message: 'The design can produce every assignment seen.' }),
  };
}

function judge(experiment: Experiment, draw: Draw, period: number): Uint8Array | Alarm {
  const { arms, chances } = draw;
  for (let unit = 0; unit < arms.length; unit++) {
    if (chances[unit] !== (arms[unit] === TREATED ? 0 : 1) || !isKnown(arms[unit])) continue;
    return new Alarm('failed', `In period ${period}, ${explain(experiment, draw, unit, period)}`);
  }
  return arms;
}

function explain(experiment: Experiment, draw: Draw, unit: number, period: number): string {
  const { design, units } = experiment;
  const { arms } = draw;
  const rate = draw.baseRateOf(unit);
  if (design.type === 'complete') {
    const size = rosterOf(experiment).sizeAt(drawOf(experiment, period));
    const known = arms.filter(isKnown);
    const treated = known.filter((arm) => arm === TREATED).length;
    return (
      `${treated} of ${counted(known.length, 'assigned unit')} were treated, but the design ` +
      `treats exactly ${design.treated} of ${size}. Compare the assigning service with ` +
      'design.treated and the list of units, with their `from` and `until`.'
    );
  }
  const { id, cluster = id, stratum = id } = units[unit];
  if (design.type === 'stratified') {
    const known = arms.filter((arm, other) => isKnown(arm) && units[other].stratum === stratum);
    return (
      `${known.filter((arm) => arm === TREATED).length} of ${counted(known.length, 'assigned unit')} ` +
      `of stratum ${quoted(stratum)} were treated, but the design treats exactly ${design.treated} ` +
      "of each. Compare the assigning service with design.treated and the units' strata."
    );
  }
  const fact = `unit ${quoted(id)} is ${arms[unit] === TREATED ? 'treated' : 'in control'}`;
  if (design.type === 'blocks' && draw.rateOf(unit) === (arms[unit] === TREATED ? 0 : 1)) {
    return (
      `${fact}, which is more than half of the ${design.size} draws of the block that begins in ` +
      `period ${runOf(experiment, period)}. Compare the assigning service with design.size, and with ` +
      'design.hold and periods.first, from which blocks are counted.'
    );
  }
  if (!isOpen(rate)) {
    return (
      `${fact}, but its chance of treatment is ${rate}. Compare the assigning service with ` +
      'design.probability, and with the periods at which its steps begin.'
    );
  }
  return (
    `cluster ${quoted(cluster)} is split: ${fact}, unlike others of its cluster. Compare the ` +
    "assigning service's clusters with those in units."
  );
}
