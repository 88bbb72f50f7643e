/** Decoding many records at once, and the plain forms in which that crosses between threads. */
import type { EventDecoder } from '../events/decoder.js';
import {
  EventBatch,
  NO_OUTCOMES,
  type Blank,
  type FoldableBatch,
  type FoldableEvents,
} from '../events/folding/batch.js';
import type { RecordParts } from '../events/mapping/surroundings.js';
import type { Rejection } from '../events/rejection.js';
import type { ExperimentRules } from '../events/rules.js';
import { ByteSpan } from '../events/shapes/span.js';
import type { VersionEntries } from '../events/versions/version-list.js';
import { ABSENT, HEADERS, KEY, RecordList, VALUE, type RecordColumns } from './record-list.js';

interface Run<Records> {
  /** Null for records that are not from Kafka. */
  readonly topic: string | null;
  readonly records: Records;
}

/** The JSON of a file's events, or records as they came. */
export type Input =
  { readonly texts: readonly string[] } | { readonly runs: readonly Run<RecordList>[] };

export interface Decoded {
  readonly batch: FoldableBatch;
  /** `index` is the position in the input. */
  readonly rejections: readonly (Rejection & { index: number })[];
}

export interface DecodingJob {
  /** One long string is copied far faster than many short ones. */
  readonly input:
    | { readonly joined: string; readonly lengths: Int32Array }
    | { readonly runs: readonly Run<RecordColumns>[] };
  readonly now: number;
}

/** Experiments go by their position in the configuration. */
export interface Reply
  extends Pick<FoldableBatch, 'usable' | 'ignored' | 'leftOut'>, Pick<Decoded, 'rejections'> {
  readonly rows: FoldableEvents['rows'] | undefined;
  /** Experiment, period, first row, what it has and its number of ids, end to end. */
  readonly periods: Int32Array;
  /** By position among the periods, where there are any. */
  readonly valueless: ReadonlyMap<number, ReadonlySet<string>>;
  readonly notes: ReadonlyMap<number, Map<string, number>>;
  readonly versions: readonly { readonly experiment: number; readonly entries: VersionEntries }[];
  readonly blanks: readonly (Omit<Blank, 'experiment'> & { experiment: number })[];
}

const PERIOD_WIDTH = 5;
const [HAS_ASSIGNMENTS, HAS_OUTCOMES] = [1, 2];

/** Moves along a run. A part is cut out only when a path asks for it, as that is dear. */
class PartsOfRecord implements RecordParts {
  index = 0;

  constructor(
    readonly topic: string,
    private readonly records: RecordList,
  ) {}

  get key(): Buffer | null {
    return this.records.part(this.index, KEY);
  }

  get headers(): Buffer | null {
    return this.records.part(this.index, HEADERS);
  }

  get timestamp(): number {
    return this.records.timestampOf(this.index);
  }
}

export function eventsIn(input: Input): number {
  if ('texts' in input) return input.texts.length;
  return input.runs.reduce((sum, { records }) => sum + records.length, 0);
}

export function decodeInput(decoder: EventDecoder, input: Input): Decoded {
  const batch = new EventBatch(eventsIn(input));
  const rejections: (Rejection & { index: number })[] = [];
  let index = 0;
  const decode = (value: ByteSpan | string | null, parts: RecordParts | null): void => {
    const rejection = decoder.decodeText(value, batch, parts);
    if (rejection) rejections.push({ index, ...rejection });
    index++;
  };
  if ('texts' in input) for (const text of input.texts) decode(text, null);
  else {
    for (const { topic, records } of input.runs) {
      const [value, parts] = [
        new ByteSpan(records.payload),
        new PartsOfRecord(topic ?? '', records),
      ];
      for (; parts.index < records.length; parts.index++) {
        const size = records.sizeOf(parts.index, VALUE);
        value.start = records.startOf(parts.index, VALUE);
        value.end = value.start + size;
        decode(size === ABSENT ? null : value, topic === null ? null : parts);
      }
    }
  }
  return { batch, rejections };
}

export function packJob(input: Input, now: number): DecodingJob {
  if ('runs' in input) {
    const runs = input.runs.map(({ topic, records }) => ({ topic, records: records.toColumns() }));
    return { input: { runs }, now };
  }
  const { texts } = input;
  const lengths = new Int32Array(texts.map(({ length }) => length));
  return { input: { joined: texts.join(''), lengths }, now };
}

/** The memory that moves to the other thread with a job, in place of being copied. */
export function memoryOf({ input }: DecodingJob): ArrayBuffer[] {
  if (!('runs' in input)) return [];
  return input.runs.flatMap(({ records: { bytes, spans, places } }) =>
    [bytes, spans, places].map(({ buffer }) => buffer as ArrayBuffer),
  );
}

export function unpackJob({ input }: DecodingJob): Input {
  if ('runs' in input) {
    return {
      runs: input.runs.map(({ topic, records }) => ({ topic, records: new RecordList(records) })),
    };
  }
  let at = 0;
  return { texts: Array.from(input.lengths, (length) => input.joined.slice(at, (at += length))) };
}

export function packReply(
  { batch, rejections }: Decoded,
  experiments: readonly ExperimentRules[],
): Reply {
  const periods = new Int32Array(PERIOD_WIDTH * batch.periods.length);
  const valueless = new Map<number, ReadonlySet<string>>();
  const notes = new Map<number, Map<string, number>>();
  batch.periods.forEach((events, index) => {
    const { experiment, period, firstRow, hasAssignments, hasOutcomes, ids } = events;
    const has = (hasAssignments ? HAS_ASSIGNMENTS : 0) | (hasOutcomes ? HAS_OUTCOMES : 0);
    periods.set(
      [experiments.indexOf(experiment), period, firstRow, has, ids],
      PERIOD_WIDTH * index,
    );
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
      ids: packed[at + 4],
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
