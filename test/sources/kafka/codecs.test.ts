import { expect, it } from 'vitest';
import { codec } from '../../../src/sources/kafka/codecs.js';

it('zstd gives all of a frame that does not say how far it expands, and nothing of a cut one', async () => {
  // By RFC 8878: a window of 2 MB, and then blocks that each repeat one byte 128 K times.
  const block = (last: number) => [last | 0b010, 0x00, 0x10, 0x61];
  const frame = Buffer.from([
    0x28,
    0xb5,
    0x2f,
    0xfd,
    0x00,
    0x58,
    ...Array(39).fill(block(0)).flat(),
    ...block(1),
  ]);
  const decompress = await codec(4);
  expect((await decompress(frame)).equals(Buffer.alloc(40 * 2 ** 17, 'a'))).toBe(true);
  expect(() => decompress(frame.subarray(0, -4))).toThrow('zstd');
});
