import type { Report } from '../estimators/report.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { hasEnded } from '../experiment/ending.js';
import { renderDocument } from './document.js';
import { buildHistory } from './history.js';
import { buildOverview } from './overview.js';
import type { RejectedView } from './view.js';

export interface ReportPage {
  readonly report: Report;
  /** The report's experiments, each with the cells that its assignment map is drawn from. */
  readonly experiments: readonly {
    readonly experiment: Experiment;
    readonly cells: Iterable<PeriodCells>;
    readonly removed?: boolean;
  }[];
  /** Examples of rejected events. */
  readonly rejected: readonly RejectedView[];
}

/** The status page for a finished analysis, as one HTML file that needs no server. */
export function renderReportPage({ report, experiments, rejected }: ReportPage): string {
  const states = experiments.map(({ experiment, cells, removed }) => {
    const summary = report.experiments.find(({ id }) => id === experiment.id) ?? null;
    const ended = removed || hasEnded(experiment, summary?.lastPeriod ?? null, -Infinity);
    const rebuilding = summary?.rebuilding;
    return {
      experiment,
      cells,
      summary,
      ended,
      rebuilding,
      publishedAt: null,
      updatedAt: null,
      revisions: 0,
    };
  });
  return renderDocument({
    mode: 'saved',
    overview: buildOverview({
      now: Date.now(),
      experiments: states,
      events: report.events,
      rejected,
      problem: null,
    }),
    histories: states.map(({ experiment, summary, cells }) => [
      experiment.id,
      buildHistory(experiment, summary, cells),
    ]),
  }).html;
}
