import type { EventCounts, ExperimentReport } from '../estimators/report.js';
import type { ReportedExperiment } from '../page/report-page.js';
import type { RejectedView } from '../page/view.js';

export interface ReportContent {
  readonly experiments: readonly ReportedExperiment[];
  /** Those of experiments whose settings are not known, which only JSON can show. */
  readonly bare?: readonly ExperimentReport[];
  readonly events: EventCounts;
  readonly rejected: readonly RejectedView[];
  /** Outcomes in a washout or cooldown. */
  readonly leftOut?: number;
}
