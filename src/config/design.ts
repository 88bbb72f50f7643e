import type { DesignSettings, Unit } from '../experiment/experiment.js';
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
  if (design.type !== 'bernoulli') requireOfEveryUnit('cluster', units, [...path, 'type']);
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

function requireAscending(periods: readonly number[], path: KeyPath): void {
  const index = periods.findIndex((period, at) => at > 0 && period <= periods[at - 1]);
  if (index < 0) return;
  refuse(
    [...path, index],
    `expected periods in ascending order, found ${periods[index]} after ${periods[index - 1]}`,
  );
}
