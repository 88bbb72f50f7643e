import type { PeriodCells } from '../../experiment/cells.js';
import type { Check } from '../report.js';
import type { Terms } from '../terms/terms.js';
import type { Draw } from './draw.js';
import type { Tosses } from './tosses.js';
import type { Sighting } from './tracks.js';
import { notTested } from './wording.js';

/** Each test's chance of ever raising a false alarm in an experiment. They sum to 0.1%. */
export const FALSE_ALARMS = {
  assignmentRate: 3e-4,
  switchRate: 3e-4,
  repeatedDraws: 1e-4,
  stuckUnits: 1e-4,
  missingBalance: 1e-4,
  balance: 1e-4,
} as const;

export interface Observation {
  readonly cells: PeriodCells;
  /** The period in which the draw in force was made. */
  readonly drawn: number;
  /** Set in the first period that shows a draw. A held draw is no new evidence after that. */
  readonly draw: Draw | null;
  /** For each arm after control. */
  readonly tosses: readonly Tosses[] | null;
  /** The same as they stood before their run began, when its earlier draws were not known. */
  readonly tossesBeforeRun: readonly Tosses[] | null;
  /** The arms of the earlier draws of the run. */
  readonly earlier: readonly Uint8Array[];
  /** 1 for the units that should have an arm, and for those whose outcomes count; null for all. */
  readonly present: Uint8Array | null;
  readonly whole: Uint8Array | null;
  /** The outcomes whose events may still be on their way, by their metrics' `maturity`. */
  readonly immature: ReadonlySet<string>;
  /** By metric, then by contrast: the cells as they enter the estimate, if there is one. */
  readonly terms: readonly (Terms | null)[];
  /** By track; null while its metric is not mature. */
  readonly sightings: readonly (Sighting | null)[];
}

/** A check after some periods. It never changes, so checkpoints can share it. */
export interface RunningCheck {
  readonly failed: boolean;
  after(observation: Observation): RunningCheck;
  /** Its own comes first. */
  results(): Check[];
}

export type CheckResult = Omit<Check, 'id'>;

/** What a step returns in place of a state, to settle the check for good. */
export class Alarm {
  constructor(
    readonly status: 'warning' | 'failed',
    readonly message: string,
  ) {}
}

export interface Rule<State> {
  readonly id: string;
  readonly start: State;
  /** Must leave `state` as it is. */
  step(state: State, observation: Observation): State | Alarm;
  describe(state: State): CheckResult;
  /** Further checks that rest on the same state. */
  derive?(state: State): Check[];
  /** For a rule that goes on after it has failed, as later periods sharpen its advice. */
  hasFailed?(state: State): boolean;
}

/** Stands in for a rule that cannot be tested. */
export function untested(id: string, reason: string): Rule<null> {
  return { id, start: null, step: () => null, describe: () => notTested(reason) };
}

export function startCheck<State>(rule: Rule<State>): RunningCheck {
  return new RuleCheck(rule, rule.start);
}

class RuleCheck<State> implements RunningCheck {
  constructor(
    private readonly rule: Rule<State>,
    private readonly state: State | Alarm,
  ) {}

  get failed(): boolean {
    if (this.state instanceof Alarm) return this.state.status === 'failed';
    return this.rule.hasFailed?.(this.state) ?? false;
  }

  after(observation: Observation): RunningCheck {
    if (this.state instanceof Alarm) return this;
    return new RuleCheck(this.rule, this.rule.step(this.state, observation));
  }

  results(): Check[] {
    const { rule, state } = this;
    if (state instanceof Alarm) return [{ id: rule.id, ...state }];
    return [{ id: rule.id, ...rule.describe(state) }, ...(rule.derive?.(state) ?? [])];
  }
}
