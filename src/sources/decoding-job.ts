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
import type { RecordParts } from '../events/surroundings.js';
import type { Entries } from '../events/version-list.js';

/** One event's JSON, or its bytes in Confluent's wire format. Null is a log's tombstone. */
export type EventText = string | Buffer | null;

export interface Decoded {
  readonly batch: FoldableBatch;
  /** `index` is the position among the texts. */
  readonly rejections: readonly (Rejection & { index: number })[];
}

/** Texts end to end: one long string is copied far faster than many short ones. */
interface Joined {
  readonly joined: string | Uint8Array;
  /** -1 for null. */
  readonly lengths: Int32Array;
}

export interface Job {
  readonly texts: Joined;
  /** `topics` holds positions in `names`, and -1 for a text that is no Kafka record. */
  readonly parts: {
    readonly names: readonly string[];
    readonly topics: Int32Array;
    readonly keys: Joined;
    readonly headers: Joined;
    readonly timestamps: Float64Array;
  } | null;
  readonly now: number;
}

/** By text, where the rules read more of a record than its value. */
export type PartsOfTexts = readonly (RecordParts | null)[] | null;

/** Experiments go by their position in the configuration. */
export interface Reply
  extends Pick<FoldableBatch, 'usable' | 'ignored' | 'leftOut'>, Pick<Decoded, 'rejections'> {
  readonly rows: FoldableEvents['rows'] | undefined;
  /** Experiment, period, first row and what it has, end to end. */
  readonly periods: Int32Array;
  /** By position among the periods, where there are any. */
  readonly valueless: ReadonlyMap<number, ReadonlySet<string>>;
  readonly notes: ReadonlyMap<number, Map<string, number>>;
  readonly versions: readonly { readonly experiment: number; readonly entries: Entries }[];
  readonly blanks: readonly (Omit<Blank, 'experiment'> & { experiment: number })[];
}

const PERIOD_WIDTH = 4;
const [HAS_ASSIGNMENTS, HAS_OUTCOMES, HAS_IDS] = [1, 2, 4];

export function decodeTexts(
  decoder: EventDecoder,
  texts: readonly EventText[],
  parts: PartsOfTexts = null,
): Decoded {
  const batch = new EventBatch();
  const rejections = [];
  for (let index = 0; index < texts.length; index++) {
    const rejection = decoder.decodeText(texts[index], batch, parts?.[index]);
    if (rejection) rejections.push({ index, ...rejection });
  }
  return { batch, rejections };
}

function join(texts: readonly EventText[]): Joined {
  const lengthsOf = (parts: readonly EventText[]): Int32Array =>
    new Int32Array(parts.map((part) => part?.length ?? -1));
  if (texts.every((text) => typeof text === 'string'))
    return { joined: texts.join(''), lengths: lengthsOf(texts) };
  const parts = texts.map((text) => (typeof text === 'string' ? Buffer.from(text) : text));
  return {
    joined: Buffer.concat(parts.filter((part) => part !== null)),
    lengths: lengthsOf(parts),
  };
}

function bytesOf({ joined }: Joined): Buffer {
  return typeof joined === 'string'
    ? Buffer.from(joined)
    : Buffer.from(joined.buffer, joined.byteOffset, joined.length);
}

function split<Part>(
  { lengths }: Joined,
  cut: (from: number, until: number) => Part,
): (Part | null)[] {
  const parts: (Part | null)[] = [];
  for (let index = 0, at = 0; index < lengths.length; index++) {
    parts.push(lengths[index] < 0 ? null : cut(at, (at += lengths[index])));
  }
  return parts;
}

function splitBytes(packed: Joined): (Buffer | null)[] {
  const whole = bytesOf(packed);
  return split(packed, (from, until) => whole.subarray(from, until));
}

function splitTexts(packed: Joined): EventText[] {
  if (typeof packed.joined !== 'string' && !isAscii(packed.joined)) return splitBytes(packed);
  const whole =
    typeof packed.joined === 'string' ? packed.joined : bytesOf(packed).toString('latin1');
  return split(packed, (from, until) => whole.slice(from, until));
}

export function packJob(texts: readonly EventText[], parts: PartsOfTexts, now: number): Job {
  const names = [...new Set(parts?.map((each) => each?.topic))].filter(
    (name) => name !== undefined,
  );
  return {
    texts: join(texts),
    parts: parts && {
      names,
      topics: new Int32Array(parts.map((each) => (each ? names.indexOf(each.topic) : -1))),
      keys: join(parts.map((each) => each?.key ?? null)),
      headers: join(parts.map((each) => each?.headers ?? null)),
      timestamps: new Float64Array(parts.map((each) => each?.timestamp ?? -1)),
    },
    now,
  };
}

export function unpackJob({ texts, parts }: Job): [EventText[], PartsOfTexts] {
  if (parts === null) return [splitTexts(texts), null];
  const { names, topics, timestamps } = parts;
  const headers = splitBytes(parts.headers);
  const partsOf = (key: Buffer | null, at: number): RecordParts | null =>
    topics[at] < 0
      ? null
      : { topic: names[topics[at]], key, headers: headers[at], timestamp: timestamps[at] };
  return [splitTexts(texts), splitBytes(parts.keys).map(partsOf)];
}

export function packReply(
  { batch, rejections }: Decoded,
  experiments: readonly ExperimentRules[],
): Reply {
  const periods = new Int32Array(PERIOD_WIDTH * batch.periods.length);
  const valueless = new Map<number, ReadonlySet<string>>();
  const notes = new Map<number, Map<string, number>>();
  batch.periods.forEach((events, index) => {
    const { experiment, period, firstRow, hasAssignments, hasOutcomes, hasIds } = events;
    const has =
      (hasAssignments ? HAS_ASSIGNMENTS : 0) |
      (hasOutcomes ? HAS_OUTCOMES : 0) |
      (hasIds ? HAS_IDS : 0);
    periods.set([experiments.indexOf(experiment), period, firstRow, has], PERIOD_WIDTH * index);
    if (events.valueless.size > 0) valueless.set(index, events.valueless);
    if (events.notes !== null) notes.set(index, events.notes);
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
    notes,
    versions: batch.versions.map(({ experiment, entries }) => ({
      experiment: experiments.indexOf(experiment),
      entries,
    })),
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
      notes: reply.notes.get(at / PERIOD_WIDTH) ?? null,
      rows,
    });
  }
  const blanks = reply.blanks.map((blank) => ({
    ...blank,
    experiment: experiments[blank.experiment],
  }));
  const versions = reply.versions.map((each) => ({
    ...each,
    experiment: experiments[each.experiment],
  }));
  return { batch: { usable, ignored, leftOut, periods, versions, blanks }, rejections };
}
