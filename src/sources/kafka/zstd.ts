/**
 * Java's zstd frames do not give their size, and ask for a window of megabytes even for one record.
 * Decoding in one pass needs no window, only room for the result, which is kept from batch to batch.
 */
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

const FIRST_ROOM_BYTES = 1024 * 1024;
/** Small results share a block of memory, as a block for each would cost as much as decoding. */
const SLAB_BYTES = 64 * 1024;
/** ZSTD_error_dstSize_tooSmall, as a function's result. */
const TOO_LITTLE_ROOM = -70;

/** The reference decoder, compiled to WebAssembly. Pointers are offsets in `memory`. */
interface Library {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(bytes: number): number;
  free(pointer: number): void;
  ZSTD_decompress(output: number, room: number, input: number, bytes: number): number;
}

export async function loadZstd(maxOutputBytes: number): Promise<(frame: Buffer) => Buffer> {
  const library = await loadLibrary();
  // One allocation: `room` bytes for the frame, and as many for the result.
  let [room, input] = [0, 0];
  let [slab, used] = [Buffer.alloc(0), 0];
  let view = Buffer.alloc(0);
  // A view is emptied when the memory grows, as it may in any call.
  const heap = (): Buffer => (view.length > 0 ? view : (view = Buffer.from(library.memory.buffer)));
  const grow = (bytes: number): void => {
    library.free(input);
    input = library.malloc(2 * bytes);
    room = input === 0 ? 0 : bytes;
    if (input === 0) throw new Error('it does not fit in memory');
  };
  return (frame) => {
    if (room < frame.length) grow(Math.max(FIRST_ROOM_BYTES, frame.length));
    for (;;) {
      heap().set(frame, input);
      const output = input + room;
      const size = library.ZSTD_decompress(output, room, input, frame.length);
      if (size >= 0) {
        if (used + size > slab.length)
          [slab, used] = [Buffer.allocUnsafeSlow(Math.max(SLAB_BYTES, size)), 0];
        heap().copy(slab, used, output, output + size);
        return slab.subarray(used, (used += size));
      }
      if (size !== TOO_LITTLE_ROOM || room >= maxOutputBytes)
        throw new Error(`zstd error ${-size}`);
      grow(Math.min(maxOutputBytes, 4 * room));
    }
  };
}

/** zstddec's own `decode` hides errors, and allocates twice for each frame. */
async function loadLibrary(): Promise<Library> {
  // It starts once for each copy of its module, and the host process may have started the usual one.
  const copy = `${pathToFileURL(createRequire(import.meta.url).resolve('zstddec')).href}?own`;
  const { ZSTDDecoder } = (await import(copy)) as typeof import('zstddec');
  const decoder = new ZSTDDecoder();
  const start = decoder._init.bind(decoder);
  return new Promise((resolve, reject) => {
    decoder._init = (source: { instance: { exports: Library } }) => {
      start(source);
      resolve(source.instance.exports);
    };
    decoder.init().catch(reject);
  });
}
