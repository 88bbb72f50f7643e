import { createRequire } from 'node:module';
import kafkajs from 'kafkajs';

const require = createRequire(import.meta.url);

interface Codec {
  decompress(compressed: Buffer): Promise<Buffer>;
}

function snappy(): Codec {
  return (require('kafkajs-snappy') as () => Codec)();
}

function lz4(): Codec {
  const Lz4 = require('@2l/kafkajs-lz4') as new () => { codec(): Codec };
  return new Lz4().codec();
}

function zstd(): Codec {
  const { decompress } = require('fzstd') as typeof import('fzstd');
  return {
    decompress(compressed) {
      const { buffer, byteOffset, byteLength } = decompress(compressed);
      return Promise.resolve(Buffer.from(buffer, byteOffset, byteLength));
    },
  };
}

/** kafkajs reads only gzip by itself. Each of the others is loaded when a batch first needs it. */
export function registerCodecs(): void {
  const { CompressionCodecs, CompressionTypes } = kafkajs;
  CompressionCodecs[CompressionTypes.Snappy] = snappy;
  CompressionCodecs[CompressionTypes.LZ4] = lz4;
  CompressionCodecs[CompressionTypes.ZSTD] = zstd;
}
