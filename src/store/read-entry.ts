/** Records read by the rules: the same whether they have just come, or come from the journal. */
import { EventBatch } from '../events/batch.js';
import type { EventDecoder } from '../events/decoder.js';
import type { Rejection } from '../events/rejection.js';
import { Counts } from './counters.js';
import type { RawRecord, Run } from './journal/records.js';

/** The records of one entry of the journal, read. */
export interface ReadEntry {
  readonly batch: EventBatch;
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

export function readEntry(decoder: EventDecoder, runs: readonly Run[]): ReadEntry {
  const batch = new EventBatch();
  const counts = new Counts();
  const rejected: Refused[] = [];
  let index = 0;
  for (const run of runs) {
    for (const record of run.records) {
      const rejection = decoder.decodeText(record.value, batch);
      if (rejection !== null) {
        rejected.push({ index, run, record, rejection });
        counts.add(`rejected:${rejection.reason}`, 1);
      }
      index++;
    }
  }
  counts.add('accepted', batch.usable).add('ignored', batch.ignored);
  return { batch, counts, rejected };
}
