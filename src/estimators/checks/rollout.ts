/**
 * Notices a treatment that is shipped to all, or switched off, without `periods.end`. Its sign is a
 * streak of periods in which every unit has one arm. Past `periods.count`, a streak that is too
 * unlikely sets the summary back to what it was at `count`. That is undone if the streak breaks, as
 * a sound experiment's will, so the test can be far quicker than the checks.
 */
import { armIndexOf, CONTROL_ARM } from '../../experiment/arms.js';
import { isKnown, type PeriodCells } from '../../experiment/cells.js';
import type { Model } from '../../experiment/model.js';
import { drawOf } from '../../experiment/schedule.js';
import { describePeriod } from '../../experiment/timeline.js';
import type { Check } from '../report.js';
import { drawIn } from './draw.js';
import { priorOf } from './evidence.js';
import type { Checks } from './index.js';
import { surprisalOf } from './repetition.js';
import { inArm, otherArms } from './wording.js';

/** For each arm, the chance of mistaking a sound streak: one that begins at `count`, or any later. */
const FALSE_AT_COUNT = 5e-3;
const FALSE_LATER = 5e-4;
const PLAUSIBLE_SURPRISE = Math.log(100);

interface Streak {
  readonly arm: number;
  readonly since: number;
  /** Minus the log of its chance. */
  readonly surprisal: number;
  /** The last period up to which it could well be chance. */
  readonly plausibleUntil: number;
  /** The surprisal beyond which the result at `count` stands; Infinity if it cannot. */
  readonly limit: number;
}

interface State {
  /** The latest draw that was seen, and the number seen past `count`. */
  readonly drawn: number | null;
  readonly drawsPastCount: number;
  readonly streak: Streak | null;
  /** The period in which a check first failed. */
  readonly failedIn: number | null;
}

const START: State = { drawn: null, drawsPastCount: 0, streak: null, failedIn: null };

function isLong({ surprisal }: Streak): boolean {
  return surprisal > -Math.log(FALSE_LATER);
}

/** It never changes, so checkpoints can share it. */
export class Rollout {
  constructor(
    private readonly model: Model,
    private readonly state: State = START,
  ) {}

  /** Whether the result at `periods.count` stands. */
  get hasBegun(): boolean {
    const { streak } = this.state;
    return streak !== null && streak.surprisal > streak.limit;
  }

  /** Whether it stands for good, as the later periods have failed a check. */
  get isCertain(): boolean {
    return this.hasBegun && this.state.failedIn !== null;
  }

  /** The period since which every unit has been in control, if no check had failed before it. */
  get switchedOff(): number | null {
    const { streak, failedIn } = this.state;
    if (streak?.arm !== CONTROL_ARM || failedIn === null || failedIn < streak.since) return null;
    return isLong(streak) ? streak.since : null;
  }

  /** Whether what was found in a period came before the streak could have caused it. */
  precedesStreak(period: number): boolean {
    return period <= (this.state.streak?.plausibleUntil ?? Infinity);
  }

  /** `checks` have seen these cells. */
  after(cells: PeriodCells, checks: Checks): Rollout {
    const { period, arms } = cells;
    const bits = arms.find(isKnown);
    if (bits === undefined) return this;
    const { experiment } = this.model;
    const before = this.state;
    const drawn = drawOf(experiment, period);
    const isPast = period >= this.plannedEnd;
    const drawsPastCount = before.drawsPastCount + Number(isPast && drawn !== before.drawn);
    const failedIn = before.failedIn ?? (checks.failed() ? period : null);
    const arm = armIndexOf(bits);
    if (arms.some((other) => other !== bits && isKnown(other))) {
      return new Rollout(this.model, { drawn, drawsPastCount, streak: null, failedIn });
    }

    // A streak from before `count` begins again at it, so that only later draws weigh.
    const restarts = (since: number): boolean =>
      isPast && since < this.plannedEnd && before.failedIn === null;
    const goesOn = before.streak?.arm === arm && !restarts(before.streak.since);
    const falseAlarms =
      drawsPastCount <= 1 ? FALSE_AT_COUNT : FALSE_LATER * priorOf(drawsPastCount - 1);
    const limit = isPast && before.failedIn === null ? -Math.log(falseAlarms) : Infinity;
    const earlier = goesOn
      ? before.streak
      : { arm, since: period, surprisal: 0, plausibleUntil: period - 1, limit };
    let surprisal = drawn === before.drawn ? 0 : surprisalOf(drawIn(this.model, cells));
    if (before.failedIn === null && checks.sawImpossible()) surprisal = Infinity;
    surprisal += earlier.surprisal;
    const plausibleUntil = surprisal <= PLAUSIBLE_SURPRISE ? period : earlier.plausibleUntil;
    const streak = { ...earlier, surprisal, plausibleUntil };
    return new Rollout(this.model, { drawn, drawsPastCount, streak, failedIn });
  }

  /** The `end` check, which is listed only while it warns. */
  checks(): Check[] {
    const message = this.warning();
    return message === null ? [] : [{ id: 'end', status: 'warning', message }];
  }

  private get plannedEnd(): number {
    const { first, count } = this.model.experiment.periods;
    return first + (count ?? Infinity);
  }

  private warning(): string | null {
    const { experiment } = this.model;
    const { streak, failedIn } = this.state;
    if (streak && (this.hasBegun || (isLong(streak) && failedIn !== null))) {
      const arm = inArm(experiment, streak.arm);
      const deed = streak.arm === CONTROL_ARM ? 'switched off' : 'shipped';
      const standing = this.hasBegun
        ? `The result shown is that at the end of periods.count, up to period ${this.plannedEnd - 1}. `
        : '';
      return (
        `Every unit has been ${arm} since ${describePeriod(experiment, streak.since)}. ${standing}` +
        `If the treatment was ${deed}, end the experiment with \`periods.end: ${streak.since}\`. ` +
        `If not, look for lost or rejected assignments of ${otherArms(experiment, streak.arm)}.`
      );
    }
    if (failedIn === null || failedIn < this.plannedEnd) return null;
    return (
      `No check had failed by the end of periods.count. If the assignments were changed on purpose ` +
      `after it, end the experiment with \`periods.end: ${this.plannedEnd}\`.`
    );
  }
}
