/** Finding a field in a record, by its path. */
import { parseJson, quoteLongIntegers } from '../formats/json.js';
import { Rejection } from '../rejection.js';
import type { DateOrder, EpochTimes, InputSettings } from '../settings.js';
import type { DecimalMark } from '../values/number.js';

/** How numbers and dates are spelled when they come as text. */
export interface Notation {
  readonly decimal: DecimalMark;
  readonly dateOrder: DateOrder | null;
  /** A source's own, in place of `input.epochTimes`. */
  readonly epochTimes?: EpochTimes;
  /** Whether a date may be a count of days since 1970, as Debezium writes it. */
  readonly epochDays?: boolean;
}

export type Getter<R> = (record: R) => unknown;

/** One kind of record: JSON objects, or the rows of one table. */
export interface RecordFormat<R> {
  readonly notation: Notation;
  /** It gives undefined for a record without the field. */
  getter(path: string): Getter<R>;
  /** The property that holds the field; null if only `getter` finds it, undefined if no record has it. */
  keyOf(path: string): string | number | null | undefined;
  /** The same for two paths that lead to one field. */
  identify(path: string): string | number;
  isEmpty(value: unknown): boolean;
  /** The period of a record that has no field for its time. */
  readonly impliedPeriod?: Getter<R>;
}

export type JsonObject = Readonly<Record<string, unknown>>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** An event's paths tend to lead into the same text. */
let embedded: { text: string; value: unknown } = { text: '', value: undefined };

/** A database's JSON column comes as text. Undefined for other text. */
function objectIn(text: string): unknown {
  if (!text.startsWith('{')) return undefined;
  if (text !== embedded.text) {
    const value = parseJson(quoteLongIntegers(text));
    embedded = { text, value: value instanceof Rejection ? undefined : value };
  }
  return embedded.value;
}

/** Follows a dotted path, also into JSON that is held as text. At any level, a key may itself contain dots. */
export function lookUp(within: unknown, path: string): unknown {
  const record = typeof within === 'string' ? objectIn(within) : within;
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

function pathGetter(path: string): Getter<JsonObject> {
  const keys = path.split('.');
  if (keys.length > 2 || keys.some((key) => key in Object.prototype)) {
    return (record) => lookUp(record, path);
  }
  if (keys.length === 1) return (record) => record[path];
  const [outer, inner] = keys;
  return (record) => {
    const parent = record[outer];
    if (!isJsonObject(parent)) return lookUp(record, path);
    const found = parent[inner];
    return found ?? record[path] ?? found;
  };
}

/** A program's value as its JSON has it, which is what the running monitor reads. */
export function asInJson(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  return value instanceof Date ? value.toJSON() : value;
}

export function jsonFormat(input: InputSettings): RecordFormat<JsonObject> {
  return {
    notation: { decimal: input.decimal ?? 'probably-point', dateOrder: input.dateOrder },
    getter: pathGetter,
    keyOf: (path) => (path.includes('.') || path in Object.prototype ? null : path),
    identify: (path) => path,
    isEmpty: (value) => value === undefined || value === null || value === '',
  };
}
