import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';

const require = createRequire(import.meta.url);

interface Codec {
  decompress(compressed: Buffer): Buffer | Promise<Buffer>;
}

function gzip(): Codec {
  return { decompress: gunzipSync };
}

/** It reads both the framing of Java clients and the raw blocks of the others. */
function snappy(): Codec {
  return (require('kafkajs-snappy') as () => Codec)();
}

function lz4(): Codec {
  const Lz4 = require('@2l/kafkajs-lz4') as new () => { codec(): Codec };
  return new Lz4().codec();
}

function zstd(): Codec {
  const fzstd = require('fzstd') as typeof import('fzstd');
  return {
    decompress(compressed) {
      const { buffer, byteOffset, byteLength } = fzstd.decompress(compressed);
      return Buffer.from(buffer, byteOffset, byteLength);
    },
  };
}

/** By Kafka's number for each. A codec is loaded when a batch first needs it. */
const LOADERS: Partial<Record<number, () => Codec>> = { 1: gzip, 2: snappy, 3: lz4, 4: zstd };
const loaded: Partial<Record<number, Codec>> = {};

export function decompress(type: number, compressed: Buffer): Buffer | Promise<Buffer> {
  const codec = (loaded[type] ??= LOADERS[type]?.());
  if (!codec) throw new Error(`a batch is compressed with the unknown codec ${type}`);
  return codec.decompress(compressed);
}
