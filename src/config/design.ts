import { quote } from '../events/rejection.js';
import { usesClusters } from '../experiment/coins.js';
import { designOf } from '../experiment/designs/index.js';
import { sizesOf } from '../experiment/designs/stratified.js';
import type { DesignSettings, Experiment, Unit } from '../experiment/experiment.js';
import { endOf, nextIncluded } from '../experiment/life.js';
import { rosterOf } from '../experiment/roster.js';
import { drawOf, nextDraw } from '../experiment/schedule.js';
import { refuse, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';
import { requireOfEveryUnit } from './units.js';

export function buildDesign(
  entry: ExperimentEntry,
  units: readonly Unit[],
  path: KeyPath,
): DesignSettings {
  const design = { ...entry.design, draws: entry.design.draws ?? null };
  if (design.draws !== null) {
    if (design.hold !== 1) {
      refuse([...path, 'hold'], 'hold and draws each say when a new draw is made: keep one');
    }
    requireAscending(design.draws, [...path, 'draws']);
  }
  if (design.type === 'complete') {
    if (design.treated >= units.length) {
      refuse(
        [...path, 'treated'],
        `expected fewer than the ${units.length} units, so that some are in control`,
      );
    }
    return design;
  }
  if (design.type === 'stratified') {
    requireOfEveryUnit('stratum', units, [...path, 'type']);
    return design;
  }
  if (usesClusters(design)) requireOfEveryUnit('cluster', units, [...path, 'type']);
  if (design.type === 'blocks' || design.type === 'logged') return design;
  if (design.type === 'two-stage' && design.high < design.low) {
    refuse([...path, 'high'], 'expected a rate that is not below low');
  }
  const probability = Array.isArray(design.probability)
    ? design.probability
    : [{ from: entry.periods.first, value: design.probability }];
  requireAscending(
    probability.map((step) => step.from),
    [...path, 'probability'],
  );
  return { ...design, probability };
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
      design.type === 'complete' ? [roster.sizeAt(draw)] : sizesOf(blockOf, roster.during(draw));
    const full = sizes.findIndex((size) => size > 0 && size <= design.treated);
    if (full < 0) continue;
    const { stratum = '' } = experiment.units[blockOf.indexOf(full)];
    refuse(
      [...path, 'treated'],
      design.type === 'stratified'
        ? `expected fewer than the units of every stratum, but ${quote(stratum)} has ` +
            `${sizes[full]} in period ${draw}. Merge it with another, or let its units join and leave together`
        : `expected fewer than the units of every draw, but from and until leave ${sizes[full]} in ` +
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
