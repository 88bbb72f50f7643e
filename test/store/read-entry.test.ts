import { availableParallelism } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
// A thread runs built code.
import { EventDecoder } from '../../dist/events/decoder.js';
import { DecoderPool } from '../../dist/sources/decoder-pool.js';
import { RecordList } from '../../dist/sources/record-list.js';
import { readInTurns } from '../../dist/store/read-entry.js';
import { configure, NOW } from '../events/setup.js';
import { until } from '../support/poll.js';

const value = JSON.stringify({ unit: 'north', period: 1, revenue: 1 });

function entryOf(length) {
  const records = RecordList.of(Array.from({ length }, (_, offset) => ({ offset, value })));
  return { runs: [{ source: 't', partition: 0, at: NOW, records }] };
}

it.skipIf(availableParallelism() < 2)(
  'leaves a backlog to the other thread until it is due, and a few records to this one after',
  async () => {
    const config = configure();
    const decoder = new EventDecoder(config, { now: () => NOW });
    const pool = new DecoderPool(config, decoder, () => NOW, { threads: 1, jobsPerThread: 1 });
    const usable = async (lengths, due) => {
      const counts = [];
      const reading = readInTurns({ decoder, pool }, lengths.map(entryOf), { backlog: true, due });
      for await (const { batch } of reading) counts.push(batch.usable);
      return counts;
    };
    try {
      await usable([60_000], Promise.resolve());
      await until('the thread', () => pool.hasRoom);
      const onThisThread = vi.spyOn(decoder, 'decodeText');
      expect(await usable([1000, 2000, 3000], new Promise(() => {}))).toEqual([1000, 2000, 3000]);

      let fallDue;
      const few = usable([5], new Promise((resolve) => (fallDue = resolve)));
      await setTimeout(20);
      expect(onThisThread).not.toHaveBeenCalled();
      fallDue();
      expect(await few).toEqual([5]);
      expect(onThisThread).toHaveBeenCalledTimes(5);
    } finally {
      await pool.close();
    }
  },
);
