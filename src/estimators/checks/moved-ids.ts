/** A thing counts where its last version is. If many move, that is seldom where their arm was. */
import type { Experiment } from '../../experiment/experiment.js';
import { NOTES } from '../../experiment/notes.js';
import { totalOf } from '../vector.js';
import type { Rule } from './running-check.js';
import { percent, quoted } from './wording.js';

export const MOVED_IDS = 'moved-ids';
/** Up to either of these, they are orders that were corrected or put off. */
const [TOLERATED_SHARE, TOLERATED_COUNT] = [0.2, 20];

/** By outcome. */
type Moves = readonly (readonly [moved: number, all: number])[];

export function movedIds({ outcomes, units }: Experiment): Rule<Moves> {
  return {
    id: MOVED_IDS,
    start: outcomes.map(() => [0, 0]),
    step: (moves, { cells: { notes, counts } }) =>
      moves.map(([moved, all], at) => [
        moved + (notes?.get(NOTES.moved(outcomes[at])) ?? 0),
        all + totalOf(counts.subarray(at * units.length, (at + 1) * units.length)),
      ]),
    describe(moves) {
      const at = moves.findIndex(
        ([moved, all]) => moved > Math.max(TOLERATED_COUNT, TOLERATED_SHARE * all),
      );
      if (at < 0)
        return { status: 'ok', message: 'Few ids, if any, changed their unit or period.' };
      return {
        status: 'warning',
        message: `${percent(...moves[at])} of the ids with ${quoted(outcomes[at])} have versions in different units or periods, and count only in the last. If that is the time of the last change, name the time at which the thing began in fields.timestamp. If different things share an id, as when each unit numbers its own, make fields.id a list of the fields that tell them apart.`,
      };
    },
  };
}
