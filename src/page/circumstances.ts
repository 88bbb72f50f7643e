import { overlapOf } from '../estimators/overlap/overlap.js';
import type { ExperimentSummary, ResultSummary } from '../estimators/report.js';
import type { Experiment } from '../experiment/experiment.js';
import { Model } from '../experiment/model.js';
import type { Timeline } from '../experiment/timeline.js';

/** What a summary and a report both have. */
export type ShownResult = Omit<ResultSummary, 'latest'>;
export interface Shown extends Omit<ExperimentSummary, 'results'> {
  readonly results: readonly ShownResult[];
}

/** What all the words about one experiment are made from. */
export interface Circumstances {
  /** While `shown` is being rebuilt, it was estimated under other settings than these. */
  readonly experiment: Experiment;
  readonly shown: Shown;
  readonly timeline: Timeline;
  /** No more data will come. */
  readonly ended: boolean;
  readonly removed?: boolean;
}

/** The share of the periods in which the design lets a result have an estimate. */
export function usableShareOf(experiment: Experiment, { contrast }: ShownResult): number {
  if (experiment.design.type !== 'blocks') return 1;
  const model = Model.of(experiment);
  const probabilities = model.probabilities.find((each) => each.contrast.id === contrast);
  return probabilities ? overlapOf(model, probabilities).usableShare : 1;
}

export function confidenceOf({ analysis }: Experiment): string {
  return `${Number((analysis.confidence * 100).toFixed(4))}%`;
}
