/** Places in an experiment's life, in plain words. */
import type { Exclusion, Experiment } from '../experiment/experiment.js';
import { describeStretch } from '../experiment/life.js';
import { startOf } from '../experiment/schedule.js';

export function describePeriod(experiment: Experiment, period: number): string {
  const time = timeOf(experiment, period);
  return time === null ? `period ${period}` : `period ${period} (${time})`;
}

export function describeExclusion(
  experiment: Experiment,
  { from, until, reason }: Exclusion,
): string {
  const periods = describeStretch(from, until);
  const [begins, ends] = [timeOf(experiment, from), timeOf(experiment, until)];
  const times = begins === null || ends === null ? '' : ` (${begins} until ${ends})`;
  // The reason is the user's text, and must not steer a terminal.
  return `${periods}${times}${reason === null ? '' : `: ${reason.replace(/[\p{Cc}\s]+/gu, ' ').trim()}`}`;
}

function timeOf(experiment: Experiment, period: number): string | null {
  const date = new Date(startOf(experiment, period) ?? NaN);
  return Number.isNaN(date.getTime()) ? null : date.toISOString().replace('.000', '');
}
