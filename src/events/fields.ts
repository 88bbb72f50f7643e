import type { DecimalMark } from './number.js';
import type { Rules } from './rules.js';
import { FIELD_NAMES, type DateOrder, type FieldName, type Fields } from './settings.js';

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

/**
 * The names under which a field is looked for: the user's, then its own, so that a topic with the
 * default names can be read beside one with the user's. A name serves only one field.
 */
export function namesOf(field: FieldName, fields: Fields): string[] {
  const own = Object.values(fields).includes(field) ? [] : [field];
  const given = fields[field];
  return given === undefined ? own : [given, ...own];
}

/** Follows a dotted path. At any level, a key may itself contain dots. */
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

function pathGetter(path: string): Getter {
  const keys = path.split('.');
  if (keys.length > 2 || keys.some((key) => key in Object.prototype)) {
    return (record) => lookUp(record, path);
  }
  if (keys.length === 1) return (record) => record[path];
  const [outer, inner] = keys;
  return (record) => {
    const parent = record[outer];
    return isJsonObject(parent) ? (parent[inner] ?? record[path]) : lookUp(record, path);
  };
}

/** A field is at `key`, or else under its own name. Where that is not enough, `get` finds it. */
function accessTo(field: FieldName, fields: Fields): { key: string; get: Getter | null } {
  const names = namesOf(field, fields);
  const [key] = names;
  if (names.includes(field) && !key.includes('.') && !(key in Object.prototype)) {
    return { key, get: null };
  }
  const [first, second] = [...names.map(pathGetter), () => undefined, () => undefined];
  return { key: field, get: (record) => first(record) ?? second(record) };
}

export function jsonReader({ fields, input }: Rules): RecordReader<JsonObject> {
  const [experiment, unit, period, timestamp, treatment, metric, value, id] = FIELD_NAMES.map(
    (field) => accessTo(field, fields),
  );
  return {
    notation: {
      decimal: input.decimal ?? 'probably-point',
      dateOrder: input.dateOrder,
    },
    // Spelled out, as a property access that only ever sees one key is several times faster.
    fields: (record) => ({
      experiment: experiment.get
        ? experiment.get(record)
        : (record[experiment.key] ?? record.experiment),
      unit: unit.get ? unit.get(record) : (record[unit.key] ?? record.unit),
      period: period.get ? period.get(record) : (record[period.key] ?? record.period),
      timestamp: timestamp.get
        ? timestamp.get(record)
        : (record[timestamp.key] ?? record.timestamp),
      treatment: treatment.get
        ? treatment.get(record)
        : (record[treatment.key] ?? record.treatment),
      metric: metric.get ? metric.get(record) : (record[metric.key] ?? record.metric),
      value: value.get ? value.get(record) : (record[value.key] ?? record.value),
      id: id.get ? id.get(record) : (record[id.key] ?? record.id),
    }),
    outcome: lookUp,
  };
}
