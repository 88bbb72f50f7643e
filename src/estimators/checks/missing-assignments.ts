import { CONTROL, isKnown, UNASSIGNED } from '../../experiment/cells.js';
import { counted } from '../../experiment/counted.js';
import { logChoose } from '../../experiment/designs/log-math.js';
import type { Experiment } from '../../experiment/experiment.js';
import { nextIncluded } from '../../experiment/life.js';
import { rosterOf } from '../../experiment/roster.js';
import { describePeriod } from '../../experiment/timeline.js';
import {
  ARMS_ON_OUTCOMES,
  emptyCellChecks,
  followsOutcomes,
  withUnpaired,
  type Unpaired,
} from './empty-cells.js';
import { priorOf } from './evidence.js';
import { extent, type Faults, NO_FAULTS, countFaults } from './missing-data.js';
import { FALSE_ALARMS, type CheckResult, type Observation, type Rule } from './running-check.js';
import { describeChance, quoted } from './wording.js';

interface Absences {
  readonly faults: Faults;
  /** The first and the last period that had assignments. */
  readonly firstPeriod: number | null;
  readonly lastPeriod: number | null;
  /** By unit: the period since which it has had no assignment, or NaN. Null if all have one. */
  readonly silentSince: Float64Array | null;
  /** The unit that waited longest for its first assignment, with the period of that. */
  readonly latecomer: { readonly unit: number; readonly period: number } | null;
  /** How often a unit's assignments came back, after a period in which only others had theirs. */
  readonly returns: number;
  readonly unpaired: Unpaired;
  readonly draws: number;
  /** Under a fixed total: the run of draws in which the units without an arm took no place. */
  readonly streak: Streak | null;
  readonly failure: (Streak & { readonly period: number }) | null;
}

interface Streak {
  readonly draws: number;
  readonly surprisal: number;
  readonly limit: number;
}

/** A gap of one period says nothing of a join or a leave. */
const SHORTEST_SILENCE = 2;

/** Does every unit have an arm? One that lacks it at the start or the end may have joined or left. */
export function missingAssignments(experiment: Experiment): Rule<Absences> {
  return {
    id: 'missing-assignments',
    start: {
      faults: NO_FAULTS,
      firstPeriod: null,
      lastPeriod: null,
      silentSince: null,
      latecomer: null,
      returns: 0,
      unpaired: { outcomes: 0, arms: 0 },
      draws: 0,
      streak: null,
      failure: null,
    },
    step(before, seen) {
      const { period, arms } = seen.cells;
      const earlier = withGap(experiment, before, period);
      const faults = countFaults(earlier, period, arms, UNASSIGNED, seen.present);
      const anyMissing = faults.count > earlier.count;
      const after = {
        ...before,
        ...((anyMissing || before.silentSince) && silences(before, seen, anyMissing)),
        ...(seen.draw && { draws: before.draws + 1, streak: streakOf(experiment, before, seen) }),
        faults,
        unpaired: withUnpaired(before.unpaired, seen),
        firstPeriod: before.firstPeriod ?? period,
        lastPeriod: period,
      };
      const { streak, failure } = after;
      const hasJustFailed = !failure && streak !== null && streak.surprisal > streak.limit;
      return hasJustFailed ? { ...after, failure: { ...streak, period } } : after;
    },
    hasFailed: ({ failure }) => failure !== null,
    describe: (state) => findingOf(experiment, state),
    derive: (state) => emptyCellChecks(state, experiment.units.length),
  };
}

function findingOf(experiment: Experiment, state: Absences): CheckResult {
  if (state.faults.count === 0) return { status: 'ok', message: 'No assignment is missing.' };
  const advice = spanAdvice(experiment, state);
  const cause = followsOutcomes(state) ? ARMS_ON_OUTCOMES : null;
  if (state.failure !== null) {
    const { period, draws, surprisal } = state.failure;
    return {
      status: 'failed',
      message:
        `As of ${describePeriod(experiment, period)}, the units that have an assignment took all of ` +
        `design.treated in ${counted(draws, 'draw')} in a row, which has ${describeChance(surprisal)}. ` +
        'The others were not in those draws, so ' +
        `every chance of treatment is wrong. ${cause === null ? advice : `${cause} ${advice}`}`,
    };
  }
  const consequence =
    cause ??
    'Units whose exposure depends on one drop out of that period. Look at the rejected events, ' +
      'and see that the arm is reported for every unit and period.';
  return {
    status: 'warning',
    message: `The assignment is missing in ${extent(experiment, state.faults)}. ${consequence} ${advice}`,
  };
}

/** The faults, with the cells of the periods before `period` that had no assignment at all. */
function withGap(experiment: Experiment, { faults, lastPeriod }: Absences, period: number): Faults {
  if (lastPeriod === null || period === lastPeriod + 1) return faults;
  const roster = rosterOf(experiment);
  const skipped = roster.cellsBetween(lastPeriod + 1, period);
  if (skipped === 0) return faults;
  const from = nextIncluded(experiment.periods, lastPeriod + 1);
  const unit = roster.during(from, period - 1)?.indexOf(1) ?? 0;
  const first = faults.first ?? { period: Math.max(from, roster.spanOf(unit)[0]), unit };
  return { cells: faults.cells + skipped, count: faults.count + skipped, first };
}

function silences(
  before: Absences,
  { cells: { period, arms }, present }: Observation,
  anyMissing: boolean,
): Pick<Absences, 'silentSince' | 'latecomer' | 'returns'> {
  const silentSince = before.silentSince?.slice() ?? new Float64Array(arms.length).fill(NaN);
  let { latecomer, returns } = before;
  for (let unit = 0; unit < arms.length; unit++) {
    if (arms[unit] === UNASSIGNED && present?.[unit] !== 0) {
      if (Number.isNaN(silentSince[unit])) silentSince[unit] = period;
      continue;
    }
    const since = silentSince[unit];
    const isLate = since === before.firstPeriod && period - since >= SHORTEST_SILENCE;
    if (isLate && arms[unit] !== UNASSIGNED) latecomer = { unit, period };
    if (!Number.isNaN(since) && arms[unit] !== UNASSIGNED) returns++;
    silentSince[unit] = NaN;
  }
  return { silentSince: anyMissing ? silentSince : null, latecomer, returns };
}

/**
 * If assignments were merely lost, some lost ones would be treated, and the rest would fall short
 * of the total. A run of draws in which they never do has a known chance, as in `repetition.ts`.
 */
function streakOf(
  experiment: Experiment,
  { streak, draws }: Absences,
  { cells: { arms }, present, drawn }: Observation,
): Absences['streak'] {
  const { design } = experiment;
  if (design.type !== 'complete') return null;
  let [missing, treated] = [0, 0];
  for (let unit = 0; unit < arms.length; unit++) {
    if (arms[unit] === UNASSIGNED && present?.[unit] !== 0) missing++;
    if (isKnown(arms[unit]) && arms[unit] !== CONTROL) treated++;
  }
  if (missing === 0 || treated !== design.treated) return null;
  const size = rosterOf(experiment).sizeAt(drawn);
  const surprisal = logChoose(size, treated) - logChoose(size - missing, treated);
  return {
    draws: (streak?.draws ?? 0) + 1,
    surprisal: (streak?.surprisal ?? 0) + surprisal,
    limit: streak?.limit ?? -Math.log((FALSE_ALARMS.assignmentRate / 2) * priorOf(draws + 1)),
  };
}

function spanAdvice(experiment: Experiment, state: Absences): string {
  const { latecomer, silentSince, firstPeriod, lastPeriod } = state;
  const name = (unit: number): string => `Unit ${quoted(experiment.units[unit].id)}`;
  const advice: string[] = [];
  if (latecomer) {
    advice.push(
      `${name(latecomer.unit)} has none before ${describePeriod(experiment, latecomer.period)}: if it joined then, ` +
        `give it \`from: ${latecomer.period}\` in units.`,
    );
  }
  const since = silentSince?.reduce((least, each) => (each < least ? each : least), Infinity);
  if (silentSince && since !== undefined && (lastPeriod ?? 0) + 1 - since >= SHORTEST_SILENCE) {
    const unit = name(silentSince.indexOf(since));
    advice.push(
      since === firstPeriod
        ? `${unit} has had none: if it joins later, give it \`from\` in units.`
        : `${unit} has none since ${describePeriod(experiment, since)}: if it left then, give it \`until: ${since}\` in units.`,
    );
  }
  return advice.join(' ') || 'A unit that joins or leaves needs `from` or `until` in units.';
}
