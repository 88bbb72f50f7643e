import fc from 'fast-check';
import { expect, it } from 'vitest';
import { emptyFoldedCells, foldEvents } from '../../src/events/folding/fold.js';
import { IdHash } from '../../src/events/folding/id-hash.js';
import { IdChanges, SeenIds } from '../../src/events/folding/seen-ids.js';
import { configure, fold } from './setup.js';

const config = configure({ metrics: [{ id: 'revenue' }, { id: 'wait' }] });
const order = { unit: 'north', period: 0, id: 'o1', revenue: 2 };

/** Folds one period's batches as a store does, with ids loaded anew, newest first, for each. */
function foldStored(batches, settings = config, chunks = []) {
  const cells = emptyFoldedCells(settings.experiments[0], 0);
  let duplicates = 0;
  for (const events of batches) {
    const [seen, journal] = [new SeenIds(), new IdChanges()];
    seen.load(Buffer.concat(chunks));
    for (const part of fold(settings, events).batch.periods) {
      duplicates += foldEvents(part, cells, seen, journal).duplicates;
    }
    chunks.unshift(journal.toChunk() ?? Buffer.alloc(0));
  }
  return { cells, duplicates };
}

it('counts an id once for each unit, period and metric', () => {
  const { cells, events } = fold(config, [
    order,
    order,
    { ...order, unit: 'south' },
    { ...order, period: 1 },
    { ...order, revenue: undefined, wait: 3 },
  ]);
  expect(events).toMatchObject({ accepted: 4, duplicate: 1 });
  expect(cells).toEqual({
    '0 north revenue': [2, 1],
    '0 south revenue': [2, 1],
    '1 north revenue': [2, 1],
    '0 north wait': [3, 1],
  });
});

it('counts every outcome without an id, also a burst with one timestamp', () => {
  const burst = [undefined, null, ''].map((id) => ({
    id,
    unit: 'north',
    timestamp: '2026-03-02T00:01:00Z',
    revenue: 1,
  }));
  expect(fold(config, [...burst, ...burst]).cells).toEqual({ '0 north revenue': [6, 6] });
});

it('keeps the larger of two values for one id', () => {
  for (const values of [
    [2, 5],
    [5, 2],
  ]) {
    const { cells } = fold(
      config,
      values.map((revenue) => ({ ...order, revenue })),
    );
    expect(cells).toEqual({ '0 north revenue': [5, 1] });
  }
});

it('loses no small value beside a large one', () => {
  const events = [1e15, 0.01, -1e15].map((revenue) => ({ ...order, id: null, revenue }));
  expect(fold(config, events).cells).toEqual({ '0 north revenue': [0.01, 3] });
});

it('gives the same bits and counts in any order and batching, with ids reloaded between', () => {
  const cents = fc.option(fc.integer({ min: -1e9, max: 1e9 }).map((value) => value / 100));
  const event = fc.record({
    unit: fc.constantFrom('north', 'south'),
    period: fc.constant(0),
    id: fc.option(fc.integer({ min: 0, max: 30 })),
    treatment: fc.constantFrom(null, null, 0, 1, 'bad'),
    revenue: cents,
    wait: cents,
  });
  const shuffled = fc
    .array(event, { maxLength: 120, size: 'max' })
    .chain((events) =>
      fc.tuple(fc.constant(events), fc.shuffledSubarray(events, { minLength: events.length })),
    );
  fc.assert(
    fc.property(shuffled, fc.integer({ min: 1, max: 40 }), ([events, others], size) => {
      const batches = [];
      for (let at = 0; at < others.length; at += size) batches.push(others.slice(at, at + size));
      expect(foldStored(batches)).toEqual(foldStored([events]));
    }),
    { seed: 1, numRuns: 60 },
  );
});

it('knows stored ids after units and metrics are reordered', () => {
  const chunks = [];
  foldStored([[order]], config, chunks);
  const reordered = configure({
    units: ['east', 'north'],
    metrics: [{ id: 'wait' }, { id: 'revenue' }],
  });
  expect(foldStored([[order]], reordered, chunks).duplicates).toBe(1);
});

it('writes ids in the format that existing stores hold', () => {
  const chunks = [];
  foldStored([[order]], config, chunks);
  expect(chunks[0].toString('hex')).toMatchInlineSnapshot(`"36d6ddcd5ab6c850000000000000004001"`);
});

it('spreads sequential ids over each half of the hash as chance would', () => {
  const count = 400_000;
  const hash = new IdHash();
  const [lows, highs, seen] = [new Set(), new Set(), new SeenIds()];
  for (let id = 0; id < count; id++) {
    hash.of(`order-${id}`, 1, 2);
    lows.add(hash.low);
    highs.add(hash.high);
    seen.insert(hash.low, hash.high, 0, true);
  }
  // 32 random bits collide count² / 2³³ = 18.6 times, with a standard deviation of 4.3.
  expect(Math.max(count - lows.size, count - highs.size)).toBeLessThan(40);
  expect(seen.size).toBe(count);
});
