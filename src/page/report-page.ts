import type { Breakdown } from '../estimators/breakdown/shapes.js';
import type { EventCounts, ExperimentReport } from '../estimators/report.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { renderDocument, type PageDocument } from './document.js';
import { buildHistory } from './history.js';
import { buildOverview } from './overview.js';
import type { RejectedView } from './view.js';

export interface ReportedExperiment {
  readonly experiment: Experiment;
  readonly report: ExperimentReport;
  /** Those that its assignment map is drawn from. */
  readonly cells: Iterable<PeriodCells>;
  readonly breakdown: Breakdown | null;
  readonly removed?: boolean;
}

export interface ReportPage {
  readonly experiments: readonly ReportedExperiment[];
  readonly events: EventCounts | null;
  /** Examples of rejected events. */
  readonly rejected: readonly RejectedView[];
}

/** The status page as one HTML file that needs no server. */
export function renderReportPage({ experiments, events, rejected }: ReportPage): PageDocument {
  return renderDocument({
    mode: 'saved',
    overview: buildOverview({
      now: Date.now(),
      experiments: experiments.map(({ experiment, report, removed }) => ({
        experiment,
        summary: report,
        removed,
      })),
      events,
      rejected,
      problem: null,
    }),
    details: experiments.map(({ experiment, report, cells, breakdown }) => ({
      id: experiment.id,
      history: buildHistory(experiment, report, cells),
      breakdown,
    })),
  });
}
