import { describe, expect, it } from 'vitest';
import { readerOf, varint, zigzag } from './support.js';

const proto3 = (text: string, references?: Record<string, string>) =>
  readerOf('PROTOBUF', `syntax = "proto3"; package shop; ${text}`, references);
const FIRST = [0];
/** A field that is a varint, and one that has a length. */
const int = (id: number, value: bigint | number) => [
  8 * id,
  ...varint(BigInt.asUintN(64, BigInt(value))),
];
const sized = (id: number, ...parts: (number[] | string)[]) => {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part as string)));
  return [8 * id + 2, body.length, ...body];
};

describe('Protobuf as .proto text', () => {
  it('gives an omitted default as a value, and leaves out only what can be unset', () => {
    const read = proto3(`
      enum Arm { CONTROL = 0; TREATED = 1; }
      message Order {
        double tip = 1; int64 items = 2; bool late = 3; string zone_id = 4; Arm arm = 5;
        repeated int32 stops = 6; map<string, int32> tags = 7; bytes blob = 12;
        optional int32 rating = 8; oneof paid { int32 cash = 9; int32 card = 10; } Order parent = 11;
      }`);
    const defaults = {
      tip: 0,
      items: 0,
      late: false,
      zone_id: '',
      arm: 'CONTROL',
      stops: [],
      tags: {},
      blob: '',
    };
    expect(read(FIRST)).toStrictEqual(defaults);
    expect(read(FIRST, int(8, 0), int(10, 0), sized(11))).toStrictEqual({
      ...defaults,
      rating: 0,
      card: 0,
      parent: defaults,
    });
  });

  it('leaves out an unset field of proto2, unless it declares a default', () => {
    const text = 'message M { optional int32 a = 1; optional int64 b = 2 [default = 5]; }';
    expect(readerOf('PROTOBUF', text)(FIRST)).toStrictEqual({ b: 5 });
  });

  it.each<[string, number[], unknown]>([
    ['int64', int(1, -(2n ** 63n)), '-9223372036854775808'],
    ['int64', int(1, -5), -5],
    ['uint64', int(1, 2n ** 64n - 1n), '18446744073709551615'],
    ['sint64', [8, ...zigzag(2n ** 53n + 1n)], '9007199254740993'],
    ['sfixed64', [9, ...Array<number>(8).fill(255)], -1],
    ['float', [13, 0xcd, 0xcc, 0x44, 0x41], 12.3],
    ['Arm', int(1, 1), 'TREATED'],
    ['Arm', int(1, 9), 9],
    ['map<int64, Arm>', sized(1, int(1, -2), int(2, 1)), { '-2': 'TREATED' }],
    [
      'google.protobuf.Timestamp',
      sized(1, int(1, 1_772_422_869), int(2, 5000)),
      '2026-03-02T03:41:09.000005Z',
    ],
    ['google.protobuf.Duration', sized(1, int(1, 90), int(2, 5e8)), 90.5],
    ['google.protobuf.Int64Value', sized(1), 0],
    ['.google.protobuf.StringValue', sized(1, sized(1, 'x')), 'x'],
    [
      'google.protobuf.Struct',
      sized(
        1,
        sized(1, sized(1, 'a'), sized(2, sized(6, sized(1, int(4, 0)), sized(1, int(1, 0))))),
      ),
      { a: [false, null] },
    ],
    ['confluent.type.Decimal', sized(1, sized(1, [0xf8, 0x31]), int(3, 2)), -19.99],
    ['google.type.Date', sized(1, int(1, 2026), int(2, 3), int(3, 2)), '2026-03-02'],
    [
      'google.type.Money',
      sized(1, sized(1, 'EUR'), int(2, 19), int(3, 99e7)),
      { currency_code: 'EUR', units: 19, nanos: 99e7, amount: 19.99 },
    ],
    ['google.type.PostalAddress', sized(1, sized(2, 'DE')), {}],
  ])('reads %s', (type, data, expected) => {
    const read = proto3(`enum Arm { CONTROL = 0; TREATED = 1; } message M { ${type} field = 1; }`);
    expect(read(FIRST, data)).toEqual({ field: expected });
  });

  it('finds the message by its indexes, whatever else the file and its imports declare', () => {
    const read = proto3(
      `import "common.proto"; import "confluent/meta.proto"; import "google/protobuf/descriptor.proto";
       option java_package = "com.example";
       extend google.protobuf.FieldOptions { bool secret = 50000; }
       enum Skipped { A = 0; }
       message First { int32 first = 1 [(confluent.field_meta) = { params: [{ key: "a", value: "b" }] }]; }
       service Shop { rpc Buy (First) returns (elsewhere.Reply); }
       message Second {
         enum Kind { B = 0; }
         message Inner0 { int32 inner0 = 1; }
         message Inner1 { Zone zone = 1 [(secret) = true]; }
       }`,
      { 'common.proto': 'syntax = "proto3"; package shop; message Zone { string id = 1; }' },
    );
    expect(read(FIRST, int(1, 4))).toEqual({ first: 4 });
    expect(read([2, 0], int(1, 4))).toEqual({ first: 4 });
    expect(read([4, 2, 2], sized(1, sized(1, 'north')))).toEqual({ zone: { id: 'north' } });
    expect(read([2, 4])).toMatchObject({ message: expect.stringContaining('no message at') });
  });

  it('reads a map that the registry spells as its entries', () => {
    const read = proto3(`message M {
      repeated TagsEntry tags = 1;
      message TagsEntry { option map_entry = true; string key = 1; int32 value = 2; }
      message Later { int32 later = 1; }
    }`);
    expect(read(FIRST, sized(1, sized(1, 'a'), int(2, 3)))).toEqual({ tags: { a: 3 } });
    expect(read([4, 0, 2])).toEqual({ later: 0 });
  });

  it('rejects a record that is cut off, and one whose schema lacks a type', () => {
    expect(proto3('message M { string a = 1; }')(FIRST, [10, 9, 65])).toMatchObject({
      reason: 'bad-encoding',
    });
    expect(proto3('message M { other.Type a = 1; }')(FIRST)).toMatchObject({
      message: expect.stringMatching(/Protobuf schema 7 cannot be read.*other\.Type/),
    });
  });
});
