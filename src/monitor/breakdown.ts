import { isDeepStrictEqual } from 'node:util';
import { BreakdownBuilder } from '../estimators/breakdown/breakdown.js';
import type { Breakdown } from '../estimators/breakdown/shapes.js';
import type { ExperimentReport, ExperimentSummary } from '../estimators/report.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment } from '../experiment/experiment.js';
import { TimeSlicer } from './time-slicer.js';

/** Gives the periods from `first` to `last` that have cells, ascending. */
export type CellReader = (
  first: number,
  last: number,
) => Iterable<PeriodCells> | AsyncIterable<PeriodCells>;

export function cellReaderOf(cells: Iterable<PeriodCells>): CellReader {
  const sorted = [...cells].sort((a, b) => a.period - b.period);
  return (first, last) => sorted.filter(({ period }) => period >= first && period <= last);
}

/**
 * Works in turns, so that it holds up nothing else. Null while `shown` is from before a change of
 * configuration, as the cells are then not the ones that it was estimated from.
 */
export async function breakDown(
  experiment: Experiment,
  shown: ExperimentSummary | ExperimentReport,
  read: CellReader,
  signal: AbortSignal = new AbortController().signal,
): Promise<Breakdown | null> {
  if (shown.rebuilding || !hasResultsOf(experiment, shown)) return null;
  const slicer = new TimeSlicer(signal);
  const builder = new BreakdownBuilder(experiment, shown);
  for await (const cells of read(builder.first, builder.last)) {
    await slicer.share();
    builder.add(cells);
  }
  const results = [];
  for (const at of shown.results.keys()) {
    await slicer.share();
    results.push(builder.result(at));
  }
  return { lastPeriod: shown.lastPeriod, metrics: builder.metrics(), results };
}

/** The stored report of a removed experiment may be older than its stored settings. */
function hasResultsOf(
  { metrics, contrasts }: Experiment,
  { results }: ExperimentSummary | ExperimentReport,
): boolean {
  return isDeepStrictEqual(
    results.map(({ metric, contrast }) => [metric, contrast]),
    metrics.flatMap((metric) => contrasts.map((contrast) => [metric.id, contrast.id])),
  );
}
