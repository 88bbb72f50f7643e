/** Protobuf, by protobufjs, whose messages are then made into JSON values. */
import type * as Protobuf from 'protobufjs';
import { PREFIX_LENGTH, type PayloadReader, type SchemaDefinition } from './definition.js';
import { loadProtobuf, outlineOf, type Outline } from './protobuf-schema.js';
import { decimalOf, floatOf, integerOf, setEntry, timeOf } from './scalars.js';

type Fields = Record<string, unknown>;
type Convert = (value: never) => unknown;

const LONG_TYPES = /^(u|s|s?fixed)?(int)?64$/;
const WRAPPER = /^\.google\.protobuf\.(Double|Float|U?Int(32|64)|Bool|String|Bytes)Value$/;

/** Messages that stand for one value, which is made of their converted fields. */
const WELL_KNOWN: Partial<Record<string, Convert>> = {
  '.google.protobuf.Duration': ({ seconds, nanos }: Fields) =>
    Number(seconds) + Number(nanos) / 1e9,
  '.google.protobuf.Struct': ({ fields }: Fields) => fields,
  '.google.protobuf.ListValue': ({ values }: Fields) => values,
  '.google.protobuf.Value': (kinds: Fields) =>
    'nullValue' in kinds ? null : (Object.values(kinds)[0] ?? null),
  '.google.type.Date': ({ year, month, day }: Fields) =>
    [year, month, day].map((part, at) => String(part).padStart(at === 0 ? 4 : 2, '0')).join('-'),
  '.google.type.Decimal': ({ value }: Fields) =>
    Number.isNaN(Number(value)) ? value : Number(value),
  '.google.type.Money': (money: Fields) => ({
    ...money,
    amount: (1e9 * Number(money.units) + Number(money.nanos)) / 1e9,
  }),
};

export function protobufReader(definition: SchemaDefinition): PayloadReader {
  const { Reader } = loadProtobuf();
  const file = outlineOf(definition);
  const converters = new Converters();
  return (bytes) => {
    const reader = Reader.create(bytes);
    reader.pos = PREFIX_LENGTH;
    const type = messageAt(file, reader);
    return converters.of(type)(type.decode(reader) as never);
  };
}

/** A record begins with the path to its message: a count, then the indexes. None means the first. */
function messageAt(file: Outline, reader: Protobuf.Reader): Protobuf.Type {
  let left = reader.sint32();
  let found: Outline | undefined = left === 0 ? file.nested[0] : file;
  for (; left > 0 && found; left--) found = found.nested[reader.sint32()];
  if (!found?.type) throw new Error('the schema has no message at its indexes');
  return found.type;
}

/** Each message type's converter, made when it is first needed, as types may hold themselves. */
class Converters {
  private readonly made = new Map<Protobuf.Type, Convert>();

  of(type: Protobuf.Type): Convert {
    let convert = this.made.get(type);
    if (convert === undefined) this.made.set(type, (convert = this.message(type)));
    return convert;
  }

  private message(type: Protobuf.Type): Convert {
    const { fullName, fields } = type;
    if (fullName === '.google.protobuf.Timestamp') {
      return ({ seconds, nanos }: { seconds: Protobuf.Long; nanos: number }) =>
        timeOf(Number(longOf(seconds)), nanos, 'Z');
    }
    const isDecimal = /^\.confluent\.type\.Decimal$|\.VariableScaleDecimal$/.test(fullName);
    if (isDecimal && fields.value?.type === 'bytes' && fields.scale?.type === 'int32') {
      return ({ value, scale }: { value: Buffer; scale: number }) => decimalOf(value, scale);
    }
    const convert = this.fields(type);
    const unwrap = WRAPPER.test(fullName) ? ({ value }: Fields) => value : WELL_KNOWN[fullName];
    return unwrap ? (message) => unwrap(convert(message) as never) : convert;
  }

  private fields(type: Protobuf.Type): Convert {
    const fields = type.fieldsArray
      .filter(({ name }) => name !== '__proto__')
      .map((field) => ({
        name: field.name,
        mayBeAbsent: mayBeAbsent(field),
        convert: this.field(field),
      }));
    return (message: Fields) => {
      const plain: Fields = {};
      for (const { name, mayBeAbsent, convert } of fields) {
        if (mayBeAbsent && !Object.hasOwn(message, name)) continue;
        plain[name] = convert === null ? message[name] : convert(message[name] as never);
      }
      return plain;
    };
  }

  /** Null where the value needs no change. */
  private field(field: Protobuf.Field): Convert | null {
    const convert = this.single(field);
    const each = convert ?? ((value: unknown) => value);
    if (field.map) {
      const { keyType } = field as unknown as Protobuf.MapField;
      const { longFromHash } = loadProtobuf().util;
      const isLong = LONG_TYPES.test(keyType);
      const nameOf = (key: string): unknown =>
        isLong ? longOf(longFromHash(key, /^[uf]/.test(keyType)) as Protobuf.Long) : key;
      return (map: Fields) =>
        objectOf(
          Object.keys(map).map((key) => ({ key: nameOf(key), value: each(map[key] as never) })),
        );
    }
    if (!field.repeated) return convert;
    // Confluent's registry may spell a map as the list of entries that it is on the wire.
    if (field.resolvedType?.options?.map_entry === true)
      return (entries: never[]) => objectOf(entries.map(each) as Fields[]);
    return (items: never[]) => items.map(each);
  }

  private single({ type, resolvedType }: Protobuf.Field): Convert | null {
    if (resolvedType instanceof loadProtobuf().Enum) {
      const { valuesById } = resolvedType;
      return (number: number) => valuesById[number] ?? number;
    }
    if (resolvedType) {
      let convert: Convert | undefined;
      return (message) => (convert ??= this.of(resolvedType))(message);
    }
    if (LONG_TYPES.test(type)) return longOf;
    if (type === 'bytes') return (bytes: Uint8Array) => Buffer.from(bytes).toString('base64');
    return type === 'float' ? floatOf : null;
  }
}

/** Otherwise, a field that is not in the record has its default, which a message inherits. */
function mayBeAbsent(field: Protobuf.Field): boolean {
  if (field.repeated || field.map) return false;
  if (field.resolvedType instanceof loadProtobuf().Type) return true;
  return Boolean(field.hasPresence) && field.options?.default === undefined;
}

function longOf({ low, high, unsigned }: Protobuf.Long): number | string {
  const upper = unsigned ? high >>> 0 : high;
  const number = upper * 2 ** 32 + (low >>> 0);
  if (Number.isSafeInteger(number)) return number;
  return integerOf((BigInt(upper) << 32n) + BigInt(low >>> 0));
}

function objectOf(entries: readonly Fields[]): Fields {
  const object = {};
  for (const { key, value } of entries) setEntry(object, String(key), value);
  return object;
}
