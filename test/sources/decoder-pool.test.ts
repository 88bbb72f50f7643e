import { availableParallelism } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
// A thread runs built code.
import { DecoderPool } from '../../dist/sources/decoder-pool.js';
import { parseConfig } from '../../src/config/parse.js';
import { EventDecoder } from '../../src/events/decoder.js';
import { Tally } from '../../src/events/tally.js';
import { experiment, NOW } from '../events/setup.js';

const config = parseConfig({
  fields: { unit: 'zone' },
  experiments: [experiment({ id: 'a' }), experiment({ id: 'b', units: ['south', 'Zürich'] })],
});
const sale = { zone: 'south', period: 1, revenue: 0.1, id: 1 };
const texts = [
  sale,
  sale,
  { ...sale, zone: 'Zürich', period: -2 },
  { ...sale, period: 2, revenue: null, treatment: 1, experiment: 'b' },
  { ...sale, period: 500 },
].map((event) => JSON.stringify(event));

function tallied({ batch, rejections }) {
  const tally = new Tally(config.experiments);
  tally.fold(batch);
  return { ...tally.result(), rejections };
}

it.skipIf(availableParallelism() < 2)(
  'decodes on a thread what it does without one, by the same clock',
  async () => {
    const decoder = new EventDecoder(config, { now: () => NOW });
    const pool = new DecoderPool(config, decoder, () => NOW);
    try {
      const expected = tallied(await pool.decode(texts));
      expect(expected.rejections).toMatchObject([{ index: 4, reason: 'future' }]);
      await pool.decode(Array(60_000).fill(texts[0]));

      const onMainThread = vi.spyOn(decoder, 'decodeText');
      let decoded;
      do {
        await setTimeout(20);
        onMainThread.mockClear();
        decoded = await pool.decode(texts);
      } while (onMainThread.mock.calls.length > 0);
      expect(tallied(decoded)).toEqual(expected);
    } finally {
      await pool.close();
    }
  },
);
