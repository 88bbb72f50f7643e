import type { DecimalMark } from './number.js';
import {
  FIELD_NAMES,
  type DateOrder,
  type EventSettings,
  type FieldName,
  type Fields,
} from './settings.js';

/** How numbers and dates are spelled when they come as text. */
export interface Notation {
  readonly decimal: DecimalMark;
  readonly dateOrder: DateOrder | null;
}

/** Finds an event's fields in one kind of record: a JSON object, or a table's row. */
export interface RecordReader<R> {
  readonly notation: Notation;
  fields(record: R): Record<FieldName, unknown>;
  /** The field that is named after an outcome; undefined if there is none. */
  outcome(record: R, name: string): unknown;
}

export type JsonObject = Readonly<Record<string, unknown>>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The name under which each field is read; null if the user gave that name to another field. */
export function fieldKeys(fields: Fields): Record<FieldName, string | null> {
  const taken = new Set(Object.values(fields));
  const entries = FIELD_NAMES.map((name) => [
    name,
    fields[name] ?? (taken.has(name) ? null : name),
  ]);
  return Object.fromEntries(entries) as Record<FieldName, string | null>;
}

/** Follows a dotted path. At each level, a key that itself contains the dots comes first. */
function lookUp(record: unknown, path: string): unknown {
  if (typeof record !== 'object' || record === null) return undefined;
  if (Object.hasOwn(record, path)) return (record as JsonObject)[path];
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const key = path.slice(0, dot);
    if (!Object.hasOwn(record, key)) continue;
    const found = lookUp((record as JsonObject)[key], path.slice(dot + 1));
    if (found !== undefined) return found;
  }
  return undefined;
}

type Getter = (record: JsonObject) => unknown;

function getter(path: string | null): Getter {
  if (path === null) return () => undefined;
  const keys = path.split('.');
  if (keys.length !== 2 || keys.some((key) => key in Array.prototype)) {
    return (record) => lookUp(record, path);
  }
  const [outer, inner] = keys;
  return (record) => {
    const parent = record[outer];
    if (record[path] !== undefined || !isJsonObject(parent)) return lookUp(record, path);
    return parent[inner];
  };
}

export function jsonReader({ fields, input }: EventSettings): RecordReader<JsonObject> {
  const keys = fieldKeys(fields);
  const [experiment, unit, period, timestamp, treatment, metric, value, id] = FIELD_NAMES.map(
    (name) => {
      const key = keys[name];
      const plain = key !== null && !key.includes('.') && !(key in Object.prototype);
      return { key: key ?? '', get: plain ? null : getter(key) };
    },
  );
  return {
    notation: {
      decimal: input.decimal ?? 'probably-point',
      dateOrder: input.dateOrder,
    },
    // Spelled out, so that each property access sees one key and stays monomorphic.
    fields: (record) => ({
      experiment: experiment.get ? experiment.get(record) : record[experiment.key],
      unit: unit.get ? unit.get(record) : record[unit.key],
      period: period.get ? period.get(record) : record[period.key],
      timestamp: timestamp.get ? timestamp.get(record) : record[timestamp.key],
      treatment: treatment.get ? treatment.get(record) : record[treatment.key],
      metric: metric.get ? metric.get(record) : record[metric.key],
      value: value.get ? value.get(record) : record[value.key],
      id: id.get ? id.get(record) : record[id.key],
    }),
    outcome: lookUp,
  };
}
