import { hasAssignments, isKnown, type PeriodCells } from '../../experiment/cells.js';
import type { Design } from '../../experiment/designs/design.js';
import { designOf } from '../../experiment/designs/index.js';
import type { Experiment } from '../../experiment/experiment.js';
import { rosterOf } from '../../experiment/roster.js';
import { drawOf } from '../../experiment/schedule.js';
import type { Check } from '../report.js';
import { absentValues, meansOf } from './absent-values.js';
import { assignmentRate } from './assignment-rate.js';
import { changedValues } from './changed-values.js';
import { blocksOf, readDraw } from './draw.js';
import { IMPOSSIBLE, impossibleAssignments } from './impossible-assignments.js';
import { conflicts, missingBalance, missingReadings, readingsOf } from './missing-data.js';
import { missingAssignments } from './missing-assignments.js';
import { missingOutcomes } from './missing-outcomes.js';
import { repeatedDraws, stuckUnits } from './repetition.js';
import { type RunningCheck, startCheck } from './running-check.js';
import { sharedEvents } from './shared-events.js';
import { switchRate } from './switch-rate.js';

interface State {
  readonly design: Design;
  readonly checks: readonly RunningCheck[];
  /** The latest draw of which an arm is known. */
  readonly drawn: number | null;
}

/** Checks an experiment's assignments and readings against its design, period by period. */
export class Checks {
  constructor(
    private readonly experiment: Experiment,
    private state: State = startState(experiment),
  ) {}

  /** Periods come in ascending order. Nothing of `cells` is kept, and absent units' are empty. */
  advance(cells: PeriodCells, immature: ReadonlySet<string> = new Set()): void {
    if (!hasAssignments(cells)) return;
    const { design, checks, drawn: before } = this.state;
    const drawn = drawOf(this.experiment, cells.period);
    const isNew = drawn !== before && cells.arms.some(isKnown);
    const draw = isNew ? readDraw(design, drawn, cells.arms.slice()) : null;
    const roster = rosterOf(this.experiment);
    const [present, whole] = [roster.during(cells.period), roster.throughout(cells.period)];
    const observation = { cells, drawn, draw, present, whole, immature };
    this.state = {
      design,
      checks: checks.map((check) => check.after(observation)),
      drawn: isNew ? drawn : before,
    };
  }

  /** Whether the randomisation is broken. Once true, it stays true. */
  failed(): boolean {
    return this.state.checks.some((check) => check.failed);
  }

  /** Whether there was an assignment that the design cannot produce. */
  sawImpossible(): boolean {
    return this.state.checks.some((check) => check.failed && check.result().id === IMPOSSIBLE);
  }

  results(): Check[] {
    return this.state.checks.map((check) => check.result());
  }

  fork(): Checks {
    return new Checks(this.experiment, this.state);
  }
}

function startState(experiment: Experiment): State {
  const design = designOf(experiment);
  const blocks = blocksOf(design);
  const checks = [
    startCheck(assignmentRate(experiment, blocks)),
    startCheck(switchRate),
    startCheck(repeatedDraws),
    startCheck(stuckUnits(experiment)),
    startCheck(impossibleAssignments(experiment, design)),
    startCheck(conflicts(experiment)),
    startCheck(missingAssignments(experiment)),
    startCheck(missingOutcomes(experiment)),
    startCheck(changedValues(experiment)),
  ];
  if (readingsOf(experiment).length > 0) {
    checks.push(
      startCheck(missingReadings(experiment)),
      startCheck(missingBalance(experiment, blocks)),
    );
  }
  if (meansOf(experiment).length > 0) checks.push(startCheck(absentValues(experiment)));
  if (experiment.units.length === 1) checks.push(startCheck(sharedEvents));
  return { design, checks, drawn: null };
}
