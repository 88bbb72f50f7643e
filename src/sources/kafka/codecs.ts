import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { gunzip, gunzipSync } from 'node:zlib';
import { loadZstd } from './zstd.js';

const require = createRequire(import.meta.url);

/** Above this, a batch is worth the trip to the thread pool, where its codec can go there. */
const LARGE_BYTES = 32 * 1024;
/** No producer's batch comes near it. A stream that claims more must not take all memory. */
const MAX_OUTPUT_BYTES = 256 * 1024 * 1024;
/** Java clients frame snappy: this mark, two versions, and then blocks after their lengths. */
const SNAPPY_FRAME = { mark: Buffer.from('\x82SNAPPY\0', 'latin1'), headerBytes: 16 };

/** Throws, or rejects, if the bytes are not of its format. */
export type Decompress = (compressed: Buffer) => Buffer | Promise<Buffer>;

function gzip(): Decompress {
  const large = { maxOutputLength: MAX_OUTPUT_BYTES };
  // zlib sets a chunk aside for each call, and a small one comes from Node's pool.
  const small = { ...large, chunkSize: 2048 };
  const inPool = promisify(gunzip);
  return (bytes) => (bytes.length > LARGE_BYTES ? inPool(bytes, large) : gunzipSync(bytes, small));
}

function snappy(): Decompress {
  const { uncompress } = require('snappyjs') as { uncompress: (block: Buffer) => Buffer };
  const { mark, headerBytes } = SNAPPY_FRAME;
  return (bytes) => {
    if (!bytes.subarray(0, mark.length).equals(mark)) return uncompress(bytes);
    const blocks: Buffer[] = [];
    for (let at = headerBytes; at < bytes.length;) {
      const end = at + 4 + bytes.readUInt32BE(at);
      blocks.push(uncompress(bytes.subarray(at + 4, end)));
      at = end;
    }
    return blocks.length === 1 ? blocks[0] : Buffer.concat(blocks);
  };
}

function lz4(): Decompress {
  const { decompressFrame, decompressFrameSync } = require('lz4-napi') as typeof import('lz4-napi');
  return (bytes) => (bytes.length > LARGE_BYTES ? decompressFrame : decompressFrameSync)(bytes);
}

/** By Kafka's number for each. */
const LOADERS: Partial<Record<number, () => Decompress | Promise<Decompress>>> = {
  0: () => (bytes) => bytes,
  1: gzip,
  2: snappy,
  3: lz4,
  4: () => loadZstd(MAX_OUTPUT_BYTES),
};
const loaded: Partial<Record<number, Decompress | Promise<Decompress>>> = {};

/** A codec is loaded when a batch first needs it. A failure to load is not the batch's fault. */
export async function codec(type: number): Promise<Decompress> {
  return (loaded[type] ??= LOADERS[type]?.()) ?? unknownCodec;
}

function unknownCodec(): never {
  throw new Error('its codec is unknown');
}
