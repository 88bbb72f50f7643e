/**
 * hyparquet's own readers hold a whole row group, which may be the whole file. Its page decoder
 * is used here to hold one page of each column.
 */
import type {
  ColumnMetaData,
  CompressionCodec,
  DecodedArray,
  PageHeader,
  SchemaTree,
} from 'hyparquet';
import { parquetHeader, readPage } from 'hyparquet/src/column.js';
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { InputError } from '../../experiment/input-error.js';
import { readerOf, unpackPage, valuesIn } from './page.js';
import { textOf, valueType } from './values.js';

/** A read that usually holds a page's header, or several small pages. */
const READ_BYTES = 1 << 16;
const MAX_HEADER_BYTES = 16 << 20;

const PARSERS = {
  ...DEFAULT_PARSERS,
  stringFromBytes: textOf,
  timestampFromNanoseconds: (nanoseconds: bigint) => nanoseconds,
};

export interface ParquetBytes {
  readonly size: number;
  /** Asked before a page is unpacked, and for each value's text: a few bytes can stand for gigabytes. */
  allows(bytes: number): boolean;
  read(start: number, end: number): Promise<Uint8Array>;
}

export class TooLarge extends InputError {}

/** The values of one leaf column in one row group. A row's value is in a list for each parent. */
export class ColumnReader {
  private readonly decoder: Parameters<typeof readPage>[2];
  private readonly toJson: (value: unknown) => unknown;
  private readonly codec: CompressionCodec;
  private readonly end: number;
  /** The position in the file of the next page, and the bytes from there that are already read. */
  private position: number;
  private ahead: Uint8Array = new Uint8Array(0);
  private valuesLeft: number;
  private dictionary: DecodedArray | undefined;
  private rows: unknown[] = [];
  private taken = 0;

  constructor(
    private readonly file: ParquetBytes,
    { codec, type, num_values, total_compressed_size, ...offsets }: ColumnMetaData,
    schemaPath: SchemaTree[],
  ) {
    const leaf = schemaPath[schemaPath.length - 1];
    const { element, isText, toJson } = valueType(leaf.element);
    // A variant is put together from its parts' bytes.
    const isVariantPart =
      schemaPath.some((node) => node.element.logical_type?.type === 'VARIANT') &&
      element.name !== 'typed_value';
    const deeply = (value: unknown): unknown => {
      if (Array.isArray(value)) return value.map(deeply);
      if (value === undefined) throw new Error('a page lacks a value');
      return value === null ? null : toJson(value as never);
    };
    this.toJson = isVariantPart ? (value) => value : deeply;
    this.decoder = {
      pathInSchema: leaf.path,
      type,
      element:
        isText && type === 'BYTE_ARRAY' && !isVariantPart
          ? { ...element, converted_type: 'UTF8' }
          : element,
      schemaPath,
      codec: 'UNCOMPRESSED',
      parsers: PARSERS,
      utf8: false,
    };
    this.codec = codec;
    this.position = Number(offsets.dictionary_page_offset || offsets.data_page_offset);
    this.end = Math.min(file.size, this.position + Number(total_compressed_size));
    this.valuesLeft = Number(num_values);
  }

  async take(count: number): Promise<unknown[]> {
    // One row more than is asked for, as the last row's list may go on in the next page.
    while (this.valuesLeft > 0 && this.rows.length - this.taken <= count) await this.readPage();
    const rows = this.rows.slice(this.taken, (this.taken += count));
    if (rows.length < count) throw new Error('a column has too few values');
    return rows.map(this.toJson);
  }

  get isSpent(): boolean {
    return this.valuesLeft === 0 && this.taken === this.rows.length;
  }

  private async readPage(): Promise<void> {
    const header = await this.readHeader();
    const { compressed_page_size: size, uncompressed_page_size: unpacked } = header;
    const data = header.data_page_header ?? header.data_page_header_v2;
    const values = valuesIn(header);
    if (this.position + size > this.end) throw new Error('a page ends outside its column');
    if (!this.file.allows(Math.max(size, unpacked, values))) throw new TooLarge();
    const stored = (await this.peek(size)).subarray(0, size);
    this.skip(size);
    const page = unpackPage(stored, header, this.codec, this.decoder.schemaPath);
    const decode = (held?: unknown[]): DecodedArray => {
      const plain = { ...header, compressed_page_size: page.length };
      return readPage(readerOf(page), plain, this.decoder, this.dictionary, held, 0).data ?? [];
    };

    if (header.type === 'DICTIONARY_PAGE') {
      this.dictionary = convert(decode(), this.decoder);
    } else if (data !== undefined && values > 0) {
      if ((this.valuesLeft -= values) < 0) throw new Error('a column has too many values');
      if (data.encoding.endsWith('_DICTIONARY') && this.dictionary === undefined) {
        throw new Error('a column lacks its dictionary');
      }
      const held = this.rows.slice(this.taken);
      const rows = decode(held);
      this.rows = rows === held ? held : held.concat(Array.from<unknown>(rows));
      this.taken = 0;
    }
  }

  /** A header does not give its own length, and may hold long statistics. */
  private async readHeader(): Promise<PageHeader> {
    for (let length = 1024; ; length *= 16) {
      const bytes = await this.peek(length);
      const isAll = bytes.length < length || length >= MAX_HEADER_BYTES;
      try {
        const reader = readerOf(bytes);
        const header = parquetHeader(reader);
        if (reader.offset >= bytes.length && !isAll) continue;
        this.skip(reader.offset);
        return header;
      } catch (error) {
        if (isAll) throw error;
      }
    }
  }

  /** At least `length` bytes, unless the column ends sooner. */
  private async peek(length: number): Promise<Uint8Array> {
    const left = this.end - this.position;
    if (this.ahead.length < Math.min(length, left)) {
      const end = this.position + Math.min(left, length + READ_BYTES);
      this.ahead = await this.file.read(this.position, end);
    }
    return this.ahead;
  }

  private skip(length: number): void {
    this.position += length;
    this.ahead = this.ahead.subarray(length);
  }
}
