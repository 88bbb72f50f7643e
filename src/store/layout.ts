import type { Experiment } from '../experiment/experiment.js';
import { basisOf, digestOf, type Generation } from './catalog.js';
import { definitionOf } from './definitions.js';
import { slotPositions, type SlotPositions } from './slots.js';
import type { Edition } from './state.js';

/** An experiment as one process has it configured, matched to the stored cells. */
export interface CellLayout {
  readonly experiment: Experiment;
  readonly generation: Generation;
  readonly positions: SlotPositions;
  /** Null if it may not be estimated: its cells wait for a rebuild, or other settings are in force. */
  readonly basis: string | null;
  /** The same for two generations in which a period's number means the same. */
  readonly numbering: string;
  readonly purged: boolean;
}

/** Null if the store has never heard of the experiment. */
export function layoutOf(edition: Edition, experiment: Experiment): CellLayout | null {
  const listing = edition.listing(experiment.id);
  if (listing === undefined) return null;
  const { start, length, first, clock, timezone } = experiment.periods;
  const { fields, input, sources = [] } = edition.rules;
  return {
    experiment,
    generation: listing.current,
    positions: slotPositions(listing.slots, experiment),
    basis: listing.definition === definitionOf(experiment) ? basisOf(listing) : null,
    numbering: digestOf([
      ...[start, length, first, fields.period, fields.timestamp, input.dateOrder],
      ...(clock === 'local' ? [timezone] : []),
      ...sources.map((source) => [source.fields.period, source.fields.timestamp]),
    ]),
    purged: listing.purged !== undefined,
  };
}
