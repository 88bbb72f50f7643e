/** Are events placed in the periods that they belong to? If not, outcomes meet the wrong arms. */
import type { PeriodCells } from '../../../experiment/cells.js';
import { clockOf } from '../../../experiment/clock.js';
import type { Experiment } from '../../../experiment/experiment.js';
import type { Check } from '../../report.js';
import { disagreeingPeriods } from './disagreeing-periods.js';
import { earlyAssignments } from './early-assignments.js';
import { movedDraws } from './moved-draws.js';
import { shiftedOutcomes } from './shifted-outcomes.js';
import type { Sign } from './sign.js';

/** It never changes, so checkpoints can share it. */
export class ClockCheck {
  /** Within a group, an earlier sign explains the later ones. */
  private constructor(private readonly groups: readonly (readonly Sign[])[]) {}

  /** Null if periods are only numbered. */
  static of(experiment: Experiment): ClockCheck | null {
    const clock = clockOf(experiment.periods);
    if (clock === null) return null;
    return new ClockCheck([
      [disagreeingPeriods(), shiftedOutcomes(experiment, clock)],
      [movedDraws(experiment, clock), earlyAssignments(clock)],
    ]);
  }

  after(cells: PeriodCells): ClockCheck {
    return new ClockCheck(this.groups.map((signs) => signs.map((sign) => sign.after(cells))));
  }

  result(): Check {
    const warnings = this.groups.flatMap((signs) =>
      signs.flatMap((sign) => sign.warning() ?? []).slice(0, 1),
    );
    return warnings.length > 0
      ? { id: 'clock', status: 'warning', message: warnings.join(' ') }
      : { id: 'clock', status: 'ok', message: 'No sign of events in the wrong period.' };
  }
}
