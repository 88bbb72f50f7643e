/**
 * Where an experiment's units and outcomes lie in stored cells. Each gets a slot when it is first
 * configured and keeps it for good, so units and metrics can be reordered, removed and put back.
 */
import type { ExperimentRules } from '../events/rules.js';

/** The names, by slot. */
export interface Slots {
  readonly units: readonly string[];
  readonly outcomes: readonly string[];
}

/** By slot: the position in the experiment's list, or -1 for a name that is not in it. */
export interface SlotPositions {
  readonly units: Int32Array;
  readonly outcomes: Int32Array;
}

export function slotNamesOf({ units, outcomes }: ExperimentRules): Slots {
  return { units: units.map(({ id }) => id), outcomes };
}

export function withSlotsFor(slots: Slots, experiment: ExperimentRules): Slots {
  const { units, outcomes } = slotNamesOf(experiment);
  return {
    units: [...new Set([...slots.units, ...units])],
    outcomes: [...new Set([...slots.outcomes, ...outcomes])],
  };
}

export function slotPositions(slots: Slots, experiment: ExperimentRules): SlotPositions {
  const { units, outcomes } = slotNamesOf(experiment);
  return {
    units: positionsOf(slots.units, units),
    outcomes: positionsOf(slots.outcomes, outcomes),
  };
}

/** Where each of `names` is in `list`; -1 if it is not there. */
export function positionsOf(names: readonly string[], list: readonly string[]): Int32Array {
  const positions = new Map(list.map((name, position) => [name, position]));
  return Int32Array.from(names, (name) => positions.get(name) ?? -1);
}
