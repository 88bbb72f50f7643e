import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { REJECTION_REASONS } from '../../src/events/rejection.js';
import { InputError } from '../../src/experiment/input-error.js';
import { foldFiles, reportOn } from '../../src/monitor/analyze.js';
import { CLOCK, configure, describeCells, NOW } from '../events/setup.js';
import { scratchFolder } from '../support/scratch.js';

const folder = scratchFolder('events');
const settings = { units: ['Zürich', 'south'], periods: { ...CLOCK, length: '1d' } };
const config = configure(settings);

async function read(content, configuration = config, name = 'events') {
  const path = join(folder, name);
  writeFileSync(path, content);
  const rejected = [];
  const onRejection = (event) =>
    rejected.push({ ...event, origin: event.origin.slice(folder.length + 1) });
  const folded = await foldFiles(configuration, [path], { now: () => NOW, onRejection });
  return { folded, cells: describeCells(folded), rejected };
}

const CSV = `unit,timestamp,treatment,revenue
Zürich,2026-03-05T07:00:00Z,1,1234.5
south,2026-03-05T19:30:00Z,0,-8
`;
const EVENTS = [
  { unit: 'Zürich', timestamp: '2026-03-05T07:00:00Z', treatment: 1, revenue: 1234.5 },
  { unit: 'south', timestamp: 1772739000, treatment: false, metric: 'revenue', value: '-8' },
];
const JSON_LINES = EVENTS.map((event) => JSON.stringify(event)).join('\n');
const CELLS = {
  '3 Zürich': 'treated',
  '3 Zürich revenue': [1234.5, 1],
  '3 south': 'control',
  '3 south revenue': [-8, 1],
};

const SAVED = {
  'a clean table': CSV,
  'JSON Lines': JSON_LINES,
  'an indented JSON array': JSON.stringify(EVENTS, null, 2),
  'gzipped JSON Lines with a byte-order mark': gzipSync(`\ufeff${JSON_LINES}`),
  'two gzip members': Buffer.concat([gzipSync(CSV.slice(0, 50)), gzipSync(CSV.slice(50))]),
  "Excel's Unicode text": iconv.encode(
    CSV.replaceAll(',', '\t').replaceAll('\n', '\r\n'),
    'utf-16le',
    { addBOM: true },
  ),
  'a German spreadsheet': iconv.encode(
    'Umsätze;;;\r\n;;;\r\n Unit ;TIMESTAMP;Treatment;Revenue\r\nZürich;5.3.2026 7:00;TRUE;1234,5\r\nsouth;5.3.2026 19:30;FALSE;-8\r\n;;;\r\n',
    'windows-1252',
  ),
  'a long table':
    'unit,period,treatment,metric,value\nZürich,3,1,,\nsouth,3.0,0\nZürich,3,,Revenue,"$1,234.50"\nsouth,3,,revenue,(8)\n',
  'decomposed accents': CSV.normalize('NFD'),
};

it.each(Object.entries(SAVED))('reads %s', async (_, content) => {
  const { cells, rejected } = await read(content);
  expect([cells, rejected]).toEqual([CELLS, []]);
});

it('reads every row of a file of many pieces once', async () => {
  const rows = Array.from({ length: 60_000 }, (_, id) => `Zürich,3,"o\n${id % 50_000}",0.5\r\n`);
  const { cells, folded } = await read(`unit,period,id,revenue\r\n${rows.join('')}`);
  expect(cells).toEqual({ '3 Zürich revenue': [25_000, 50_000] });
  expect(folded.events.duplicate).toBe(10_000);
});

describe('a doubtful notation', () => {
  const table = (...rows) =>
    ['unit;timestamp;revenue', ...rows.map((row) => `south;${row}`)].join('\n');

  it('is settled by other rows', async () => {
    const { cells } = await read(table('3/5/2026;1.234', '2/28/2026;2,5'));
    expect(cells).toEqual({ '3 south revenue': [1234, 1], '-2 south revenue': [2.5, 1] });
  });

  it('stops a table with the setting that settles it', async () => {
    await expect(read(table('5/3/2026;1'))).rejects.toThrow(
      /events:2: .*"5\/3\/2026".*input\.dateOrder/,
    );
    await expect(read(table('2026-03-05;7', '2026-03-05;1.234'))).rejects.toThrow(
      /events:3: .*input\.decimal/,
    );
    const settled = configure(settings, { input: { dateOrder: 'dmy', decimal: '.' } });
    expect((await read(table('5/3/2026;1.234'), settled)).cells).toEqual({
      '3 south revenue': [1.234, 1],
    });
  });
});

describe('a table without a time column', () => {
  const table = 'unit,treatment,revenue\nsouth,1,5\nZürich,0,6\nsouth,0,7,7\nsouth,0,8\n';

  it('is refused with the setting that reads it', async () => {
    await expect(read(table)).rejects.toThrow(/input\.rows to periods/);
  });

  it("has each unit's rows as its periods, a faulty row among them", async () => {
    const numbered = configure(
      { ...settings, periods: { first: 1 } },
      { input: { rows: 'periods' } },
    );
    expect((await read(table, numbered)).cells).toEqual({
      '1 south': 'treated',
      '1 south revenue': [5, 1],
      '1 Zürich': 'control',
      '1 Zürich revenue': [6, 1],
      '3 south': 'control',
      '3 south revenue': [8, 1],
    });
  });
});

it('does not take a mapped column called ID for the event id', async () => {
  const { cells } = await read(
    'ID,period,revenue\nsouth,3,1\nsouth,3,1\n',
    configure(settings, { fields: { unit: 'ID' } }),
  );
  expect(cells).toEqual({ '3 south revenue': [2, 2] });
});

it('rejects a row that an unquoted decimal comma has shifted', async () => {
  const { cells, rejected } = await read(
    'unit,period,revenue,note\nsouth,3,1,\nsouth,3,12,5,\nsouth,3,1,\n',
  );
  expect(cells).toEqual({ '3 south revenue': [2, 2] });
  expect(rejected).toMatchObject([
    { origin: 'events:3', reason: 'bad-row', text: 'south,3,12,5,' },
  ]);
});

it('goes on after broken and overlong lines, and names them', async () => {
  const { cells, rejected } = await read(
    `oops\n"${'x'.repeat(3 << 20)}"\n${JSON_LINES}`,
    config,
    'e.jsonl',
  );
  expect(cells).toEqual(CELLS);
  expect(rejected.map(({ origin, reason }) => `${origin} ${reason}`)).toEqual([
    'e.jsonl:1 bad-json',
    'e.jsonl:2 too-large',
  ]);
});

it.each([
  ['zone,period,revenue\nsouth,3,1', /fields\.unit.*"zone", "period", "revenue"/],
  ['unit,period,sales\nsouth,3,1', /no column holds an arm or an outcome/],
  ['unit,period,revenue,revenue\nsouth,3,1,2', /2 columns are called "revenue"/],
  [JSON.stringify(EVENTS).slice(0, -9), /never closed/],
  [gzipSync(CSV).subarray(0, 40), /gzip data is damaged or cut short/],
  ['PK\x03\x04sheet', /Excel workbook/],
])('refuses a file that cannot be read as a whole (%#)', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

it('gives only finite results or clear rejections for damaged files', async () => {
  const tokens = [
    ...'",;\t\n\r{}[]:\\.-e0\0\x1b',
    '1e999',
    '9'.repeat(30),
    'null',
    '__proto__',
    'sep=',
    '\ufeff',
  ];
  const insertion = fc.oneof(
    fc.constantFrom(...tokens).map((token) => Buffer.from(token)),
    fc.uint8Array({ maxLength: 6 }),
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(6), insertion), { minLength: 1, maxLength: 6 });
  const oneCleanLine = /^[^\p{Cc}]{10,600}$/u;
  const endings = { results: 0, rejections: 0, refusals: 0 };
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...Object.values(SAVED)), edits, async (sample, changes) => {
      let bytes = Buffer.from(sample);
      for (const [position, removed, inserted] of changes) {
        const at = position % (bytes.length + 1);
        bytes = Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removed)]);
      }
      const outcome = await read(bytes).catch((error) => error);
      if (outcome instanceof Error) {
        expect(outcome).toBeInstanceOf(InputError);
        expect(outcome.message).toMatch(oneCleanLine);
        endings.refusals++;
        return;
      }
      for (const { reason, message } of outcome.rejected) {
        expect(REJECTION_REASONS).toContain(reason);
        expect(message).toMatch(oneCleanLine);
        endings.rejections++;
      }
      JSON.stringify(reportOn(outcome.folded), (_, value) => {
        if (typeof value === 'number' && !Number.isFinite(value))
          throw new Error(`The report holds ${value}.`);
        return value;
      });
      if (outcome.folded.events.accepted > 0) endings.results++;
    }),
    { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 800) },
  );
  expect(Math.min(...Object.values(endings))).toBeGreaterThan(100);
});

it("follows a path into a cell's JSON, as a warehouse exports it", async () => {
  const nested = configure(
    { ...settings, metrics: [{ id: 'revenue', from: 'properties.total' }] },
    { fields: { unit: 'properties.zone' } },
  );
  const table = 'Period,Properties\n3,"{""zone"": ""south"", ""total"": 2.5}"\n';
  expect((await read(table, nested)).cells).toEqual({ '3 south properties.total': [2.5, 1] });
});
