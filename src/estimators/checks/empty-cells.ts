/**
 * Where the arm is only a field of the outcomes, a cell without any has no arm, and drops out. The
 * treatment has a say in which cells those are, so unlike other lost assignments they bias the effect.
 */
import { UNASSIGNED } from '../../experiment/cells.js';
import type { Check } from '../report.js';
import type { Faults } from './missing-data.js';
import type { Observation } from './running-check.js';
import { percent } from './wording.js';

/** The cells that have an outcome but no arm, and an arm but no outcome. */
export interface Unpaired {
  readonly outcomes: number;
  readonly arms: number;
}

interface Gaps {
  readonly faults: Faults;
  readonly unpaired: Unpaired;
  readonly returns: number;
}

/** Arms seem to come only with outcomes if this many cells lack both, for each that lacks one. */
const EMPTY_PER_UNPAIRED = 4;
/** As a share of the level, the bias is at most about the share of the cells that drop out. */
const TOLERATED_SHARE = 0.01;
/** Fewer gaps may be an outage of both streams, or units that joined late. */
const FEWEST_RETURNS_PER_UNIT = 2;

export const ARMS_ON_OUTCOMES =
  'Assignments are missing just where orders or other outcomes are missing, as when the arm ' +
  'is only a field of those events. A cell without any then drops out, though it should count ' +
  'as 0, and so the effect is biased. Send the assignment of every unit and period as an event ' +
  'of its own.';

export function withUnpaired(before: Unpaired, { cells, whole }: Observation): Unpaired {
  const { counts } = cells;
  const units = cells.arms.length;
  let { outcomes, arms } = before;
  for (let unit = 0; unit < units; unit++) {
    if (whole?.[unit] === 0) continue;
    let cell = unit;
    while (cell < counts.length && counts[cell] === 0) cell += units;
    const [hasOutcome, hasArm] = [cell < counts.length, cells.arms[unit] !== UNASSIGNED];
    if (hasOutcome && !hasArm) outcomes++;
    if (hasArm && !hasOutcome) arms++;
  }
  return { outcomes, arms };
}

export function followsOutcomes({ faults, unpaired: { outcomes, arms } }: Gaps): boolean {
  return faults.count - outcomes >= EMPTY_PER_UNPAIRED * (outcomes + arms + 1);
}

/** The check is listed only while it warns. */
export function emptyCellChecks(gaps: Gaps, units: number): Check[] {
  const { faults, returns } = gaps;
  const isHabit =
    returns > Math.max(TOLERATED_SHARE * faults.cells, FEWEST_RETURNS_PER_UNIT * units);
  if (!isHabit || !followsOutcomes(gaps)) return [];
  const message =
    `${percent(faults.count, faults.cells)} of the cells drop out for having no outcome, and so ` +
    'no assignment. A treatment that fills or empties cells can then show the wrong sign. Send ' +
    'the assignment of every unit and period as an event of its own.';
  return [{ id: 'empty-cells', status: 'warning', message }];
}
