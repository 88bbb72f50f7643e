import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  committedRecords,
  offsetAfter,
  type FetchedRecord,
} from '../../../src/sources/kafka/fetched.js';

type Step = { producer: number; action: 'plain' | 'write' | 'commit' | 'abort' };

/** A log of interleaved transactions, with the broker's list of aborted ones in order of their end. */
function logOf(steps: Step[]) {
  const messages: FetchedRecord[] = [];
  const aborted: { producerId: string; firstOffset: string; lastOffset: number }[] = [];
  const committed: number[] = [];
  const open = new Map<number, number[]>();
  const closing = [0, 1, 2].map((producer): Step => ({ producer, action: 'abort' }));
  for (const { producer, action } of [...steps, ...closing]) {
    const [offset, producerId, written] = [messages.length, String(producer), open.get(producer)];
    const isControlRecord = action === 'commit' || action === 'abort';
    if (isControlRecord && !written) continue;
    messages.push({
      offset: String(offset),
      key: Buffer.from([0, 0, 0, action === 'commit' ? 1 : 0]),
      value: null,
      timestamp: '0',
      isControlRecord,
      batchContext: {
        firstOffset: String(offset),
        lastOffsetDelta: 0,
        producerId,
        inTransaction: action !== 'plain',
      },
    });
    if (action === 'plain') committed.push(offset);
    if (action === 'write') open.set(producer, [...(written ?? []), offset]);
    if (action === 'commit') committed.push(...written!);
    if (action === 'abort')
      aborted.push({ producerId, firstOffset: String(written![0]), lastOffset: offset });
    if (isControlRecord) open.delete(producer);
  }
  const fetch = (from: number, to: number) => ({
    topic: 'events',
    partition: 0,
    lastStableOffset: String(messages.length),
    messages: messages.slice(from, to),
    abortedTransactions: aborted.filter(
      (each) => each.lastOffset >= from && Number(each.firstOffset) < to,
    ),
  });
  return { fetch, end: messages.length, committed: committed.sort((a, b) => a - b) };
}

describe('a fetched partition', () => {
  it('yields exactly the committed records, wherever the fetches are cut', () => {
    const step = fc.record({
      producer: fc.nat(2),
      action: fc.constantFrom('plain', 'write', 'write', 'write', 'commit', 'abort'),
    });
    const steps = fc.array(step, { maxLength: 40, size: 'max' });
    fc.assert(
      fc.property(steps, fc.integer({ min: 1, max: 20 }), (steps, size) => {
        const { fetch, end, committed } = logOf(steps);
        const read: number[] = [];
        for (let from = 0; from < end;) {
          const fetched = fetch(from, from + size);
          read.push(...committedRecords(fetched, from).map(({ offset }) => Number(offset)));
          from = offsetAfter(fetched, from);
        }
        expect(read).toEqual(committed);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  const plain = logOf(Array(3).fill({ producer: 0, action: 'plain' })).fetch(0, 3);

  it('leaves out the part of a batch that lies before the position', () => {
    expect(committedRecords(plain, 2).map(({ offset }) => offset)).toEqual(['2']);
  });

  it('moves past the end of a batch that compaction has shortened', () => {
    const [record] = plain.messages;
    const messages = [{ ...record, batchContext: { ...record.batchContext!, lastOffsetDelta: 9 } }];
    expect(committedRecords({ ...plain, messages }, 1)).toEqual([]);
    expect(offsetAfter({ ...plain, messages }, 1)).toBe(10);
  });
});
