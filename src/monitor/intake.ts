/** Turns what a source delivers into a write for the store. */
import { setImmediate } from 'node:timers/promises';
import { inspect } from 'node:util';
import { EventBatch } from '../events/batch.js';
import type { EventDecoder } from '../events/decoder.js';
import type { Rejection } from '../events/rejection.js';
import type { RecordBatch } from '../sources/record-sink.js';
import type { Write } from '../store/commit.js';
import type { Rejected } from '../store/rejections.js';
import type { IngestResult } from './monitor.js';

/** A large request gives way to scrapes and heartbeats after this many events. */
const EVENTS_PER_TURN = 5000;

export function decodeLog(
  decoder: EventDecoder,
  batches: readonly RecordBatch[],
  now: number,
): Write {
  const batch = new EventBatch();
  const rejected: Rejected[] = [];
  for (const { topic, partition, records } of batches) {
    for (const { offset, value } of records) {
      const rejection = decoder.decodeText(value, batch);
      if (rejection === null) continue;
      rejected.push(toKeep(rejection, value ?? '', `kafka:${topic}/${partition}@${offset}`, now));
    }
  }
  const moves = batches.map(({ topic, partition, expected, next }) => ({
    topic,
    partition,
    expected,
    next,
  }));
  return { batch, rejected, moves };
}

export async function decodeEvents(
  decoder: EventDecoder,
  events: readonly unknown[],
  origin: string,
  now: number,
): Promise<{ write: Write; reasons: IngestResult['rejected'] }> {
  const batch = new EventBatch();
  const rejected: Rejected[] = [];
  const reasons = [];
  for (const [index, event] of events.entries()) {
    if (index > 0 && index % EVENTS_PER_TURN === 0) await setImmediate();
    const isText = typeof event === 'string' || Buffer.isBuffer(event);
    const rejection = isText ? decoder.decodeText(event, batch) : decoder.decodeValue(event, batch);
    if (rejection === null) continue;
    rejected.push(toKeep(rejection, isText ? event : textOf(event), `${origin}#${index + 1}`, now));
    reasons.push({ index, reason: rejection.reason, message: rejection.message });
  }
  return { write: { batch, rejected }, reasons };
}

/** Of an event that was partly used, only the rest is kept, so that resending counts nothing twice. */
export function toKeep(
  rejection: Rejection,
  event: string | Buffer,
  origin: string,
  at: number,
): Rejected {
  const { reason, message, remainder } = rejection;
  const record = Buffer.from(remainder ?? event);
  return { at, reason, message, origin, record, partial: remainder !== undefined };
}

function textOf(value: unknown): string {
  try {
    const text = JSON.stringify(value, (_, field: unknown) =>
      typeof field === 'bigint' ? String(field) : field,
    );
    return text ?? inspect(value);
  } catch {
    // A program may pass what JSON cannot hold, such as a cycle.
    return inspect(value);
  }
}
