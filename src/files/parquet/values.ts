/** What each of Parquet's types becomes in an event's JSON. */
import { isUtf8 } from 'node:buffer';
import type { SchemaElement } from 'hyparquet';
import { parseJson, quoteLongIntegers } from '../../events/formats/json.js';
import { decimalOf, integerOf, scaled } from '../../events/formats/scalars.js';
import { Rejection } from '../../events/rejection.js';
import { DAY } from '../../experiment/durations.js';

/** The decimal places of a second that each unit has. */
const PLACES = { MILLIS: 3, MICROS: 6, NANOS: 9 };
/** Databases write the ends of the range for `infinity`. No such text passes for a time. */
const NO_TIME = 'out of range';

export interface ValueType {
  /** The column as hyparquet is to read it: bare, where its own conversion would lose something. */
  readonly element: SchemaElement;
  /** Whether its byte arrays are to be read with `textOf`. */
  readonly isText: boolean;
  /** Never given a null. */
  readonly toJson: (value: never) => unknown;
}

/** Bytes that are not text, such as a binary id, stay distinct as hexadecimal. */
export function textOf(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const text = buffer.toString();
  return text.includes('\ufffd') && !isUtf8(buffer) ? buffer.toString('hex') : text;
}

/** NaN is how data frames write an empty value. As text, an infinity is rejected where it is used. */
export function plainValue(value: unknown): unknown {
  if (typeof value === 'bigint') return integerOf(value);
  if (typeof value !== 'number') return value instanceof Uint8Array ? textOf(value) : value;
  return Number.isFinite(value) ? value : Number.isNaN(value) ? null : String(value);
}

/** The 12.1 that was stored, not the 12.100000381469727 that its 32 bits widen to. */
function shortestFloat(value: number): unknown {
  if (!Number.isFinite(value) || Number.isInteger(value)) return plainValue(value);
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** ISO 8601 for a count of 10^-places seconds. Without a zone, it is read as a local time. */
function timestamps(places: number, zone: 'Z' | ''): (count: bigint | number) => string {
  const perSecond = 10n ** BigInt(places);
  return (count) => {
    const fraction = ((BigInt(count) % perSecond) + perSecond) % perSecond;
    const date = new Date(Number((BigInt(count) - fraction) / perSecond) * 1000);
    if (Number.isNaN(date.getTime())) return NO_TIME;
    const digits = fraction === 0n ? '' : `.${String(fraction).padStart(places, '0')}`;
    return date.toISOString().slice(0, -'.000Z'.length) + digits + zone;
  };
}

function dateOf(days: number): string {
  const date = new Date(days * DAY);
  return Number.isNaN(date.getTime()) ? NO_TIME : date.toISOString().split('T')[0];
}

function embeddedJson(text: string): unknown {
  const value = parseJson(quoteLongIntegers(text));
  return value instanceof Rejection ? text : value;
}

/** Older writers give only the converted type, whose times are all in UTC. */
export function valueType(element: SchemaElement): ValueType {
  const { type, logical_type: logical, converted_type: converted } = element;
  const bare = { ...element, logical_type: undefined, converted_type: undefined };
  const as = (toJson: ValueType['toJson'], isText = false): ValueType => ({
    element: bare,
    isText,
    toJson,
  });
  const [name, oldUnit] = (logical?.type ?? converted ?? '').split('_');
  const unit = logical && 'unit' in logical ? logical.unit : (oldUnit as keyof typeof PLACES);

  if (type === 'INT96') return as(timestamps(PLACES.NANOS, 'Z'));
  if (type === 'FLOAT') return as(shortestFloat);
  switch (name) {
    case 'DECIMAL': {
      const scale = logical?.type === 'DECIMAL' ? logical.scale : (element.scale ?? 0);
      return as((unscaled: Uint8Array | bigint | number) =>
        typeof unscaled === 'object'
          ? decimalOf(Buffer.from(unscaled), scale)
          : scaled(BigInt(unscaled), scale),
      );
    }
    case 'TIMESTAMP': {
      const isLocal = logical?.type === 'TIMESTAMP' && !logical.isAdjustedToUTC;
      return as(timestamps(PLACES[unit], isLocal ? '' : 'Z'));
    }
    case 'TIME': {
      const timestampOf = timestamps(PLACES[unit], '');
      return as((count: bigint | number) => timestampOf(count).replace(/.*T/, ''));
    }
    case 'DATE':
      return as(dateOf);
    case 'JSON':
      return as(embeddedJson, true);
    case 'INTEGER':
    case 'UINT':
    case 'UUID':
    case 'FLOAT16':
      return { element, isText: false, toJson: plainValue };
    default:
      return as(plainValue, true);
  }
}
