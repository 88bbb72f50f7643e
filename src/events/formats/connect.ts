/** Kafka Connect's logical types, where its JSON does not show their value. */
import { isJsonObject, type JsonObject } from '../mapping/fields.js';
import { dateOf, decimalOf, MAX_SCALE, setEntry } from './scalars.js';

export type Convert = (value: unknown) => unknown;

/** An integer of `decimal.format=NUMERIC` that was quoted to keep it exact is no base64. */
const LONG_INTEGER = /^-?\d{16,}$/;

function decimal(value: unknown, scale: unknown): unknown {
  const places = Number(scale);
  const isEncoded = typeof value === 'string' && !LONG_INTEGER.test(value);
  return isEncoded && Number.isInteger(places) && Math.abs(places) <= MAX_SCALE
    ? decimalOf(Buffer.from(value, 'base64'), places)
    : value;
}

/** Debezium's numeric column with no fixed scale, which needs no schema. Any other value is kept. */
export function variableScaleDecimal(value: unknown): unknown {
  const isOne =
    isJsonObject(value) &&
    typeof value.scale === 'number' &&
    typeof value.value === 'string' &&
    Object.keys(value).length === 2;
  return isOne ? decimal(value.value, value.scale) : value;
}

/** Null for a type whose JSON needs no change. */
export function logicalType(name: unknown, parameters: unknown): Convert | null {
  switch (name) {
    case 'org.apache.kafka.connect.data.Decimal':
      return (value) => decimal(value, (isJsonObject(parameters) ? parameters.scale : 0) ?? 0);
    case 'io.debezium.data.VariableScaleDecimal':
      return variableScaleDecimal;
    case 'org.apache.kafka.connect.data.Date':
    case 'io.debezium.time.Date':
      return (value) => (Number.isInteger(value) ? dateOf(value as number) : value);
    default:
      return null;
  }
}

/** The object itself if no value changes, and otherwise a copy: it may be a program's own. */
export function withValues(
  object: JsonObject,
  names: readonly string[],
  convert: (value: unknown, index: number) => unknown,
): JsonObject {
  let copy: Record<string, unknown> | undefined;
  names.forEach((name, index) => {
    const value = convert(object[name], index);
    if (value !== object[name]) setEntry((copy ??= { ...object }), name, value);
  });
  return copy ?? object;
}

function converted(value: unknown, schema: unknown): unknown {
  if (value === null || value === undefined || !isJsonObject(schema)) return value;
  const convert = logicalType(schema.name, schema.parameters);
  if (convert) return convert(value);
  if (Array.isArray(value)) return value.map((item) => converted(item, schema.items));
  if (!isJsonObject(value) || !Array.isArray(schema.fields)) return value;
  const fields = schema.fields.filter(isJsonObject);
  const names = fields.map(({ field }) => String(field));
  return withValues(value, names, (each, index) => converted(each, fields[index]));
}

/** With `schemas.enable`, Connect's JSON converter writes each payload beside its schema. */
export function withConnectTypes(record: JsonObject): JsonObject {
  if (record.payload === undefined) return record;
  const payload = converted(record.payload, record.schema);
  return payload === record.payload ? record : { ...record, payload };
}
