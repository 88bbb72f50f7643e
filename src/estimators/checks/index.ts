import { hasAssignments, type PeriodCells } from '../../experiment/cells.js';
import type { Experiment } from '../../experiment/experiment.js';
import { drawOf } from '../../experiment/schedule.js';
import type { Check } from '../report.js';
import { assignmentRate } from './assignment-rate.js';
import { type Blocks, blocksOf, isKnown, readDraw } from './draw.js';
import { impossibleAssignments } from './impossible-assignments.js';
import {
  conflicts,
  missingAssignments,
  missingBalance,
  missingReadings,
  readingsOf,
} from './missing-data.js';
import { repeatedDraws, stuckUnits } from './repetition.js';
import { type RunningCheck, startCheck } from './running-check.js';
import { switchRate } from './switch-rate.js';

interface State {
  readonly blocks: Blocks;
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

  /** Periods come in ascending order. Nothing of `cells` is kept. */
  advance(cells: PeriodCells): void {
    if (!hasAssignments(cells)) return;
    const { blocks, checks, drawn: before } = this.state;
    const drawn = drawOf(this.experiment, cells.period);
    const isNew = drawn !== before && cells.arms.some(isKnown);
    const draw = isNew ? readDraw(this.experiment, blocks, drawn, cells.arms.slice()) : null;
    const observation = { cells, drawn, draw };
    this.state = {
      blocks,
      checks: checks.map((check) => check.after(observation)),
      drawn: isNew ? drawn : before,
    };
  }

  /** Whether the randomisation is broken. Once true, it stays true. */
  failed(): boolean {
    return this.state.checks.some((check) => check.failed);
  }

  results(): Check[] {
    return this.state.checks.map((check) => check.result());
  }

  fork(): Checks {
    return new Checks(this.experiment, this.state);
  }
}

function startState(experiment: Experiment): State {
  const blocks = blocksOf(experiment);
  const checks = [
    startCheck(assignmentRate(experiment, blocks)),
    startCheck(switchRate),
    startCheck(repeatedDraws),
    startCheck(stuckUnits(experiment)),
    startCheck(impossibleAssignments(experiment, blocks)),
    startCheck(conflicts(experiment)),
    startCheck(missingAssignments(experiment)),
  ];
  if (readingsOf(experiment).length > 0) {
    checks.push(
      startCheck(missingReadings(experiment)),
      startCheck(missingBalance(experiment, blocks)),
    );
  }
  return { blocks, checks, drawn: null };
}
