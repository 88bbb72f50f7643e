import { isDeepStrictEqual } from 'node:util';
import { describe, expect, it, vi } from 'vitest';
import { EventDecoder } from '../../src/events/decoder.js';
import { EventBatch } from '../../src/events/folding/batch.js';
import { CellAccumulator } from '../../src/events/folding/cell-accumulator.js';
import { readValue } from '../../src/events/formats/payload.js';
import { Schemas } from '../../src/events/formats/schemas.js';
import { ShapeReader } from '../../src/events/shapes/reader.js';
import { ByteSpan } from '../../src/events/shapes/span.js';
import { createRandom } from '../../src/simulation/random.js';
import { configure, NOW } from './setup.js';

/** Stands for a scalar in a shape. */
const HOLE = '¤';
const words = (text) => text.trim().split(/\s+/);
const KEYS = words(String.raw`
  a a b 0 7 __proto__ constructor toString \u0061 é x\"y \\ a.b [ , : a_rather_long_key`);
const VALID = words(String.raw`
  0 -0 -0.0 7 -12 0.1 1.10 123456789012345 0.00000000000001 1234567890123456 9007199254740993
  0.30000000000000004 1e3 1E-2 -2.5e+3 1e999 1e-999 true false null
  "" "a" "ab" "abc" "abcd" "abcde" "bbcde" "}" ",\"a\":" "\\" "\\\"" "\n\/" "\u00e9" "\ud800" "\u0000"
  "é" "😀" "\ufffd" "NaN" "2026-03-02T03:41:09.123Z"`).concat(
  '"\x7f"',
  '"\ufeff"',
  '"\ufffd"',
  '" "',
);
const INVALID = words(String.raw`
  01 -01 - +1 1. .5 1e 1e+ 1.e1 0x1 1_0 --1 NaN Infinity -Infinity tru nul fals truee False undefined
  "\x" "\u12" "\u12g4" "\" "a 'a' "a"b" {} [] [1] {"a":1} 1,2`).concat(
  '',
  ' 1',
  '"\t"',
  '"abc\0defg"',
);
const STRAY_BYTES = [
  ...Buffer.from('\0\n\x1f "\\,:{}[]0-.e\x7f'),
  0x80,
  0xa0,
  0xa2,
  0xc3,
  0xdc,
  0xff,
];

function generator(seed) {
  const random = createRandom(seed);
  const below = (bound) => Math.floor(random.uniform() * bound);
  const pick = (list) => list[below(list.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  const space = () => pick(['', '', '', ' ', '\n\t', '\r']);
  const object = (depth) =>
    `{${some(4, () => `${space()}"${pick(KEYS)}"${space()}:${value(depth)}`).join()}}`;
  const value = (depth) => {
    const kind = depth === 0 ? 2 : below(6);
    const list = () => `[${some(3, () => value(depth - 1)).join()}]`;
    return space() + (kind === 0 ? object(depth - 1) : kind === 1 ? list() : HOLE) + space();
  };
  const digits = (most) => some(most, () => below(10)).join('');
  const scalar = () =>
    [
      () => pick(VALID),
      () => `${pick(['', '-'])}${1 + below(9)}${digits(9)}.${digits(9)}${below(10)}`,
      () => `"${some(pick([3, 9, 60]), () => pick(['a', 'b'])).join('')}"`,
    ][below(3)]();
  const damage = (bytes) => {
    const [at, copy] = [below(bytes.length + 1), [...bytes]];
    if (below(5) === 0) return bytes.subarray(0, at);
    copy.splice(at, below(2), ...some(1, () => pick(STRAY_BYTES)));
    return Buffer.from(copy);
  };
  return { below, pick, some, scalar, damage, shape: () => object(2) + space() };
}

/** The records end to end, so that reading past one's end would meet the next. */
function* spansOf(records) {
  const span = new ByteSpan(Buffer.concat(records));
  for (const record of records) {
    [span.start, span.end] = [span.end, span.end + record.length];
    yield span;
  }
}

/** Every key in its order, with -0 told from 0. */
const spelledOut = (value) =>
  typeof value === 'object' && value !== null
    ? [Object.getPrototypeOf(value), Object.entries(value).map((entry) => entry.map(spelledOut))]
    : value;

describe('reading by shape', () => {
  it('gives what the usual reading gives, or leaves the record to it', () => {
    const { below, pick, some, scalar, damage, shape } = generator(1);
    const schemas = new Schemas();
    const read = { sound: 0, damaged: 0, records: 0 };
    for (let stream = 0; stream < 200; stream++) {
      // Only a shape with many scalars has getters.
      const wide = () => `{"list":[${Array(12).fill(HOLE)}],"rest":${shape()}}`;
      const shapes = [shape(), ...some(2, () => (below(3) ? shape() : wide()))];
      const fill = (make) => Buffer.from(pick(shapes).replaceAll(HOLE, make));
      const records = Array.from({ length: 200 }, (_, at) => {
        if (at < 20 || at % 2 === 0) return fill(scalar);
        return below(2) ? damage(fill(scalar)) : fill(() => (below(3) ? scalar() : pick(INVALID)));
      });
      const reader = new ShapeReader();
      let at = 0;
      for (const span of spansOf(records)) {
        const record = reader.read(span);
        const isSound = at++ % 2 === 0;
        if (isSound) read.records++;
        // Some are not looked at, so that fields are first read at any point.
        if (record !== undefined) read[isSound ? 'sound' : 'damaged']++;
        if (record === undefined || below(4) === 0) continue;
        const [got, usual] = [record, readValue(span.cut(), schemas, false)].map(spelledOut);
        if (!isDeepStrictEqual(got, usual)) expect(got, span.cut().toString()).toEqual(usual);
      }
    }
    expect(read.sound).toBeGreaterThan(0.9 * read.records);
    expect(read.damaged).toBeGreaterThan(1000);
  });

  it('tells apart more names than it remembers', () => {
    const names = Array.from({ length: 30_000 }, (_, at) => `zone-${(at * at) % 20_011}-north`);
    const reader = new ShapeReader();
    const spans = spansOf(['', ...names].map((name) => Buffer.from(JSON.stringify({ name }))));
    expect(Array.from(spans, (span) => reader.read(span)?.name).slice(1)).toEqual(names);
  });

  it('learns no shape that nests too deeply', () => {
    const deep = Buffer.from(`${'{"a":'.repeat(65)}1${'}'.repeat(65)}`);
    const reader = new ShapeReader();
    for (const span of spansOf([deep, deep])) expect(reader.read(span)).toBeUndefined();
  });

  it('still learns a shape after thousands that never came again', () => {
    const reader = new ShapeReader();
    const texts = Array.from({ length: 80_000 }, (_, at) => `{"${at < 79_000 ? at : 'a'}":1}`);
    const read = Array.from(spansOf(texts.map((text) => Buffer.from(text))), (span) =>
      reader.read(span),
    );
    expect(read.at(-1)).toEqual({ a: 1 });
  });

  it('changes no cell, count or rejection', () => {
    const { below, pick, scalar, damage } = generator(2);
    const config = configure(
      {
        metrics: [
          { id: 'revenue', from: 'order.total', where: { status: 'paid' } },
          { id: 'wait', kind: 'mean' },
        ],
      },
      {
        sources: [
          { where: { op: { exists: true } }, envelope: 'debezium' },
          { where: { kind: 'edit' }, fields: { version: 'v' } },
          {},
        ],
      },
    );
    const field = (key, ...usual) => `"${key}":${below(12) ? pick(usual) : scalar()}`;
    const row = () =>
      [
        field('unit', '"north"', '"south"', '7', '"\\u006eorth"'),
        field('timestamp', '"2026-03-02T03:41:09Z"', '1772424000'),
        field('id', below(500), `900719925474099${below(10)}`),
        field('status', '"paid"', '"Paid"', '"open"'),
        `"order":{${field('total', '1.5', '"2"', '-0', 'NaN')}}`,
        field('wait', '3', 'null'),
      ].join();
    const kinds = [
      () => `{${row()}}`,
      () => `{${row()},${field('treatment', '1', 'false')}}`,
      () => `{"kind":"edit",${field('v', below(9))},${row()}}`,
      () => `{${field('op', '"c"', '"u"')},"source":{"lsn":${below(99)}},"after":{${row()}}}`,
    ];
    const records = Array.from({ length: 4000 }, (_, at) => {
      const unread = pick(['', `,"more":[${Array(12).fill(below(9))}]`]);
      const record = Buffer.from(pick(kinds)().replace(/}$/, `${unread}}`));
      return at < 100 || below(10) ? record : damage(record);
    });
    const decode = (values) => {
      const [decoder, batch] = [new EventDecoder(config, { now: () => NOW }), new EventBatch()];
      const rejections = Array.from(values, (value) => decoder.decodeText(value, batch));
      const tally = new CellAccumulator(config.experiments);
      tally.fold(batch);
      return { ...tally.result(), blanks: batch.blanks, rejections };
    };

    const usual = decode(records);
    const read = vi.spyOn(ShapeReader.prototype, 'read');
    expect(decode(spansOf(records))).toEqual(usual);
    expect(read.mock.results.filter(({ value }) => value).length).toBeGreaterThan(2000);
    expect(usual.events.accepted).toBeGreaterThan(1000);
    read.mockRestore();
  });
});
