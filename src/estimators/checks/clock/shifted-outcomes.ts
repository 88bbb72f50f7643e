import { hasAssignments } from '../../../experiment/cells.js';
import { offsetAt } from '../../../experiment/clock-changes.js';
import type { Clock } from '../../../experiment/clock.js';
import { DAY, MINUTE } from '../../../experiment/durations.js';
import type { Experiment } from '../../../experiment/experiment.js';
import { totalOf } from '../../vector.js';
import { signOf, type Sign } from './sign.js';

/** With this many outcomes in the mean period, an empty one is no accident. */
const BUSY = 10;

interface State {
  readonly firstAssigned: number | null;
  readonly firstObserved: number | null;
  readonly lastObserved: number;
  /** The periods that have outcomes, and their number of values. */
  readonly observed: number;
  readonly values: number;
}

const START: State = {
  firstAssigned: null,
  firstObserved: null,
  lastObserved: -Infinity,
  observed: 0,
  values: 0,
};

/**
 * Are local times read as UTC? Outcomes that begin with the assignments then seem to begin just the
 * zone's offset later. A day without an empty period shows that opening hours are not the cause.
 * West of Greenwich they would seem to begin earlier, which history does too.
 */
export function shiftedOutcomes({ periods, outcomes }: Experiment, clock: Clock): Sign {
  const offset = offsetAt(periods.timezone, clock.start);
  const shift = Math.floor(offset / clock.length);
  return signOf(
    START,
    (state, cells) => {
      const { period } = cells;
      const firstAssigned = state.firstAssigned ?? (hasAssignments(cells) ? period : null);
      const values = totalOf(cells.counts);
      if (values === 0) return { ...state, firstAssigned };
      return {
        firstAssigned,
        firstObserved: state.firstObserved ?? period,
        lastObserved: period,
        observed: state.observed + 1,
        values: state.values + values,
      };
    },
    ({ firstAssigned, firstObserved, lastObserved, observed, values }) => {
      if (shift < 1 || firstAssigned === null) return null;
      if (firstObserved !== firstAssigned + shift) return null;
      const isSteady = observed > lastObserved - firstObserved && observed * clock.length >= DAY;
      if (!isSteady || values < BUSY * outcomes.length * observed) return null;
      return (
        `Outcomes begin ${offset / MINUTE} minutes after the ` +
        `assignments, which is the offset of ${periods.timezone}. If their times are local ones ` +
        'written as epoch numbers, they meet the wrong arms: set `input.epochTimes: local` for them.'
      );
    },
  );
}
