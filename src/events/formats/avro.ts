/**
 * Avro, by avsc. A record is read by its writer's schema alone, which is first adapted wherever
 * avsc would refuse what other writers allow, or give something other than a JSON value.
 */
import { createRequire } from 'node:module';
import type * as Avsc from 'avsc';
import { PREFIX_LENGTH, type PayloadReader, type SchemaDefinition } from './definition.js';
import { dateOf, decimalOf, floatOf, integerOf, setEntry, timeOf } from './scalars.js';

/** avsc's cursor, and its types as they read from one. Neither has a published type. */
interface Tap {
  readonly buf: Buffer;
  pos: number;
  readLong(): number;
}
interface AvroType {
  _read(tap: Tap): unknown;
  readonly types: readonly AvroType[];
  readonly itemsType: AvroType;
  readonly valuesType: AvroType;
}
type Read = (tap: Tap, type: AvroType) => unknown;

interface Node {
  readonly type: Schema;
  readonly name?: string;
  readonly namespace?: string | null;
  readonly fields?: readonly { readonly name: string; readonly type: Schema }[];
  readonly items: Schema;
  readonly values: Schema;
  readonly symbols?: readonly string[];
  readonly size?: number;
  readonly logicalType?: string;
  readonly scale?: number;
  readonly 'connect.name'?: string;
}
type Schema = string | Node | Schema[];

const TICKS_PER_SECOND: Partial<Record<string, number>> = { millis: 1e3, micros: 1e6, nanos: 1e9 };
const CUT_OFF = 'the data ends too soon';

const loadAvsc = (): typeof Avsc => createRequire(import.meta.url)('avsc') as typeof Avsc;

export function avroReader({ text, references }: SchemaDefinition): PayloadReader {
  const avsc = loadAvsc();
  class Adapted extends avsc.types.LogicalType {
    private readonly read: Read;
    constructor(schema: Avsc.Schema, options: unknown) {
      super(schema, options);
      this.read = (schema as unknown as { read: Read }).read;
    }
    _read(tap: Tap): unknown {
      return this.read(tap, this.underlyingType as unknown as AvroType);
    }
  }
  const registry = {};
  const parse = (json: string): Avsc.Type =>
    avsc.Type.forSchema(adapt(JSON.parse(json) as Schema) as Avsc.Schema, {
      registry,
      logicalTypes: { adapted: Adapted },
      assertLogicalTypes: true,
      wrapUnions: 'always',
      omitRecordMethods: true,
    });
  for (const reference of references) parse(reference.text);
  const type = parse(text);
  // Confluent's serializers write bare bytes without their length.
  if (type.branchName === 'bytes') return (bytes) => bytes.toString('base64', PREFIX_LENGTH);
  return (bytes) => {
    const decoded = type.decode(bytes, PREFIX_LENGTH);
    if (decoded.offset < 0) throw new Error(CUT_OFF);
    if (decoded.offset < bytes.length) throw new Error('bytes are left over');
    return decoded.value as unknown;
  };
}

/** Keeps only what reading needs. Defaults go, as avsc refuses some that registries hold. */
function adapt(schema: Schema): unknown {
  if (Array.isArray(schema)) return readBy(readUnion, schema.map(adapt));
  const node = (typeof schema === 'string' ? { type: schema } : schema) as Node;
  const { type } = node;
  if (typeof type !== 'string') return adapt(type);
  const named = {
    name: node.name && identifier(node.name),
    namespace: typeof node.namespace === 'string' ? identifier(node.namespace) : undefined,
  };
  switch (type) {
    case 'record':
    case 'error':
      return adaptRecord(node, named);
    case 'enum': {
      const { symbols = [] } = node;
      const read: Read = (tap) => choose(symbols, tap);
      return readBy(read, { type, ...named, symbols: symbols.map(identifier) });
    }
    case 'array':
      return readBy(readArray, { type, items: adapt(node.items) });
    case 'map':
      return readBy(readMap, { type, values: adapt(node.values) });
    case 'fixed':
      return readBy(bytesReader(node), { type, ...named, size: node.size });
    case 'bytes':
      return readBy(bytesReader(node), { type });
    case 'long':
      return readBy(longReader(node), { type });
    case 'int':
      return node.logicalType === 'date' || node['connect.name'] === 'io.debezium.time.Date'
        ? readBy((tap) => dateOf(tap.readLong()), { type })
        : type;
    case 'float':
      return readBy((tap, float) => floatOf(float._read(tap) as number), { type });
    default:
      return identifier(type);
  }
}

function readBy(read: Read, schema: object): object {
  return Object.assign(schema, { logicalType: 'adapted', read });
}

/** Writers allow hyphens and any alphabet in names, and avsc does not. */
function identifier(name: string): string {
  return name.replace(/[^\w.]|(?<=^|\.)\d/g, (character) => `_${character.charCodeAt(0)}_`);
}

function adaptRecord(node: Node, named: object): object {
  const { fields = [] } = node;
  const names = fields.map(({ name }) => name);
  const areUsable = names.every((name) => /^[a-z_]\w*$/i.test(name) && name !== '__proto__');
  const record = {
    type: 'record',
    ...named,
    fields: fields.map(({ name, type }, index) => ({
      name: areUsable ? name : `field${index}`,
      type: isVariableScale(node) && name === 'value' ? 'bytes' : adapt(type),
    })),
  };
  if (isVariableScale(node)) {
    return readBy((tap, type) => {
      const { scale, value } = type._read(tap) as { scale: number; value?: Buffer };
      return value && decimalOf(value, scale);
    }, record);
  }
  if (areUsable) return record;
  return readBy((tap, type) => {
    const values = Object.values(type._read(tap) as object) as unknown[];
    return Object.fromEntries(names.map((name, index) => [name, values[index]]));
  }, record);
}

/** Debezium's type for a numeric column with no fixed scale. */
function isVariableScale({ name, fields }: Node): boolean {
  return /(^|\.)VariableScaleDecimal$/.test(name ?? '') && fields?.length === 2;
}

function bytesReader({ logicalType, scale = 0, size }: Node): Read {
  let convert = (bytes: Buffer): unknown => bytes.toString('base64');
  if (logicalType === 'decimal') convert = (bytes) => decimalOf(bytes, Number(scale));
  else if (logicalType === 'big-decimal') convert = bigDecimalReader();
  else if (logicalType === 'uuid' && size === 16)
    convert = (bytes) => bytes.toString('hex').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return (tap) => convert(take(tap, size ?? tap.readLong()));
}

/** Avro 1.12's decimal of any scale, which is itself Avro: the unscaled bytes, then the scale. */
function bigDecimalReader(): (bytes: Buffer) => unknown {
  const fields = [
    { name: 'unscaled', type: 'bytes' },
    { name: 'scale', type: 'int' },
  ];
  const type = loadAvsc().Type.forSchema({ type: 'record', name: 'BigDecimal', fields });
  return (bytes) => {
    const { unscaled, scale } = type.fromBuffer(bytes) as { unscaled: Buffer; scale: number };
    return decimalOf(unscaled, scale);
  };
}

function longReader(node: Node): Read {
  const [, local, unit] = /^(local-)?timestamp-(\w+)$/.exec(node.logicalType ?? '') ?? [];
  const ticks = TICKS_PER_SECOND[unit];
  // Kafka Connect gives this type to columns without a zone too, so it stays as its JSON has it.
  if (ticks === undefined || node['connect.name'] === 'org.apache.kafka.connect.data.Timestamp')
    return readLong;
  const zone = local ? '' : 'Z';
  return (tap) => {
    const long = readLong(tap);
    const rest = typeof long === 'number' ? long % ticks : Number(BigInt(long) % BigInt(ticks));
    const seconds =
      typeof long === 'number' ? (long - rest) / ticks : Number(BigInt(long) / BigInt(ticks));
    return timeOf(seconds, rest * (1e9 / ticks), zone);
  };
}

/** avsc sums a long's zigzag code in a double, which is exact up to 2^53. */
function readLong(tap: Tap): number | string {
  const start = tap.pos;
  const long = tap.readLong();
  if (Math.abs(long) < 2 ** 52) return long;
  if (tap.pos - start > 10) throw new Error('a long has more than 64 bits');
  if (tap.pos > tap.buf.length) throw new Error(CUT_OFF);
  let code = 0n;
  for (let at = tap.pos - 1; at >= start; at--) code = (code << 7n) | BigInt(tap.buf[at] & 0x7f);
  return integerOf((code >> 1n) ^ -(code & 1n));
}

function take(tap: Tap, length: number): Buffer {
  if (!(length >= 0 && tap.pos + length <= tap.buf.length)) throw new Error(CUT_OFF);
  return tap.buf.subarray(tap.pos, (tap.pos += length));
}

function choose<T>(choices: readonly T[], tap: Tap): T {
  const index = tap.readLong();
  if (index >= 0 && index < choices.length) return choices[index];
  throw new Error(`a union or enum has no member ${index}`);
}

function readUnion(tap: Tap, { types }: AvroType): unknown {
  return choose(types, tap)._read(tap);
}

/** The items in the next block of an array or map. avsc would trust a damaged count of billions. */
function blockSize(tap: Tap): number {
  const count = tap.readLong();
  // A negative count is followed by the block's size in bytes.
  if (count < 0) tap.readLong();
  if (!(Math.abs(count) <= tap.buf.length - tap.pos)) throw new Error(CUT_OFF);
  return Math.abs(count);
}

function readArray(tap: Tap, { itemsType }: AvroType): unknown[] {
  const items = [];
  for (let left = blockSize(tap); left > 0; left = left - 1 || blockSize(tap))
    items.push(itemsType._read(tap));
  return items;
}

function readMap(tap: Tap, { valuesType }: AvroType): object {
  const map = {};
  for (let left = blockSize(tap); left > 0; left = left - 1 || blockSize(tap))
    setEntry(map, take(tap, tap.readLong()).toString(), valuesType._read(tap));
  return map;
}
