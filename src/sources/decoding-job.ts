/** Decoding a run of JSON texts, and the plain forms in which that crosses between threads. */
import { isAscii } from 'node:buffer';
import {
  EventBatch,
  NO_OUTCOMES,
  type Blank,
  type FoldableBatch,
  type FoldableEvents,
} from '../events/batch.js';
import type { EventDecoder } from '../events/decoder.js';
import type { Rejection } from '../events/rejection.js';
import type { ExperimentRules } from '../events/rules.js';

/** One event's JSON. Null is a log's tombstone. */
export type EventText = string | Buffer | null;

export interface Decoded {
  readonly batch: FoldableBatch;
  /** `index` is the position among the texts. */
  readonly rejections: readonly (Rejection & { index: number })[];
}

/** Texts end to end: one long string is copied far faster than many short ones. */
export interface Job {
  readonly joined: string | Uint8Array;
  /** -1 for a tombstone. */
  readonly lengths: Int32Array;
  readonly now: number;
}

/** Experiments go by their position in the configuration. */
export interface Reply
  extends Pick<FoldableBatch, 'usable' | 'ignored' | 'leftOut'>, Pick<Decoded, 'rejections'> {
  readonly rows: FoldableEvents['rows'] | undefined;
  /** Experiment, period, first row and what it has, end to end. */
  readonly periods: Int32Array;
  /** By position among the periods, where there are any. */
  readonly valueless: ReadonlyMap<number, ReadonlySet<string>>;
  readonly blanks: readonly (Omit<Blank, 'experiment'> & { experiment: number })[];
}

const PERIOD_WIDTH = 4;
const [HAS_ASSIGNMENTS, HAS_OUTCOMES, HAS_IDS] = [1, 2, 4];

export function decodeTexts(decoder: EventDecoder, texts: readonly EventText[]): Decoded {
  const batch = new EventBatch();
  const rejections = [];
  for (let index = 0; index < texts.length; index++) {
    const rejection = decoder.decodeText(texts[index], batch);
    if (rejection) rejections.push({ index, ...rejection });
  }
  return { batch, rejections };
}

export function packJob(texts: readonly EventText[], now: number): Job {
  const lengthsOf = (parts: readonly EventText[]): Int32Array =>
    new Int32Array(parts.map((part) => part?.length ?? -1));
  if (texts.every((text) => typeof text === 'string'))
    return { joined: texts.join(''), lengths: lengthsOf(texts), now };
  const parts = texts.map((text) => (typeof text === 'string' ? Buffer.from(text) : text));
  return {
    joined: Buffer.concat(parts.filter((part) => part !== null)),
    lengths: lengthsOf(parts),
    now,
  };
}

export function unpackJob({ joined, lengths }: Job): EventText[] {
  let whole =
    typeof joined === 'string'
      ? joined
      : Buffer.from(joined.buffer, joined.byteOffset, joined.length);
  if (typeof whole !== 'string' && isAscii(whole)) whole = whole.toString('latin1');
  const texts: EventText[] = [];
  for (let index = 0, at = 0; index < lengths.length; index++) {
    if (lengths[index] < 0) texts.push(null);
    else if (typeof whole === 'string') texts.push(whole.slice(at, (at += lengths[index])));
    else texts.push(whole.subarray(at, (at += lengths[index])));
  }
  return texts;
}

export function packReply(
  { batch, rejections }: Decoded,
  experiments: readonly ExperimentRules[],
): Reply {
  const periods = new Int32Array(PERIOD_WIDTH * batch.periods.length);
  const valueless = new Map<number, ReadonlySet<string>>();
  batch.periods.forEach((events, index) => {
    const { experiment, period, firstRow, hasAssignments, hasOutcomes, hasIds } = events;
    const has =
      (hasAssignments ? HAS_ASSIGNMENTS : 0) |
      (hasOutcomes ? HAS_OUTCOMES : 0) |
      (hasIds ? HAS_IDS : 0);
    periods.set([experiments.indexOf(experiment), period, firstRow, has], PERIOD_WIDTH * index);
    if (events.valueless.size > 0) valueless.set(index, events.valueless);
  });
  const blanks = batch.blanks.map((blank) => ({
    ...blank,
    experiment: experiments.indexOf(blank.experiment),
  }));
  const { usable, ignored, leftOut } = batch;
  return {
    usable,
    ignored,
    leftOut,
    rows: batch.periods.at(0)?.rows,
    periods,
    valueless,
    blanks,
    rejections,
  };
}

export function unpackReply(reply: Reply, experiments: readonly ExperimentRules[]): Decoded {
  const { usable, ignored, leftOut, rows, periods: packed, rejections } = reply;
  const periods: FoldableEvents[] = [];
  for (let at = 0; rows !== undefined && at < packed.length; at += PERIOD_WIDTH) {
    periods.push({
      experiment: experiments[packed[at]],
      period: packed[at + 1],
      firstRow: packed[at + 2],
      hasAssignments: (packed[at + 3] & HAS_ASSIGNMENTS) !== 0,
      hasOutcomes: (packed[at + 3] & HAS_OUTCOMES) !== 0,
      hasIds: (packed[at + 3] & HAS_IDS) !== 0,
      valueless: reply.valueless.get(at / PERIOD_WIDTH) ?? NO_OUTCOMES,
      rows,
    });
  }
  const blanks = reply.blanks.map((blank) => ({
    ...blank,
    experiment: experiments[blank.experiment],
  }));
  return { batch: { usable, ignored, leftOut, periods, blanks }, rejections };
}
