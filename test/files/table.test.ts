import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { streamRows } from '../../src/config/rows.js';
import { DEFAULT_INPUT } from '../../src/events/settings.js';
import { findColumns } from '../../src/files/layout.js';
import { scratchFolder } from '../support/scratch.js';

const path = join(scratchFolder('table'), 'zones.csv');

async function read(text, expected = []) {
  writeFileSync(path, text);
  const table = [];
  for await (const { header, rows, faults } of streamRows(path, DEFAULT_INPUT, expected)) {
    if (faults.length > 0) throw new Error(`${faults[0].line}: ${faults[0].message}`);
    if (table.length === 0) table.push(header);
    table.push(...rows.map(({ cells }) => header.map((_, column) => cells[column] ?? '')));
  }
  return table;
}

const zones = [
  ['zone', 'size'],
  ['north', '1,5'],
  ['south', '2,5'],
];

it.each([
  'zone,size\nnorth,"1,5"\nsouth,"2,5"',
  'zone;size\nnorth;1,5\nsouth;2,5\n',
  'zone\tsize\nnorth\t1,5\nsouth\t2,5\n',
  'sep=:\nzone:size\nnorth:1,5\nsouth:2,5\n',
  'Zones, by size\n\nzone;size\nnorth;1,5\n;\nsouth;2,5\n',
  'Zones;\n;\nzone;size\nnorth;1,5\nsouth;2,5\n',
  'zone;size\nnorth;1,5;\nsouth;2,5;\n',
  'zone;size\nnorth;1,5\nzone;size\nsouth;2,5\n',
])('finds the table in %j, with or without names to go by', async (text) => {
  expect(await read(text)).toEqual(zones);
  expect(await read(text, ['Zone'])).toEqual(zones);
});

const orders = [
  ['zone', 'at', 'size'],
  ['New York', '2026-03-02 03:00:00', '1.5'],
  ['south', '2026-03-02 04:00:00', 'NA'],
];
const withRowNames = (...names: string[]) => orders.map((row, at) => [names[at], ...row]);
const written = (delimiter: string, ...names: string[]) =>
  orders
    .map(([zone, ...rest], at) =>
      (at === 0
        ? [zone, ...rest].map((name) => `"${name}"`)
        : [...names.slice(at - 1, at), `"${zone}"`, ...rest]
      ).join(delimiter),
    )
    .join('\n');

it.each([
  ["R's write.table", written(' ', '"1"', '"2"'), withRowNames('', '1', '2')],
  ['names of rows that are words', written(' ', '"x"', '"y"'), withRowNames('', 'x', 'y')],
  ['names of rows, and tabs', written('\t', '4', '9'), withRowNames('', '4', '9')],
  ['names of rows, and commas', written(',', '"1"', '"2"'), withRowNames('', '1', '2')],
  ['no names of rows', written(' '), orders],
  ['runs of spaces and tabs', written(' \t  '), orders],
  ['comments', `# Orders, by zone\n${written(' ')}\n# The end`, orders],
  [
    'a header that is repeated',
    `${written(' ', '"1"', '"2"')}\n"zone" "at" "size"`,
    withRowNames('', '1', '2'),
  ],
  [
    'a printed data frame',
    '    zone  size\n0  north   1,5\n1  south   2,5\n',
    zones.map((row, at) => [['', '0', '1'][at], ...row]),
  ],
  [
    'an empty cell between two spaces',
    'zone arm size\nnorth  1\nsouth 1 \n',
    [
      ['zone', 'arm', 'size'],
      ['north', '', '1'],
      ['south', '1', ''],
    ],
  ],
  [
    'a date and a time in columns of their own',
    'zone day time\nnorth 2026-03-02 03:00\n',
    [
      ['zone', 'day', 'time'],
      ['north', '2026-03-02', '03:00'],
    ],
  ],
  [
    'one column from R',
    '"zone"\n"1" "the \\"old\\" town"\n',
    [
      ['', 'zone'],
      ['1', 'the "old" town'],
    ],
  ],
])('finds the table with %s, with or without names to go by', async (_, text, table) => {
  expect(await read(text)).toEqual(table);
  expect(await read(text, ['zone', 'size'])).toEqual(table);
});

it("takes NumPy's comment for the header", async () => {
  expect(await read('# zone size\nnorth 1,5\nsouth 2,5\n', ['zone'])).toEqual(zones);
});

it.each([
  ['zone', 'New York', 'San Jose'],
  ['zone', '1 North', '2 South'],
  ['zone name', 'New York', 'San Jose'],
])('does not split the names in a list at their spaces: %s, %s', async (...lines) => {
  expect(await read(lines.join('\n'), [lines[0]])).toEqual(lines.map((line) => [line]));
});

it('does not take a stray comma in each row for names of rows', async () => {
  await expect(read('id,size\n1,1,5\n2,2,5\n', ['size'])).rejects.toThrow('2: the row has 3 cells');
});

it('does not guess which cell is missing between spaces', async () => {
  await expect(
    read('zone   arm  size\nnorth  1    5\nsouth       7\n', ['zone', 'size']),
  ).rejects.toThrow('3: the row has 2 cells between its spaces, not 3');
});

it('finds a single column under a title by its name', async () => {
  expect(await read('Our zones\nZone ID\nParis, 1er\n', ['zone_id'])).toEqual([
    ['Zone ID'],
    ['Paris, 1er'],
  ]);
});

it("takes a data frame's header, whose first column has no name", async () => {
  expect((await read(',a,b\n0,x,y\n1,y,z\n'))[0]).toEqual(['', 'a', 'b']);
});

it('keeps an edge that looks like a one-letter header', async () => {
  expect(await read('a,b\na,b\nb,c\n')).toHaveLength(3);
});

it('names the line of a row with too many cells', async () => {
  await expect(read('zone,size\nnorth,1\nsouth,2,5\neast,3\n')).rejects.toThrow(
    /^3: the row has 3 cells/,
  );
});

it('prefers a column spelled exactly so', () => {
  expect([
    findColumns(['ID', 'id'], 'id').at(0),
    findColumns(['Zone Id'], 'zone_id').at(0),
    findColumns(['a'], 'b').at(0),
  ]).toEqual([1, 0, undefined]);
});
