import { NOTES } from '../../experiment/notes.js';
import type { Rule } from './running-check.js';

/** For an experiment on one unit, which takes the outcomes that name none. */
export const sharedEvents: Rule<boolean> = {
  id: 'shared-events',
  start: false,
  step: (shared, { cells }) => shared || (cells.notes?.has(NOTES.shared) ?? false),
  describe: (shared) =>
    shared
      ? {
          status: 'warning',
          message:
            "Outcomes that name neither a unit nor an experiment count here, and also in an experiment on another unit. Name the field with the unit in fields.unit ($key is a Kafka record's key), or give each topic a source with set: { unit: ID }.",
        }
      : { status: 'ok', message: 'No outcome also counts for another unit.' },
};
