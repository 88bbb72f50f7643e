import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { jsonSplitter } from '../../src/files/json-splitter.js';
import { RowSplitter } from '../../src/files/row-splitter.js';

function splitJson(text) {
  const splitter = jsonSplitter(text);
  return splitter.push(text).concat(splitter.end());
}

function inPieces(splitter, text, size = text.length) {
  const found = [];
  for (let at = 0; at < text.length; at += size)
    found.push(...splitter.push(text.slice(at, at + size)));
  return [...found, ...splitter.end()];
}
const pieceSize = fc.integer({ min: 1, max: 40 });

describe('rows', () => {
  it('are those that csv-parse finds, however the text is cut', () => {
    const cell = fc.string({ unit: fc.constantFrom('a', '1', ',', ';', '"', '\n', ' ', 'é') });
    const table = fc.array(fc.array(cell, { minLength: 3, maxLength: 3 }), { minLength: 1 });
    fc.assert(
      fc.property(
        table,
        fc.constantFrom(',', ';', '\t'),
        fc.boolean(),
        pieceSize,
        (rows, delimiter, quoted, size) => {
          const text = stringify(rows, { delimiter, quoted });
          const expected = parse(text, { delimiter })
            .map((cells) => cells.map((each) => each.trim()))
            .filter((cells) => cells.join('') !== '');
          expect(
            inPieces(new RowSplitter(delimiter), text, size).map(({ cells }) => cells),
          ).toEqual(expected);
        },
      ),
      { seed: 1, numRuns: 500 },
    );
  });

  it('know their lines, past empty rows and cells with line breaks', () => {
    expect(inPieces(new RowSplitter(','), 'a,b\n\n , \n"x\ny", "z" \nc,d')).toEqual([
      { line: 1, cells: ['a', 'b'] },
      { line: 4, cells: ['x\ny', 'z'] },
      { line: 6, cells: ['c', 'd'] },
    ]);
  });

  it('are not swallowed by a stray quote', () => {
    const rows = inPieces(new RowSplitter(','), '1,"open\n2,"shut"\n3,5" disk\n4,"again\n5,x\n', 4);
    expect(rows.map(({ cells }) => cells[1])).toEqual(['"open', 'shut', '5" disk', '"again', 'x']);
  });

  it.each([1.5, 5])('go on after one of %d MiB', (size) => {
    expect(
      inPieces(new RowSplitter(','), `a\n${'x'.repeat(size * 2 ** 20)}\nb\n`, 1 << 16),
    ).toEqual([
      { line: 1, cells: ['a'] },
      { line: 2, cells: [] },
      { line: 3, cells: ['b'] },
    ]);
  });
});

describe('JSON records', () => {
  it('are the same from lines, arrays and indented objects, however the text is cut', () => {
    const events = fc.array(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 })), {
      minLength: 1,
    });
    const writers = fc.constantFrom(
      (values) => values.map((value) => JSON.stringify(value)).join('\n'),
      (values) => JSON.stringify(values),
      (values) => JSON.stringify(values, null, 2),
      (values) => `[\n${values.map((value) => JSON.stringify(value)).join(',\n')}\n]`,
      (values) => values.map((value) => JSON.stringify({ ...value, a: 1 }, null, 1)).join('\n'),
    );
    fc.assert(
      fc.property(events, writers, pieceSize, (values, write, size) => {
        const marked = values.map((value) => ({ ...value, a: 1 }));
        const text = write(marked);
        const records = inPieces(jsonSplitter(text), text, size);
        expect(records.map((record) => JSON.stringify(JSON.parse(record.text)))).toEqual(
          marked.map((value) => JSON.stringify(value)),
        );
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  it.each(['{"a":', '[1,2]', '[oops', '{'])('survive the broken first line %s', (first) => {
    expect(splitJson(`${first}\n{"b":1}\n\n{"c":2}`)).toEqual([
      { line: 1, text: first },
      { line: 2, text: '{"b":1}' },
      { line: 4, text: '{"c":2}' },
    ]);
  });

  it('include whatever else an array holds, and the end of one that is cut short', () => {
    const texts = (json) => splitJson(json).map(({ text }) => text.trim());
    expect(texts('[null, {"a":"]"}, "x,y", 3]')).toEqual(['null', '{"a":"]"}', '"x,y"', '3']);
    expect(texts('[{"a":1}, {"b"')).toEqual(['{"a":1}', '{"b"']);
    expect(texts('[{"a":1}, 2')).toEqual(['{"a":1}', '2', '[']);
    expect(texts('[]')).toEqual([]);
  });
});
