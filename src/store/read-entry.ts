/** Records read by the rules: the same whether they have just come, or come from the journal. */
import { setImmediate } from 'node:timers/promises';
import type { FoldableBatch } from '../events/folding/batch.js';
import type { Rejection } from '../events/rejection.js';
import { eventsIn, decodeInput, type Decoded, type Input } from '../sources/decoding-job.js';
import type { LogRecord } from '../sources/record-sink.js';
import { Counts } from './counters.js';
import type { RecordRun } from './journal/records.js';
import type { Edition } from './state.js';

/** The records of one entry of the journal, read. */
export interface ReadEntry {
  readonly batch: FoldableBatch;
  /** Every usable event is counted as accepted: only folding finds the duplicates. */
  readonly counts: Counts;
  readonly rejected: Refused[];
}

export interface Refused {
  /** Its position in the entry. */
  readonly index: number;
  readonly run: RecordRun;
  readonly record: LogRecord;
  readonly rejection: Rejection;
}

/** Fewer records are read without giving the event loop a turn, and are not worth a thread. */
const RECORDS_PER_TURN = 1000;
/** The entries that may be under way at once. */
const READ_AHEAD = 12;

export interface ReadOptions {
  /** Records of Kafka or of the journal, which may use another thread. */
  readonly backlog: boolean;
  /**
   * Until it resolves, only another thread reads. This one may be inside a commit, and would keep
   * other replicas waiting for the store's lock.
   */
  readonly due?: Promise<void>;
}

/** Reads entries in order. */
export async function* readInTurns(
  { decoder, pool }: Edition,
  entries: readonly { readonly runs: readonly RecordRun[] }[],
  { backlog, due }: ReadOptions,
): AsyncGenerator<ReadEntry> {
  const underWay: Promise<ReadEntry>[] = [];
  let sinceTurn = 0;
  let isDue = due === undefined;
  const fallingDue = due?.then(() => (isDue = true));
  for (const { runs } of entries) {
    if (sinceTurn >= RECORDS_PER_TURN) sinceTurn = await setImmediate(0);
    const input = inputOf(runs);
    const count = eventsIn(input);
    sinceTurn += count;
    const isPooled = backlog && count >= RECORDS_PER_TURN;
    if (!isPooled && !isDue) await fallingDue;
    while (!isDue && !pool.hasRoom) await Promise.race([fallingDue, pool.nextRoom()]);
    const decoding = isPooled ? pool.decode(input) : Promise.resolve(decodeInput(decoder, input));
    underWay.push(decoding.then((decoded) => entryOf(runs, decoded)));
    yield* underWay.splice(0, underWay.length - READ_AHEAD);
  }
  yield* underWay;
}

export function inputOf(runs: readonly RecordRun[]): Input {
  return {
    runs: runs.map(({ source, partition, records }) => ({
      topic: partition === null ? null : source,
      records,
    })),
  };
}

function entryOf(runs: readonly RecordRun[], { batch, rejections }: Decoded): ReadEntry {
  const counts = new Counts().add('accepted', batch.usable).add('ignored', batch.ignored);
  let [at, start] = [0, 0];
  const rejected = rejections.map((rejection): Refused => {
    const { index } = rejection;
    while (index >= start + runs[at].records.length) start += runs[at++].records.length;
    for (const reason of [rejection.reason, ...(rejection.others ?? [])])
      counts.add(`rejected:${reason}`, 1);
    return { index, run: runs[at], record: runs[at].records.record(index - start), rejection };
  });
  return { batch, counts, rejected };
}
