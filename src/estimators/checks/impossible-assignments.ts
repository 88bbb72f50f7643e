import { armCountOf, armIndexOf, bitOf, CONTROL_ARM } from '../../experiment/arms.js';
import { isKnown } from '../../experiment/cells.js';
import { counted } from '../../experiment/counted.js';
import type { FixedTotal } from '../../experiment/designs/complete.js';
import type { Design } from '../../experiment/designs/design.js';
import type { Experiment } from '../../experiment/experiment.js';
import { rosterOf } from '../../experiment/roster.js';
import { drawOf, runOf } from '../../experiment/schedule.js';
import { describePeriod } from '../../experiment/timeline.js';
import { type Draw, ownChance, readDraw } from './draw.js';
import { Alarm, type Rule } from './running-check.js';
import { inArm, quoted } from './wording.js';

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
          `Unit ${quoted(experiment.units[unit].id)} changed arm in ${describePeriod(experiment, period)}, within the ` +
            `draw that is held from period ${drawn}. Compare the assigning service with design.${setting}.`,
        );
      }
      if (!learnt) return held;
      const merged = held.map((arm, unit) => (isKnown(arm) ? arm : arms[unit]));
      return judge(experiment, readDraw({ experiment, design }, drawn, merged, earlier), period);
    },
    describe: () => ({ status: 'ok', message: 'The design can produce every assignment seen.' }),
  };
}

function judge(experiment: Experiment, draw: Draw, period: number): Uint8Array | Alarm {
  const { arms } = draw;
  for (let unit = 0; unit < arms.length; unit++) {
    if (!isKnown(arms[unit]) || ownChance(draw, unit) !== 0) continue;
    return new Alarm(
      'failed',
      `In ${describePeriod(experiment, period)}, ${explain(experiment, draw, unit, period)}`,
    );
  }
  return arms;
}

function explain(experiment: Experiment, draw: Draw, unit: number, period: number): string {
  const { design, units } = experiment;
  const { arms } = draw;
  const arm = armIndexOf(arms[unit]);
  if (design.type === 'complete') {
    const size = rosterOf(experiment).sizeAt(drawOf(experiment, period));
    const known = arms.filter(isKnown);
    const [seen, given, due] = totalsOf(experiment, design, known);
    return (
      `${seen} of ${counted(known.length, 'assigned unit')} were ${given}, but the design ` +
      `${due} of ${size}. Compare the assigning service with ` +
      'design.treated and the list of units, with their `from` and `until`.'
    );
  }
  const { id, cluster = id, stratum = id } = units[unit];
  if (design.type === 'stratified') {
    const known = arms.filter((bits, other) => isKnown(bits) && units[other].stratum === stratum);
    const [seen, given, due] = totalsOf(experiment, design, known);
    return (
      `${seen} of ${counted(known.length, 'assigned unit')} ` +
      `of stratum ${quoted(stratum)} were ${given}, but the design ${due} ` +
      "of each. Compare the assigning service with design.treated and the units' strata."
    );
  }
  const fact = `unit ${quoted(id)} is ${inArm(experiment, arm)}`;
  if (design.type === 'blocks' && draw.rateOf(unit, arm) === 0) {
    const arms = armCountOf(experiment);
    return (
      `${fact}, which is more than ${arms === 2 ? 'half' : design.size / arms} of the ${design.size} draws of the block that begins in ` +
      `period ${runOf(experiment, period)}. Compare the assigning service with design.size, and with ` +
      'design.hold and periods.first, from which blocks are counted.'
    );
  }
  if (draw.baseRateOf(unit, arm) === 0) {
    const chance = experiment.arms?.named
      ? 'that is 0'
      : `treatment is ${Number(arm === CONTROL_ARM)}`;
    return (
      `${fact}, but its chance of ${chance}. Compare the assigning service with ` +
      'design.probability, and with the periods at which its steps begin.'
    );
  }
  return (
    `cluster ${quoted(cluster)} is split: ${fact}, unlike others of its cluster. Compare the ` +
    "assigning service's clusters with those in units."
  );
}

/** Of an arm with more units than it has places, or else of one with fewer: how many, which, and what is due. */
function totalsOf(
  experiment: Experiment,
  { treated, byArm = [treated] }: FixedTotal,
  known: Uint8Array,
): [seen: number, arm: string, due: string] {
  const seen = byArm.map((_, at) => known.filter((bits) => bits === bitOf(at + 1)).length);
  const over = seen.findIndex((count, at) => count > byArm[at]);
  const at =
    over >= 0
      ? over
      : Math.max(
          0,
          seen.findIndex((count, each) => count < byArm[each]),
        );
  const due = `${experiment.arms?.named ? 'gives it' : 'treats'} exactly ${byArm[at]}`;
  return [seen[at], inArm(experiment, at + 1), due];
}
