/** Unpacks a page, and checks what hyparquet trusts. */
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { crc32 } from '@node-rs/crc32';
import type { CompressionCodec, Compressors, PageHeader, SchemaTree } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { decompressPage } from 'hyparquet/src/datapage.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel } from 'hyparquet/src/schema.js';
import { readVarInt } from 'hyparquet/src/thrift.js';

/** A writer may pad the last run of packed values to a whole block. */
const MOST_PADDING = 1024;

const CODECS: Compressors = {
  ...compressors,
  // zlib is faster than the package's JavaScript, and checks gzip's checksum.
  GZIP: (bytes, length) => gunzipSync(bytes, { maxOutputLength: length || 1 }),
  BROTLI: (bytes, length) => brotliDecompressSync(bytes, { maxOutputLength: length || 1 }),
};

export function readerOf(bytes: Uint8Array): { view: DataView; offset: number } {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

/**
 * Counts run-length encoded values of `width` bits, up to `most`. hyparquet writes out a run
 * however long it claims to be, so one damaged byte would end the process for want of memory.
 */
function countRuns(bytes: Uint8Array, width: number, most: number): number {
  const reader = readerOf(bytes);
  let total = 0;
  while (total < most && reader.offset < bytes.length) {
    const header = readVarInt(reader) >>> 0;
    const [isPacked, length] = [header % 2 === 1, header >>> 1];
    total += isPacked ? 8 * length : length;
    if (total > most + MOST_PADDING) throw new Error('a run of values is longer than its page');
    reader.offset += isPacked ? Math.max(1, length * width) : Math.ceil(width / 8);
  }
  return total;
}

function checkRuns(page: Uint8Array, header: PageHeader, schemaPath: SchemaTree[]): void {
  const { data_page_header_v2: second } = header;
  const data = header.data_page_header ?? second;
  if (data === undefined) return;
  const { view } = readerOf(page);
  let at = 0;
  const levels = [
    [getMaxRepetitionLevel(schemaPath), second?.repetition_levels_byte_length],
    [getMaxDefinitionLevel(schemaPath), second?.definition_levels_byte_length],
  ] as const;
  for (const [highest, declared] of levels) {
    const length = declared ?? (highest === 0 ? 0 : view.getUint32((at += 4) - 4, true));
    const runs = page.subarray(at, (at += length));
    if (
      highest > 0 &&
      countRuns(runs, 32 - Math.clz32(highest), data.num_values) < data.num_values
    ) {
      throw new Error('a page has too few values');
    }
  }
  const { type } = schemaPath[schemaPath.length - 1].element;
  if (data.encoding !== 'RLE' && !data.encoding.endsWith('_DICTIONARY')) return;
  if (type === 'BOOLEAN') countRuns(page.subarray(at + 4), 1, data.num_values);
  else if (page[at] > 32) throw new Error("a dictionary's indexes are too wide");
  else countRuns(page.subarray(at + 1), page[at], data.num_values);
}

/** The number of values in a page whose header has all its sizes. */
export function valuesIn(header: PageHeader): number {
  const { data_page_header: first, data_page_header_v2: second, dictionary_page_header } = header;
  const parts = [first, second, dictionary_page_header].filter((part) => part !== undefined);
  const values = parts.at(0)?.num_values ?? 0;
  const sizes = [header.compressed_page_size, header.uncompressed_page_size, values];
  if (second) {
    const { num_nulls, repetition_levels_byte_length, definition_levels_byte_length } = second;
    sizes.push(num_nulls, repetition_levels_byte_length, definition_levels_byte_length);
  }
  if (parts.length <= 1 && sizes.every((size) => Number.isInteger(size) && size >= 0))
    return values;
  throw new Error("a page's header is not valid");
}

/** The bytes of a page as if it had not been compressed. */
export function unpackPage(
  stored: Uint8Array,
  header: PageHeader,
  codec: CompressionCodec,
  schemaPath: SchemaTree[],
): Uint8Array {
  const { crc, uncompressed_page_size: size, data_page_header_v2: second } = header;
  if (crc !== undefined && crc32(stored) !== crc >>> 0)
    throw new Error('a page fails its checksum');
  // Pages of the second version leave their levels uncompressed.
  const plain = second
    ? second.repetition_levels_byte_length + second.definition_levels_byte_length
    : 0;
  let page = stored;
  if (second?.is_compressed !== false && size > plain) {
    const rest = decompressPage(stored.subarray(plain), size - plain, codec, CODECS);
    page = plain === 0 ? rest : Buffer.concat([stored.subarray(0, plain), rest]);
  }
  checkRuns(page, header, schemaPath);
  return page;
}
