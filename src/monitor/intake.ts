/** Turns what a source delivers into a write for the store. */
import { setImmediate } from 'node:timers/promises';
import { jsonOf } from '../events/formats/json.js';
import { RecordList, RecordListBuilder } from '../sources/record-list.js';
import type { RecordBatch } from '../sources/record-sink.js';
import { Write } from '../store/write.js';

/** A large request gives way to scrapes and heartbeats after this many events. */
const EVENTS_PER_TURN = 5000;

export function writeOfLog(batches: readonly RecordBatch[], at: number): Write {
  return new Write(
    batches.map(({ topic, partition, records }) => ({
      source: topic,
      partition,
      at,
      records: RecordList.of(records),
    })),
    {
      moves: batches.map(({ topic, partition, expected, next }) => ({
        topic,
        partition,
        expected,
        next,
      })),
    },
  );
}

/** An object is read from its JSON, as that is all that a rebuild will have of it. */
export async function writeOfEvents(
  events: readonly unknown[],
  source: string,
  at: number,
  listed = Infinity,
): Promise<Write> {
  const records = new RecordListBuilder(events.length);
  for (const event of events) {
    const isText = typeof event === 'string' || Buffer.isBuffer(event);
    records.add({ offset: records.length + 1, value: isText ? event : jsonOf(event) });
    if (records.length % EVENTS_PER_TURN === 0) await setImmediate();
  }
  return new Write([{ source, partition: null, at, records: records.finish() }], { listed });
}
