import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { DEFAULT_INPUT } from '../../src/events/settings.js';
import { findColumn, readTable } from '../../src/files/table.js';
import { scratchFolder } from '../support/scratch.js';

const path = join(scratchFolder('table'), 'zones.csv');

function read(text, expected = [], input = {}) {
  writeFileSync(path, text);
  const { header, rows } = readTable(path, { ...DEFAULT_INPUT, ...input }, expected);
  return [header, ...rows.map(({ cells }) => cells)];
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
])('finds the table in %j, with or without names to go by', (text) => {
  expect(read(text)).toEqual(zones);
  expect(read(text, ['Zone'])).toEqual(zones);
});

it('finds a single column under a title by its name', () => {
  expect(read('Our zones\nZone ID\nParis, 1er\n', ['zone_id'])).toEqual([
    ['Zone ID'],
    ['Paris, 1er'],
  ]);
});

it("takes a data frame's header, whose first column has no name", () => {
  expect(read(',a,b\n0,x,y\n1,y,z\n')[0]).toEqual(['', 'a', 'b']);
});

it('keeps an edge that looks like a one-letter header', () => {
  expect(read('a,b\na,b\nb,c\n')).toHaveLength(3);
});

it('names the line of a row with too many cells', () => {
  expect(() => read('zone,size\nnorth,1\nsouth,2,5\neast,3\n')).toThrow(
    /zones\.csv:3: the row has 3 cells/,
  );
});

it('prefers a column spelled exactly so', () => {
  expect([
    findColumn(['ID', 'id'], 'id'),
    findColumn(['Zone Id'], 'zone_id'),
    findColumn(['a'], 'b'),
  ]).toEqual([1, 0, -1]);
});
