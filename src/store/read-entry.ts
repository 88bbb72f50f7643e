/** Records read by the rules: the same whether they have just come, or come from the journal. */
import { setImmediate } from 'node:timers/promises';
import type { FoldableBatch } from '../events/batch.js';
import type { Rejection } from '../events/rejection.js';
import { partsReadBy, type Rules } from '../events/rules.js';
import type { RecordParts } from '../events/surroundings.js';
import {
  decodeTexts,
  type Decoded,
  type EventText,
  type PartsOfTexts,
} from '../sources/decoding-job.js';
import { Counts } from './counters.js';
import type { RawRecord, Run } from './journal/records.js';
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
  readonly run: Run;
  readonly record: RawRecord;
  readonly rejection: Rejection;
}

/** Fewer records are read without giving the event loop a turn, and are not worth a thread. */
const RECORDS_PER_TURN = 1000;
/** The entries that may be under way at once. */
const READ_AHEAD = 6;

/** Reads entries in order. A `backlog`, of Kafka or of the journal, may use another thread. */
export async function* readInTurns(
  { decoder, pool, rules }: Edition,
  entries: readonly { readonly runs: readonly Run[] }[],
  { backlog }: { readonly backlog: boolean },
): AsyncGenerator<ReadEntry> {
  const underWay: Promise<ReadEntry>[] = [];
  let sinceTurn = 0;
  for (const { runs } of entries) {
    if (sinceTurn >= RECORDS_PER_TURN) sinceTurn = await setImmediate(0);
    const texts: EventText[] = [];
    for (const { records } of runs) for (const { value } of records) texts.push(value);
    sinceTurn += texts.length;
    const shared = backlog && texts.length >= RECORDS_PER_TURN;
    const parts = partsOf(runs, rules);
    const decoding = shared
      ? pool.decode(texts, parts)
      : Promise.resolve(decodeTexts(decoder, texts, parts));
    underWay.push(decoding.then((decoded) => entryOf(runs, decoded)));
    yield* underWay.splice(0, underWay.length - READ_AHEAD);
  }
  yield* underWay;
}

/** Only what the rules read, as cutting out a key costs more than placing its event. */
export function partsOf(runs: readonly Run[], rules: Rules): PartsOfTexts {
  const read = partsReadBy(rules);
  if (read.size === 0) return null;
  const [hasKey, hasHeaders, hasTime] = [
    read.has('key'),
    read.has('headers'),
    read.has('timestamp'),
  ];
  const parts: (RecordParts | null)[] = [];
  for (const { source: topic, partition, records } of runs) {
    const common = partition === null ? null : { topic };
    for (const record of records) {
      if (common === null || !(hasKey || hasHeaders || hasTime)) parts.push(common);
      else {
        const key = hasKey ? record.key : null;
        parts.push({
          topic,
          key,
          headers: hasHeaders ? record.headers : null,
          timestamp: record.timestamp,
        });
      }
    }
  }
  return parts;
}

function entryOf(runs: readonly Run[], { batch, rejections }: Decoded): ReadEntry {
  const counts = new Counts().add('accepted', batch.usable).add('ignored', batch.ignored);
  let [at, start] = [0, 0];
  const rejected = rejections.map((rejection): Refused => {
    const { index } = rejection;
    while (index >= start + runs[at].records.length) start += runs[at++].records.length;
    for (const reason of [rejection.reason, ...(rejection.others ?? [])])
      counts.add(`rejected:${reason}`, 1);
    return { index, run: runs[at], record: runs[at].records[index - start], rejection };
  });
  return { batch, counts, rejected };
}
