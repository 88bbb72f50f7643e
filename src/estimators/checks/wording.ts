import { armNamesOf, CONTROL_ARM } from '../../experiment/arms.js';
import type { Experiment } from '../../experiment/experiment.js';
import type { Check } from '../report.js';

/** For a check that is `ok` only for want of anything to test. `until` is `yet` where time will cure that. */
export function notTested(reason: string, until: 'yet' | 'ever' = 'ever'): Omit<Check, 'id'> {
  const message = `Not tested${until === 'yet' ? ' yet' : ''}: ${reason}`;
  return { status: 'ok', message, untested: true };
}

export function percent(part: number, whole: number): string {
  return `${Number(((100 * part) / whole).toPrecision(3))}%`;
}

/** A user's name for something, with its control characters escaped. */
export function quoted(name: string): string {
  return JSON.stringify(name);
}

/** Fits "the ... arm". */
export function armWord(experiment: Experiment, arm: number): string {
  const name = armNamesOf(experiment)[arm];
  return arm === CONTROL_ARM || !experiment.arms?.named ? name : quoted(name);
}

/** Fits "units were ...". */
export function inArm(experiment: Experiment, arm: number): string {
  if (arm === CONTROL_ARM) return 'in control';
  return experiment.arms?.named ? `in the ${armWord(experiment, arm)} arm` : 'treated';
}

export function otherArms(experiment: Experiment, arm: number): string {
  const { length } = armNamesOf(experiment);
  return length === 2 ? `the ${armWord(experiment, 1 - arm)} arm` : 'the other arms';
}

export function rounded(value: number, digits: number): string {
  return String(Number(value.toPrecision(digits)));
}

/** From minus its logarithm, as it can be too small for a number. */
export function describeChance(surprisal: number): string {
  return `a chance of under 1 in 10^${Math.floor(surprisal / Math.LN10)}`;
}
