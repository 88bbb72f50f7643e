import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parquetMetadata } from 'hyparquet';
import { expect, it } from 'vitest';
import { DEFAULT_INPUT } from '../../src/events/settings.js';
import { parquetRecords } from '../../src/files/parquet/rows.js';
import { streamRecords } from '../../src/files/records.js';
import { folderWith, refusal } from '../config/support.js';
import { runCommand } from '../support/command.js';

// write.py, in this folder, wrote the files.
const fixture = (name: string) => join(import.meta.dirname, `../fixtures/parquet/${name}.parquet`);
const saved = (name: string, bytes: Buffer) => join(folderWith({ [name]: bytes }), name);

async function rowsOf(path: string, expectedColumns: string[] = []) {
  const rows = [];
  for await (const chunk of streamRecords(path, DEFAULT_INPUT, expectedColumns)) {
    if (chunk.format === 'json') rows.push(...chunk.records.map(({ text }) => JSON.parse(text)));
  }
  return rows;
}

it.each(['pyarrow', 'polars', 'duckdb'])('reads each type exactly, as %s writes it', async (by) => {
  const columns = {
    id: ['9007199254740993', -7, null],
    unsigned: ['18446744073709551615', 7, null],
    money: [12.1, -0.07, null],
    wide: [1234.567, -0.1, null],
    wide_id: ['10000000000000000000000001', 3, null],
    double: [0.1, null, 'Infinity'],
    float: [12.1, -0.3, null],
    flag: [true, false, null],
    text: ['Zürich "1"', '', null],
    bytes: ['north', 'fffe', null],
    zoned: ['2026-03-02T12:00:00.123456Z', '1969-12-31T23:59:59.500000Z', null],
    zoneless: ['2026-03-02T12:00:00.123456', '2026-03-02T00:00:00', null],
    day: ['2026-03-02', '1969-12-31', null],
    order: [{ total: 1.5, place: { zone: 'north' } }, { total: null, place: null }, null],
    items: [[1, null], [], null],
  };
  const rows = [0, 1, 2].map((row) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[row]])),
  );
  expect(await rowsOf(fixture(`types-${by}`))).toEqual(rows);
});

it.each(['pandas', 'fastparquet'])(
  'reads a data frame from %s, and matches its columns as loosely as a table’s',
  async (by) => {
    expect(await rowsOf(fixture(by), ['unit', 'zone_id'])).toEqual([
      { unit: 'north', zone_id: 7, revenue: 1.5, at: '2026-03-02T12:00:00.123456000' },
      { unit: 'south', zone_id: null, revenue: null, at: null },
    ]);
  },
);

it("reads Spark's INT96 as UTC, and is not stopped by a rare type", async () => {
  expect(await rowsOf(fixture('int96'))).toEqual([
    { at: '2026-03-02T12:00:00.123456000Z' },
    { at: null },
  ]);
  expect(await rowsOf(fixture('rare-duckdb'))).toMatchObject([
    {
      id: '00000000-0000-0000-0000-000000000001',
      json: { n: '9007199254740993' },
      tags: { zone: 'north' },
      time: '12:30:00',
      never: 'out of range',
      variant: { total: 5, zone: 'north' },
    },
  ]);
  expect(await rowsOf(fixture('empty'))).toEqual([]);
});

const CODECS = ['none', 'snappy', 'gzip', 'brotli', 'lz4', 'zstd'];
const PAGED_ROWS = Array.from({ length: 1100 }, (_, n) => ({
  ...Object.fromEntries(CODECS.map((codec, at) => [codec, n % (7 + at)])),
  nested: { list: Array(n % 3).fill(n % 5), text: n % 4 === 0 ? null : `t${n % 9}` },
}));

it.each(['v1', 'v2'])('keeps rows together across codecs, groups and pages of %s', async (kind) => {
  expect(await rowsOf(fixture(`pages-${kind}`))).toEqual(PAGED_ROWS);
});

it("gives a row group's first rows before it decodes its last page", async () => {
  const bytes = readFileSync(fixture('pages-v2'));
  const read = (start: number, end: number) => Promise.resolve(bytes.subarray(start, end));
  const { columns } = parquetMetadata(new Uint8Array(bytes).buffer).row_groups[0];
  bytes[Number(columns[1].meta_data?.dictionary_page_offset) - 1] ^= 1;
  const file = { size: bytes.length, allows: () => true, read };
  const batches = parquetRecords(file, { name: 'x', expectedColumns: [] });
  expect((await batches.next()).value).toHaveLength(512);
  await expect(batches.next()).rejects.toThrow(
    'x is a Parquet file that cannot be read after row 512 (a page fails its checksum). Is it damaged?',
  );
});

it('refuses a run of a billion values in a page of two, rather than unpack it', async () => {
  const bytes = readFileSync(fixture('int96'));
  // The length of the page's levels, and their one packed run.
  const levels = bytes.indexOf(Buffer.from([2, 0, 0, 0, 3, 1]));
  bytes.set([6, 0, 0, 0, 0xfe, 0xff, 0xff, 0xff, 0x07, 1], levels);
  expect(await refusal(() => rowsOf(saved('x', bytes)))).toContain('longer than its page');
});

it('takes the columns of a partition from its folders', async () => {
  const name = 'zone=New%20York/arm=__HIVE_DEFAULT_PARTITION__/at=1/part-0';
  const [, row] = await rowsOf(saved(name, readFileSync(fixture('int96'))));
  expect(row).toEqual({ at: null, zone: 'New York', arm: null });
});

it('says that a file is cut short', async () => {
  const path = saved('cut.parquet', readFileSync(fixture('pages-v1')).subarray(0, 3000));
  expect(await refusal(() => rowsOf(path))).toBe(
    'cut.parquet is a Parquet file without its footer. Is it cut short?',
  );
});

it('reads it gzipped, and from standard input', async () => {
  const inCase = (name: string) => join(import.meta.dirname, '../fixtures/cases/parquet', name);
  const analyze = ['analyze', '--json', '--config', inCase('config.json')];
  const input = gzipSync(readFileSync(inCase('events.parquet')));
  const [direct, piped] = await Promise.all([
    runCommand([...analyze, inCase('events.parquet')]),
    runCommand([...analyze, '-'], { input }),
  ]);
  expect([piped.code, piped.stdout]).toEqual([0, direct.stdout]);
});
