import { statSync } from 'node:fs';
import type { FoldedEvents, FoldedExperiment } from '../events/folding/cell-accumulator.js';
import { hasSources, sourcesOf } from '../events/mapping/sources.js';
import { excerpt, quote } from '../events/rejection.js';
import type { EventSettings } from '../events/settings.js';
import { hasAssignments, hasOutcomes } from '../experiment/cells.js';
import { counted } from '../experiment/counted.js';
import { InputError } from '../experiment/input-error.js';
import { outcomeName } from '../experiment/outcome.js';
import { displayName, STANDARD_INPUT } from '../files/read.js';
import { foldFiles } from '../monitor/analyze.js';
import type { RejectedFileEvent } from '../sources/file-source.js';
import { startProgress } from './progress.js';

const EXAMPLES_PER_REASON = 5;

/** Undefined if any is a pipe, or cannot be read: reading it will say why. */
function totalBytes(paths: readonly string[]): number | undefined {
  try {
    const files = paths.map((path) => statSync(path));
    return files.every((file) => file.isFile())
      ? files.reduce((sum, file) => sum + file.size, 0)
      : undefined;
  } catch {
    return undefined;
  }
}

/** Shows how far `read` has got through the files. */
export function withProgress<T>(
  paths: readonly string[],
  read: (onBytes: (bytes: number) => void) => Promise<T>,
): Promise<T> {
  const progress = startProgress('Reading events');
  const total = totalBytes(paths);
  let bytes = 0;
  return read((more) => progress.update((bytes += more), total)).finally(() => progress.stop());
}

function rejectionsText({ events }: FoldedEvents, examples: readonly RejectedFileEvent[]): string {
  const reasons = Object.entries(events.rejected).sort((a, b) => b[1] - a[1]);
  const total = reasons.reduce((sum, [, count]) => sum + count, 0);
  const read = total + events.accepted + events.duplicate + (events.ignored ?? 0);
  const lines = reasons.flatMap(([reason, count]) => [
    `  ${reason}: ${count.toLocaleString('en')}`,
    ...examples
      .filter((example) => example.reason === reason)
      .flatMap(({ origin, message, text }) => [
        `    ${origin}: ${message}`,
        ...(text === '' ? [] : [`      ${excerpt(text.replaceAll('\t', ' '), 160)}`]),
      ]),
  ]);
  return `warning: rejected ${total.toLocaleString('en')} of ${counted(read, 'event')}:\n${lines.join('\n')}\n`;
}

/**
 * Folds the files named on a command line. Progress and rejections go to standard error, and
 * input without a usable event is an InputError. Also returns the first rejections of each reason.
 */
export async function foldEventFiles(
  settings: EventSettings,
  paths: readonly string[],
  now: () => number = Date.now,
): Promise<FoldedEvents & { readonly examples: readonly RejectedFileEvent[] }> {
  if (settings.experiments.length === 0)
    throw new InputError('The configuration has no experiments.');
  const repeated = paths.find((path, index) => paths.indexOf(path) !== index);
  if (repeated === STANDARD_INPUT) throw new InputError('Standard input can be read only once.');
  if (repeated !== undefined) {
    process.stderr.write(
      `warning: ${displayName(repeated)} is named twice, so its outcomes without an id count twice.\n`,
    );
  }
  const sources = sourcesOf(settings);
  const broad = sources.findIndex(({ where, envelope }) => where.length === 0 && envelope === null);
  if (broad >= 0 && broad < sources.length - 1) {
    process.stderr.write(
      `warning: source ${broad + 1} has no where, and a file has no topics, so the sources after it read nothing. Give it a where.\n`,
    );
  }
  const examples: RejectedFileEvent[] = [];
  const shown = new Map<string, number>();
  const folded = await withProgress(paths, (onBytes) =>
    foldFiles(settings, paths, {
      now,
      onBytes,
      onRejection(rejected) {
        const before = shown.get(rejected.reason) ?? 0;
        if (before < EXAMPLES_PER_REASON) examples.push(rejected);
        shown.set(rejected.reason, before + 1);
      },
    }),
  );

  if (examples.length > 0) process.stderr.write(rejectionsText(folded, examples));
  if (folded.events.accepted === 0) {
    const cause = examples.length > 0 ? 'no usable event' : 'no event';
    const matching = hasSources(settings) ? ' that matches a source' : '';
    const ended = settings.experiments.some(({ periods }) => typeof periods.end === 'number');
    const when = folded.events.ignored ? matching + (ended ? ' from before periods.end' : '') : '';
    throw new InputError(`There is ${cause}${when} in ${paths.map(displayName).join(', ')}.`);
  }
  return { ...folded, examples };
}

/** What the events lack, where that would otherwise pass for an empty result or for zeros. */
export function describeGaps({ experiment, cells, blankCells }: FoldedExperiment): string[] {
  const start = cells.findIndex(hasAssignments);
  if (start < 0) return ['there are no assignments, so there are no estimates.'];
  const running = cells.slice(start);
  if (!running.some(hasOutcomes)) {
    return ['there are no outcomes from the first assignment on, so there are no estimates.'];
  }
  const units = experiment.units.length;
  return experiment.outcomes.flatMap((name, outcome) => {
    const seen = running.some(({ counts }) =>
      counts.subarray(outcome * units, (outcome + 1) * units).some((count) => count > 0),
    );
    if (!seen)
      return [`no event has the outcome ${quote(name)}: check the metric's from and where.`];
    const summed = experiment.metrics.some(
      (each) => each.kind === 'sum' && outcomeName(each) === name,
    );
    if (!summed || blankCells[outcome] === 0) return [];
    return [
      `${quote(name)} is empty in ${counted(blankCells[outcome], 'cell')}. An empty value is no event, and a sum of no events is 0. If it means "not measured", use kind: reading.`,
    ];
  });
}
