import { estimateAll } from '../estimators/estimator.js';
import { assertEstimable } from '../estimators/overlap/diagnosis.js';
import type { Report } from '../estimators/report.js';
import { EventDecoder, type DecoderOptions } from '../events/decoder.js';
import { EventBatch } from '../events/folding/batch.js';
import { CellAccumulator, type FoldedEvents } from '../events/folding/cell-accumulator.js';
import type { RejectionReason } from '../events/rejection.js';
import type { EventSettings } from '../events/settings.js';
import {
  readEventFiles,
  type FileSourceOptions,
  type TracingOptions,
} from '../sources/file-source.js';
import { withRejectedCheck } from './rejected-check.js';

const BATCH_EVENTS = 4096;

export interface AnalyzeOptions extends DecoderOptions {
  /** Hears of each event that cannot be used; `index` is its position among the events. */
  readonly onRejection?: (rejected: {
    readonly index: number;
    readonly reason: RejectionReason;
    readonly message: string;
  }) => void;
}

/** `now` decides which periods are mature. */
export function reportOn({ experiments, events }: FoldedEvents, now = Date.now()): Report {
  for (const { experiment } of experiments) assertEstimable(experiment);
  return {
    experiments: experiments.map(({ experiment, cells }) =>
      withRejectedCheck(estimateAll(experiment, cells, now), events),
    ),
    events,
  };
}

/** The report on events in memory: objects, or the JSON text of each. */
export function analyzeEvents(
  settings: EventSettings,
  events: Iterable<unknown>,
  options: AnalyzeOptions = {},
): Report {
  const decoder = new EventDecoder(settings, options);
  let batch = new EventBatch();
  const tally = new CellAccumulator(settings.experiments);
  let index = 0;
  for (const event of events) {
    const isText = typeof event === 'string' || Buffer.isBuffer(event);
    const rejection = isText ? decoder.decodeText(event, batch) : decoder.decodeValue(event, batch);
    if (rejection !== null) {
      tally.reject(rejection);
      options.onRejection?.({ index, reason: rejection.reason, message: rejection.message });
    }
    if (++index % BATCH_EVENTS === 0) {
      tally.fold(batch);
      batch = new EventBatch();
    }
  }
  tally.fold(batch);
  return reportOn(tally.result(), options.now?.());
}

/** The cells of files of events. The path `-` is standard input. */
export async function foldFiles(
  settings: EventSettings,
  paths: readonly string[],
  options: TracingOptions = {},
): Promise<FoldedEvents> {
  const tally = new CellAccumulator(settings.experiments);
  const batches = readEventFiles(settings, paths, {
    ...options,
    onRejection(rejected) {
      tally.reject(rejected);
      options.onRejection?.(rejected);
    },
  });
  for await (const batch of batches) tally.fold(batch);
  return tally.result();
}

/** The report on files of events: JSON Lines, JSON arrays, tables or Parquet, gzipped or not. */
export async function analyzeFiles(
  settings: EventSettings,
  paths: readonly string[],
  options: FileSourceOptions = {},
): Promise<Report> {
  return reportOn(await foldFiles(settings, paths, options), options.now?.());
}
