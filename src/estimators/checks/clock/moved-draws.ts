/**
 * Do the draws follow another clock than the periods? After a change of the clocks they then come
 * an hour early or late. A scheduler shows that in its timestamps. Assignments that are logged
 * throughout a period show it by arms that change in the midst of a draw.
 */
import { hasAssignments, isConflict, type PeriodCells } from '../../../experiment/cells.js';
import { offsetAt } from '../../../experiment/clock-changes.js';
import { ASSIGNED, PHASE_STEP, PHASES } from '../../../experiment/clock-notes.js';
import { modulo, type Clock } from '../../../experiment/clock.js';
import { HOUR, MINUTE } from '../../../experiment/durations.js';
import type { Experiment } from '../../../experiment/experiment.js';
import { drawOf } from '../../../experiment/schedule.js';
import { describePeriod } from '../../../experiment/timeline.js';
import { isNoted, signOf, type Sign } from './sign.js';

/** A move takes this many periods in a row to show; without the zone's word for it, one more. */
const SHORTEST_MOVE = 2;
const SHORTEST_ROUTINE = 3;
/** How much more often arms must change within a draw than they did while the clocks agreed. */
const RISE = 4;

interface Routine {
  readonly phase: number;
  /** The periods whose assignments came at that phase, and those that had another or none. */
  readonly kept: number;
  readonly broken: number;
  readonly move: { readonly since: number; readonly by: number; readonly periods: number } | null;
  readonly isMoved: boolean;
}

interface Splits {
  readonly periods: number;
  /** The periods in which a unit had both arms of one draw, and the first of them. */
  readonly split: number;
  readonly since: number | null;
}

interface State {
  readonly routine: Routine;
  /** While the two clocks have the same draws, and while they do not. */
  readonly agreeing: Splits;
  readonly apart: Splits;
  readonly previous: { readonly drawn: number; readonly arms: Uint8Array } | null;
}

const NO_SPLITS: Splits = { periods: 0, split: 0, since: null };
const START: State = {
  routine: { phase: 0, kept: 0, broken: 0, move: null, isMoved: false },
  agreeing: NO_SPLITS,
  apart: NO_SPLITS,
  previous: null,
};

export function movedDraws(experiment: Experiment, clock: Clock): Sign {
  const { timezone } = experiment.periods;
  const { hold, draws } = experiment.design;
  const offsetAtStart = offsetAt(timezone, clock.start);

  function step(state: State, cells: PeriodCells): State {
    if (state.routine.isMoved || !hasAssignments(cells)) return state;
    const { period, arms } = cells;
    const ahead = offsetAt(timezone, clock.startOf(period)) - offsetAtStart;
    // How much later the other clock's boundaries are.
    const drift = clock.zone === null ? -ahead : ahead;
    const drawn = drawOf(experiment, period);
    const held = state.previous?.drawn === drawn ? state.previous.arms : null;
    const isSplit = arms.some((arm, unit) => isConflict(arm | (held?.[unit] ?? 0)));
    const side = drift % (hold * clock.length) === 0 ? 'agreeing' : 'apart';
    const { periods, split, since } = state[side];
    return {
      ...state,
      routine: routineAfter(state.routine, cells, clock.length, drift),
      [side]: {
        periods: periods + 1,
        split: split + Number(isSplit),
        since: since ?? (isSplit ? period : null),
      },
      previous: hold > 1 || draws !== null ? { drawn, arms: arms.slice() } : null,
    };
  }

  function describe({ routine: { move, isMoved }, agreeing, apart }: State): string | null {
    if (isMoved && move) {
      const by = `${Math.abs(move.by) / MINUTE} minutes ${move.by < 0 ? 'earlier' : 'later'}`;
      return `From ${describePeriod(experiment, move.since)} on, assignments come ${by} than before. ${advice(experiment)}`;
    }
    const usual = agreeing.split / Math.max(1, agreeing.periods);
    const isCommon = apart.split >= Math.max(1 / hold / RISE, RISE * usual) * apart.periods;
    if (apart.since === null || apart.split < SHORTEST_MOVE || !isCommon) return null;
    return (
      `Since the clocks of ${timezone} changed, arms change in the midst of a draw, first in ` +
      `${describePeriod(experiment, apart.since)}. ${advice(experiment)}`
    );
  }

  return signOf(START, step, describe);
}

function routineAfter(before: Routine, cells: PeriodCells, length: number, drift: number): Routine {
  const phases = PHASES.filter(({ name }) => isNoted(cells, name)).map(({ phase }) => phase);
  const hasOthers = isNoted(cells, ASSIGNED.atOtherPhase);
  if (phases.length === 0 && !hasOthers) return before;
  // A scheduler stamps all of a period's assignments within minutes.
  const isTogether = !hasOthers && phases[phases.length - 1] - phases[0] <= PHASE_STEP;
  const phase = isTogether ? phases[0] : undefined;
  const isOffBy = (shift: number): boolean =>
    phase !== undefined &&
    modulo(phase - before.phase - shift + PHASE_STEP / 2, length) < PHASE_STEP;
  if (isOffBy(0)) return { ...before, kept: before.kept + 1, move: null };

  const by = [drift, -HOUR, HOUR].find(isOffBy);
  if (by === undefined) {
    // The first draw is often made by hand, so a routine may begin after it.
    if (phase !== undefined && before.kept <= 1) {
      return { ...before, phase, kept: 1, broken: before.broken + before.kept, move: null };
    }
    return { ...before, broken: before.broken + 1, move: null };
  }
  const earlier = before.move?.by === by ? before.move : { since: cells.period, by, periods: 0 };
  const move = { ...earlier, periods: earlier.periods + 1 };
  const isPlain =
    by === drift
      ? move.periods >= SHORTEST_MOVE
      : move.periods > SHORTEST_MOVE && before.kept >= SHORTEST_ROUTINE;
  // The period in which the draws move breaks the routine too, as it has two of them.
  return { ...before, move, isMoved: isPlain && before.broken <= 1 + before.kept / 4 };
}

function advice({ periods: { clock, timezone } }: Experiment): string {
  const harm = 'So outcomes meet the wrong arms.';
  if (clock === 'local') {
    return `${harm} If the draws ignore daylight saving, set \`periods.clock: elapsed\`; if not, check periods.timezone.`;
  }
  const zone = timezone === 'UTC' ? ', and its zone in periods.timezone' : '';
  return `${harm} If the draws follow local time, set \`periods.clock: local\`${zone}.`;
}
