/** Decoding a run of JSON texts, and the plain forms in which that crosses between threads. */
import {
  EventBatch,
  type Blank,
  type FoldableBatch,
  type FoldableEvents,
} from '../events/batch.js';
import type { EventDecoder } from '../events/decoder.js';
import type { Rejection } from '../events/rejection.js';
import type { ExperimentRules } from '../events/rules.js';

export interface Decoded {
  readonly batch: FoldableBatch;
  /** `index` is the position among the texts. */
  readonly rejections: readonly (Pick<Rejection, 'reason' | 'message'> & { index: number })[];
}

/** Texts end to end: one long string is copied far faster than many short ones. */
export interface Job {
  readonly joined: string;
  readonly lengths: Int32Array;
  readonly now: number;
}

/** Experiments go by their position in the configuration. */
export interface Reply
  extends Pick<FoldableBatch, 'usable' | 'ignored' | 'leftOut'>, Pick<Decoded, 'rejections'> {
  readonly rows: FoldableEvents['rows'] | undefined;
  /** Experiment, period and first row, end to end. */
  readonly periods: Int32Array;
  readonly blanks: readonly (Omit<Blank, 'experiment'> & { experiment: number })[];
}

export function decodeTexts(decoder: EventDecoder, texts: readonly string[]): Decoded {
  const batch = new EventBatch();
  const rejections = [];
  for (let index = 0; index < texts.length; index++) {
    const rejection = decoder.decodeText(texts[index], batch);
    if (rejection) rejections.push({ index, reason: rejection.reason, message: rejection.message });
  }
  return { batch, rejections };
}

export function packJob(texts: readonly string[], now: number): Job {
  return { joined: texts.join(''), lengths: new Int32Array(texts.map((text) => text.length)), now };
}

export function unpackJob({ joined, lengths }: Job): string[] {
  const texts = [];
  for (let index = 0, at = 0; index < lengths.length; index++) {
    texts.push(joined.slice(at, (at += lengths[index])));
  }
  return texts;
}

export function packReply(
  { batch, rejections }: Decoded,
  experiments: readonly ExperimentRules[],
): Reply {
  const periods = new Int32Array(3 * batch.periods.length);
  batch.periods.forEach(({ experiment, period, firstRow }, index) =>
    periods.set([experiments.indexOf(experiment), period, firstRow], 3 * index),
  );
  const blanks = batch.blanks.map((blank) => ({
    ...blank,
    experiment: experiments.indexOf(blank.experiment),
  }));
  const { usable, ignored, leftOut } = batch;
  return { usable, ignored, leftOut, rows: batch.periods.at(0)?.rows, periods, blanks, rejections };
}

export function unpackReply(reply: Reply, experiments: readonly ExperimentRules[]): Decoded {
  const { usable, ignored, leftOut, rows, periods: packed, rejections } = reply;
  const periods: FoldableEvents[] = [];
  for (let at = 0; rows !== undefined && at < packed.length; at += 3) {
    periods.push({
      experiment: experiments[packed[at]],
      period: packed[at + 1],
      firstRow: packed[at + 2],
      rows,
    });
  }
  const blanks = reply.blanks.map((blank) => ({
    ...blank,
    experiment: experiments[blank.experiment],
  }));
  return { batch: { usable, ignored, leftOut, periods, blanks }, rejections };
}
