import { availableParallelism } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
// A thread runs built code.
import { EventDecoder } from '../../dist/events/decoder.js';
import { Schemas } from '../../dist/events/formats/schemas.js';
import { DecoderPool } from '../../dist/sources/decoder-pool.js';
import { parseConfig } from '../../src/config/parse.js';
import { CellAccumulator } from '../../src/events/folding/cell-accumulator.js';
import { RecordList } from '../../src/sources/record-list.js';
import { experiment, NOW } from '../events/setup.js';
import { protobufFormat } from '../support/registry/wire.js';

const config = parseConfig({
  fields: { unit: 'zone' },
  experiments: [
    experiment({ id: 'a' }),
    experiment({ id: 'c', metrics: [{ id: 'clicks', kind: 'count' }] }),
    experiment({ id: 'b', units: ['south', 'Zürich'] }),
  ],
});
const sale = { zone: 'south', period: 1, revenue: 0.1, id: 1 };
const texts = [
  sale,
  sale,
  { ...sale, zone: 'Zürich', period: -2 },
  { ...sale, period: 2, revenue: null, treatment: 1, experiment: 'b' },
  { ...sale, period: 500 },
  { zone: 'south', period: 1, metric: 'clicks' },
  { ...sale, period: 3, treatment: 'neither', experiment: 'b' },
].map((event) => JSON.stringify(event));
const bytes = [...texts.map((text) => Buffer.from(text)), null, Buffer.from([0xff]), texts[0]];
const asciiBytes = [null, Buffer.from(texts[0]), Buffer.alloc(0)];
const { definition, write } = protobufFormat(
  'syntax = "proto3"; message Sale { string zone = 1; int32 period = 2; int32 revenue = 3; }',
  'Sale',
);
const schemas = new Schemas(new Map([[1, definition]]));
const encodedAscii = [1, 2].map((id) => write(id, { zone: 'south', period: 1, revenue: 5 }));
const encoded = [...encodedAscii, write(1, { zone: 'Zürich', revenue: 500 }), texts[0]];

function tallied({ batch, rejections }) {
  const tally = new CellAccumulator(config.experiments);
  tally.fold(batch);
  const periods = batch.periods.map(({ period, hasAssignments, hasOutcomes, ids, valueless }) => [
    period,
    hasAssignments,
    hasOutcomes,
    ids,
    valueless,
  ]);
  return { ...tally.result(), rejections, periods };
}

it
  .skipIf(availableParallelism() < 2)
  .each(Object.entries({ texts, bytes, asciiBytes, encodedAscii, encoded }))(
  'decodes %s on a thread as it does without one, by the same clock',
  async (name, values) => {
    // A slice, as the memory of the records around it must stay where it is.
    const records = RecordList.of(
      ['before', ...values].map((value, offset) => ({ offset, value })),
    ).slice(1, 1 + values.length);
    const events = name === 'texts' ? { texts } : { runs: [{ topic: 't', records }] };
    const decoder = new EventDecoder(config, { now: () => NOW, schemas });
    const pool = new DecoderPool(config, decoder, () => NOW);
    try {
      const expected = tallied(await pool.decode(events));
      expect((await pool.decode({ texts })).rejections).toMatchObject([
        { index: 4, reason: 'future' },
        { index: 6, reason: 'unknown-arm' },
      ]);
      await pool.decode({ texts: Array(60_000).fill(texts[0]) });

      const onMainThread = vi.spyOn(decoder, 'decodeText');
      let decoded;
      do {
        await setTimeout(20);
        onMainThread.mockClear();
        decoded = await pool.decode(events);
      } while (onMainThread.mock.calls.length > 0);
      expect(tallied(decoded)).toEqual(expected);
    } finally {
      await pool.close();
    }
  },
);
