import avsc from 'avsc';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readerOf, zigzag } from './support.js';

const avro = (schema: unknown, references?: Record<string, string>) =>
  readerOf('AVRO', JSON.stringify(schema), references);
const record = (name: string, fields: Record<string, unknown>) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const bytes = (...values: number[]) => [...zigzag(values.length), ...values];
const text = (value: string) => bytes(...Buffer.from(value));
const long = (logicalType: string) => ({ type: 'long', logicalType });
/** 2026-03-02T03:41:09Z. */
const SECONDS = 1_772_422_869n;

describe('Avro', () => {
  it.each<[unknown, number[], unknown]>([
    [{ type: 'bytes', logicalType: 'decimal', precision: 9, scale: 2 }, bytes(0x07, 0xcf), 19.99],
    [{ type: 'fixed', name: 'D', size: 3, logicalType: 'decimal', scale: 3 }, [255, 255, 6], -0.25],
    [{ type: 'bytes', logicalType: 'big-decimal' }, bytes(...bytes(0x07, 0xcf), 4), 19.99],
    [
      record('io.debezium.data.VariableScaleDecimal', { scale: 'int', value: 'bytes' }),
      [2, ...bytes(0x07, 0xcf)],
      199.9,
    ],
    [long('timestamp-millis'), zigzag(SECONDS * 1000n + 50n), '2026-03-02T03:41:09.050Z'],
    [long('timestamp-micros'), zigzag(SECONDS * 10n ** 6n + 7n), '2026-03-02T03:41:09.000007Z'],
    [long('timestamp-nanos'), zigzag(SECONDS * 10n ** 9n + 1n), '2026-03-02T03:41:09.000000001Z'],
    [long('timestamp-millis'), zigzag(-1), '1969-12-31T23:59:59.999Z'],
    [long('local-timestamp-micros'), zigzag(SECONDS * 10n ** 6n), '2026-03-02T03:41:09'],
    [
      { ...long('timestamp-millis'), 'connect.name': 'org.apache.kafka.connect.data.Timestamp' },
      zigzag(SECONDS * 1000n),
      1_772_422_869_000,
    ],
    [long('something-new'), zigzag(5), 5],
    [{ type: 'int', logicalType: 'date' }, zigzag(20_514), '2026-03-02'],
    [{ type: 'int', 'connect.name': 'io.debezium.time.Date' }, zigzag(20_514), '2026-03-02'],
    [{ type: 'enum', name: 'Arm', symbols: ['flat', 'x1-5'] }, [2], 'x1-5'],
    ['float', [0xcd, 0xcc, 0x44, 0x41], 12.3],
    [
      { type: 'fixed', name: 'U', size: 16, logicalType: 'uuid' },
      [...Buffer.from('00112233445566778899aabbccddeeff', 'hex')],
      '00112233-4455-6677-8899-aabbccddeeff',
    ],
    ['bytes', bytes(1, 2, 3), 'AQID'],
    [['null', 'int', 'long', 'double'], [4, 10], 5],
    [['null', 'string'], [0], null],
    [[record('A', { a: 'int' }), record('B', { b: 'int' })], [2, 6], { b: 3 }],
    [{ type: 'array', items: 'int' }, [3, 4, 2, 4, 2, 6, 0], [1, 2, 3]],
    [
      { type: 'map', values: 'int' },
      [2, ...text('__proto__'), 2, 0],
      JSON.parse('{"__proto__":1}'),
    ],
  ])('reads %j', (type, data, expected) => {
    expect(avro(record('Event', { field: type }))(data)).toEqual({ field: expected });
  });

  it('keeps every 64-bit integer exact', () => {
    const read = avro('long');
    const edges = [52n, 53n, 63n].flatMap((bits) => [2n ** bits - 1n, -(2n ** bits)]);
    fc.assert(
      fc.property(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), (integer) => {
        const isSafe = Number.isSafeInteger(Number(integer));
        expect(read(zigzag(integer))).toBe(isSafe ? Number(integer) : String(integer));
      }),
      { seed: 1, examples: edges.map((edge) => [edge]) },
    );
  });

  it('follows references, and types that hold themselves', () => {
    const amount = { type: 'fixed', name: 'Amount', size: 1, logicalType: 'decimal', scale: 1 };
    const read = avro(record('shop.Order', { total: 'money.Price', before: ['null', 'Order'] }), {
      'money.Amount': JSON.stringify({ ...amount, namespace: 'money' }),
      'money.Price': JSON.stringify(record('money.Price', { amount: 'Amount' })),
    });
    expect(read([15, 2, 25, 0])).toEqual({
      total: { amount: 1.5 },
      before: { total: { amount: 2.5 }, before: null },
    });
  });

  it('takes names and defaults that strict parsers refuse', () => {
    const read = avro({
      type: 'record',
      name: 'Envelope',
      namespace: 'my-server.2026.orders',
      fields: [
        {
          name: 'before',
          type: [record('Value', { größe: 'int', 'a-b': 'int' }), 'null'],
          default: null,
        },
        { name: 'after', type: ['null', 'my-server.2026.orders.Value'] },
      ],
    });
    expect(read([2, 2, 2, 4])).toEqual({ before: null, after: { größe: 1, 'a-b': 2 } });
  });

  it('reads a key that is bare text or bytes', () => {
    expect(avro('string')(text('north'))).toBe('north');
    expect(avro('bytes')([1, 2, 3])).toBe('AQID');
  });

  it.each<[unknown, number[], string]>([
    [record('R', { a: 'string', b: 'double' }), text('x'), 'ends too soon'],
    ['int', [2, 2], 'left over'],
    [{ type: 'array', items: 'int' }, zigzag(2 ** 40), 'ends too soon'],
    [['null', 'int'], [8], 'no member 4'],
    [record('R', { a: 'Missing' }), [0], 'schema 7 cannot be read: undefined type name: Missing'],
  ])('rejects what does not fit %j', (schema, data, message) => {
    expect(avro(schema)(data)).toMatchObject({
      reason: 'bad-encoding',
      message: expect.stringContaining(message),
    });
  });

  it('rejects a record that is cut off anywhere', () => {
    const schema = record('R', {
      id: 'long',
      tags: { type: 'map', values: ['null', 'string'] },
      items: { type: 'array', items: record('Item', { price: 'double', gift: 'boolean' }) },
    });
    const value = { id: 2 ** 40, tags: { a: 'b' }, items: [{ price: 2.5, gift: true }] };
    const whole = avsc.Type.forSchema(schema as avsc.Schema).toBuffer(value);
    const read = avro(schema);
    expect(read(whole)).toEqual(value);
    for (let length = 0; length < whole.length; length++)
      expect(read(whole.subarray(0, length))).toMatchObject({ reason: 'bad-encoding' });
  });
});
