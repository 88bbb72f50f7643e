import normalQuantile from '@stdlib/stats-base-dists-normal-quantile';
import { type LowerBounds, rerun, type Trial } from './rerun.js';

export interface Screening {
  readonly trial: Trial;
  /** The effect to plant. */
  readonly effect: number;
  readonly power: number;
  readonly runs: number;
}

/**
 * About the detectable effect, for ranking designs; Infinity if half of the runs have no sequence.
 * It is read from the widths of the bounds, which vary far less between runs than the estimates
 * do, so a few runs tell designs apart.
 */
export function screen({ trial, effect, power, runs }: Screening, onRun: () => void): number {
  const { confidence } = trial.experiment.analysis;
  // The estimate must lie this many half-widths of the interval past the sequence's.
  const spare = normalQuantile(power, 0, 1) / normalQuantile((1 + confidence) / 2, 0, 1);
  const needs = Array.from({ length: runs }, (_, run) => {
    onRun();
    const [seen, mirrored] = rerun(trial, run, effect);
    const halfWidth = (of: (bounds: LowerBounds) => number): number =>
      effect - (of(seen) + of(mirrored)) / 2;
    return (
      halfWidth(({ sequence }) => sequence[sequence.length - 1]) +
      spare * halfWidth(({ oneLook }) => oneLook)
    );
  }).filter(Number.isFinite);
  const share = needs.length / runs;
  return share > 0.5 ? needs.reduce((sum, need) => sum + need) / needs.length / share : Infinity;
}
