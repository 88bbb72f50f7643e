import { quote } from '../events/rejection.js';
import { armCountOf } from '../experiment/arms.js';
import { usesClusters } from '../experiment/coins.js';
import type { FixedTotal } from '../experiment/designs/complete.js';
import { designOf } from '../experiment/designs/index.js';
import { stratumSizes } from '../experiment/designs/stratified.js';
import type { Arms, DesignSettings, Experiment, Ramp, Unit } from '../experiment/experiment.js';
import { endOf, nextIncluded } from '../experiment/life.js';
import { rosterOf } from '../experiment/roster.js';
import { drawOf, nextDraw } from '../experiment/schedule.js';
import { chancesByArm, countsByArm } from './arms.js';
import { refuse, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';
import { requireOfEveryUnit } from './units.js';

type Probability = Extract<ExperimentEntry['design'], { type: 'bernoulli' }>['probability'];

export function buildDesign(
  entry: ExperimentEntry,
  units: readonly Unit[],
  arms: Arms | null,
  path: KeyPath,
): DesignSettings {
  const design = { ...entry.design, draws: entry.design.draws ?? null };
  if (design.draws !== null) {
    if (design.hold !== 1) {
      refuse([...path, 'hold'], 'hold and draws each say when a new draw is made: keep one');
    }
    requireAscending(design.draws, [...path, 'draws']);
  }
  if (design.type === 'complete' || design.type === 'stratified') {
    const { total: treated, ...parts } = countsByArm(design.treated, arms, [...path, 'treated']);
    if (design.type === 'stratified') requireOfEveryUnit('stratum', units, [...path, 'type']);
    else if (treated >= units.length) {
      refuse(
        [...path, 'treated'],
        `expected fewer than the ${units.length} units${inAll(parts)}, so that some are in control`,
      );
    }
    return { ...design, treated, ...parts };
  }
  if (usesClusters(design)) requireOfEveryUnit('cluster', units, [...path, 'type']);
  const count = armCountOf({ arms });
  if (design.type === 'blocks') {
    if (design.size % count === 0) return design;
    const expected =
      count === 2
        ? 'an even number, so that each arm gets half'
        : `a multiple of the ${count} arms`;
    refuse([...path, 'size'], `expected ${expected}, found ${design.size}`);
  }
  if (design.type === 'logged') {
    if (count === 2 || design.of === 'given') return design;
    refuse(
      [...path, 'of'],
      `with ${count} arms, a chance of treatment does not say of which. Log the chance of the arm ` +
        'that was given, and set of: given',
    );
  }
  // The coin of the first stage has two sides, however many arms there are.
  const sides = design.type === 'two-stage' ? null : arms;
  const probability = rampOf(design.probability, entry.periods.first, sides, [
    ...path,
    'probability',
  ]);
  if (design.type !== 'two-stage') return { ...design, probability };
  const [high, low] = (['high', 'low'] as const).map((level) =>
    chancesByArm(design[level], arms, [...path, level]),
  );
  if (high.total < low.total) refuse([...path, 'high'], 'expected a rate that is not below low');
  const parts = high.byArm && low.byArm && { byArm: { high: high.byArm, low: low.byArm } };
  return { ...design, probability, high: high.total, low: low.total, ...parts };
}

function rampOf(given: Probability, first: number, arms: Arms | null, path: KeyPath): Ramp {
  if (!Array.isArray(given)) {
    const { total, ...parts } = chancesByArm(given, arms, path);
    if (total === 1) refuse(path, 'the chances add up to 1, and leave none for control');
    return [{ from: first, value: total, ...parts }];
  }
  requireAscending(
    given.map((step) => step.from),
    path,
  );
  return given.map(({ from, value }, at) => {
    const { total, ...parts } = chancesByArm(value, arms, [...path, at, 'value']);
    return { from, value: total, ...parts };
  });
}

function inAll({ byArm }: Pick<FixedTotal, 'byArm'>): string {
  return byArm ? `, over all the arms (${byArm.join(' + ')})` : '';
}

/** A fixed total needs a unit in control in every draw, whoever has joined or left. */
export function requireRoomForControl(experiment: Experiment, path: KeyPath): void {
  const { design, periods } = experiment;
  if (!('treated' in design)) return;
  const roster = rosterOf(experiment);
  const { blockOf } = designOf(experiment);
  for (const change of [periods.first, ...roster.changes()]) {
    const drawn = nextDraw(experiment, Math.max(periods.first, change));
    const read = nextIncluded(periods, drawn);
    if (read >= endOf(periods)) return;
    const draw = drawOf(experiment, read);
    // One total is known without a pass over the units for each join and leave.
    const sizes =
      design.type === 'complete'
        ? [roster.sizeAt(draw)]
        : stratumSizes(blockOf, roster.during(draw));
    const full = sizes.findIndex((size) => size > 0 && size <= design.treated);
    if (full < 0) continue;
    const { stratum = '' } = experiment.units[blockOf.indexOf(full)];
    refuse(
      [...path, 'treated'],
      design.type === 'stratified'
        ? `expected fewer than the units of every stratum${inAll(design)}, but ${quote(stratum)} has ` +
            `${sizes[full]} in period ${draw}. Merge it with another, or let its units join and leave together`
        : `expected fewer than the units of every draw${inAll(design)}, but from and until leave ${sizes[full]} in ` +
            `period ${draw}. If the experiment is over by then, set periods.end`,
    );
  }
}

function requireAscending(periods: readonly number[], path: KeyPath): void {
  const index = periods.findIndex((period, at) => at > 0 && period <= periods[at - 1]);
  if (index < 0) return;
  refuse(
    [...path, index],
    `expected periods in ascending order, found ${periods[index]} after ${periods[index - 1]}`,
  );
}
