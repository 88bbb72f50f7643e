import { hasAssignments, hasOutcomes, isKnown, type PeriodCells } from '../../experiment/cells.js';
import { knowsOnlyGivenChance, readsChances } from '../../experiment/chances.js';
import { coinsOf, type CoinMap } from '../../experiment/coins.js';
import type { Design } from '../../experiment/designs/design.js';
import { designOf } from '../../experiment/designs/index.js';
import type { Experiment } from '../../experiment/experiment.js';
import { immatureOutcomes } from '../../experiment/maturity.js';
import { rosterOf } from '../../experiment/roster.js';
import { drawOf, drawsPerRun, runOf } from '../../experiment/schedule.js';
import type { Check } from '../report.js';
import type { Terms } from '../terms/terms.js';
import { absentValues, meanOutcomesOf } from './absent-values.js';
import { additivity } from './additivity.js';
import { assignmentRate } from './assignment-rate.js';
import { balance } from './balance.js';
import { changedValues } from './changed-values.js';
import { blocksOf, drawIn, readDraw } from './draw.js';
import { FIELDS, namedFields } from './fields.js';
import { givenRate } from './given-rate.js';
import { IMPOSSIBLE, impossibleAssignments } from './impossible-assignments.js';
import { loggedChances } from './logged-chances.js';
import { carryover, spillover } from './missed-effects.js';
import { missingAssignments } from './missing-assignments.js';
import { conflicts, missingBalance, missingReadings, readingsOf } from './missing-data.js';
import { missingOutcomes } from './missing-outcomes.js';
import { MOVED_IDS, movedIds } from './moved-ids.js';
import { outliers } from './outliers.js';
import { repeatedDraws, stuckUnits } from './repetition.js';
import { type Rule, type RunningCheck, startCheck, untested } from './running-check.js';
import { sharedEvents } from './shared-events.js';
import { switchRate } from './switch-rate.js';
import { tossesOf } from './tosses.js';
import { follow, followedOf, newTracking, type Tracking } from './tracks.js';

const ONLY_WHILE_WARNING: readonly string[] = [MOVED_IDS, FIELDS];

interface State {
  readonly design: Design;
  readonly coins: CoinMap;
  readonly checks: readonly RunningCheck[];
  /** The latest draw of which an arm is known. */
  readonly drawn: number | null;
  /** The arms of that draw's run, up to it. Empty where each draw is a run of its own. */
  readonly run: readonly Uint8Array[];
  readonly tracking: Tracking;
}

/** Checks an experiment's assignments and outcomes against its design, period by period. */
export class Checks {
  constructor(
    private readonly experiment: Experiment,
    private state: State = startState(experiment),
  ) {}

  /**
   * Periods come in ascending order, those of history too. Nothing of `cells` is kept, and absent
   * units' are empty. `immature` is by metric, and `terms` by result.
   */
  advance(
    cells: PeriodCells,
    immature: readonly boolean[] = [],
    terms: readonly (Terms | null)[] = [],
  ): void {
    const { experiment } = this;
    const isAssigned = hasAssignments(cells);
    if (!isAssigned && !hasOutcomes(cells)) return;
    const { sightings, next } = follow(experiment, this.state.tracking, cells, immature);
    this.state = { ...this.state, tracking: next };
    if (!isAssigned) return;
    const { design, coins, checks, drawn: before, run } = this.state;
    const drawn = drawOf(experiment, cells.period);
    const isNew = drawn !== before && cells.arms.some(isKnown);
    const goesOn = before !== null && runOf(experiment, before) === runOf(experiment, drawn);
    const earlier = goesOn ? run.slice(0, drawn === before ? -1 : undefined) : [];
    const draw = isNew ? drawIn({ experiment, design }, cells, earlier) : null;
    const tosses = draw && tossesOf(design, coins, drawn, draw);
    const tossesBeforeRun =
      draw && earlier.length > 0
        ? tossesOf(design, coins, drawn, readDraw({ experiment, design }, drawn, draw.arms))
        : tosses;
    const roster = rosterOf(experiment);
    const [present, whole] = [roster.during(cells.period), roster.throughout(cells.period)];
    const observation = {
      cells,
      drawn,
      draw,
      tosses,
      tossesBeforeRun,
      earlier,
      present,
      whole,
      immature: immatureOutcomes(experiment, immature),
      terms,
      sightings,
    };
    this.state = {
      ...this.state,
      checks: checks.map((check) => check.after(observation)),
      drawn: isNew ? drawn : before,
      run: draw && drawsPerRun(experiment) > 1 ? [...earlier, draw.arms] : run,
    };
  }

  /** Whether the randomisation is broken. Once true, it stays true. */
  failed(): boolean {
    return this.state.checks.some((check) => check.failed);
  }

  /** Whether there was an assignment that the design cannot produce. */
  sawImpossible(): boolean {
    return this.state.checks.some((check) => check.failed && check.results()[0].id === IMPOSSIBLE);
  }

  results(): Check[] {
    return this.state.checks
      .flatMap((check) => check.results())
      .filter(({ id, status }) => status !== 'ok' || !ONLY_WHILE_WARNING.includes(id));
  }

  fork(): Checks {
    return new Checks(this.experiment, this.state);
  }
}

function startState(experiment: Experiment): State {
  const design = designOf(experiment);
  const blocks = blocksOf(design);
  const [coins, followed] = [coinsOf(experiment.design, design), followedOf(experiment)];
  const tracking = newTracking(experiment, followed);
  const setting = { experiment, coins, followed, tracks: tracking.tracks };
  const isPartial = knowsOnlyGivenChance(experiment);
  const givenAllChances = <State>(rule: Rule<State>): RunningCheck =>
    isPartial
      ? startCheck(untested(rule.id, 'it needs the chances of the arms that were not given.'))
      : startCheck(rule);
  const checks = [
    isPartial ? startCheck(givenRate(experiment)) : startCheck(assignmentRate(experiment, blocks)),
    givenAllChances(switchRate(experiment)),
    startCheck(repeatedDraws(experiment)),
    startCheck(stuckUnits(experiment)),
    startCheck(impossibleAssignments(experiment, design)),
    givenAllChances(balance(setting)),
    startCheck(conflicts(experiment)),
    startCheck(missingAssignments(experiment)),
    startCheck(missingOutcomes(experiment)),
    startCheck(changedValues(experiment)),
    startCheck(movedIds(experiment)),
    startCheck(namedFields),
    startCheck(outliers(experiment)),
    startCheck(carryover(setting)),
    givenAllChances(spillover(setting)),
  ];
  if (experiment.contrasts.some(({ assume }) => assume === 'additive')) {
    checks.push(givenAllChances(additivity(setting)));
  }
  if (readsChances(experiment.design)) checks.push(startCheck(loggedChances(experiment)));
  if (readingsOf(experiment).length > 0) {
    checks.push(
      startCheck(missingReadings(experiment)),
      givenAllChances(missingBalance(experiment, blocks)),
    );
  }
  if (meanOutcomesOf(experiment).length > 0) checks.push(startCheck(absentValues(experiment)));
  if (experiment.units.length === 1) checks.push(startCheck(sharedEvents));
  return { design, coins, checks, drawn: null, run: [], tracking };
}
