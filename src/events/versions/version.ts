import type { Notation } from '../mapping/fields.js';
import { quote, Rejection } from '../rejection.js';
import { isMissing, parseNumber } from '../values/number.js';
import { parseTimestamp } from '../values/timestamp.js';

/** Ordered by `major`, then by `minor`, which holds what one double has no room for. */
export type Version = readonly [major: number, minor: number];

/** That of an event without one, such as a row that has not been updated yet. */
export const LOWEST_VERSION: Version = [-Infinity, 0];
/** That of a deletion without one. */
export const HIGHEST_VERSION: Version = [Infinity, 0];

/** A number or a time. Digits beyond a double's, and beyond a millisecond, still count. */
export function readVersion(value: unknown, { decimal, dateOrder }: Notation): Version | Rejection {
  if (typeof value === 'number' && Number.isFinite(value)) return [value, 0];
  if (isMissing(value)) return LOWEST_VERSION;
  if (value instanceof Date && !Number.isNaN(value.getTime())) return [value.getTime(), 0];
  const text = typeof value === 'bigint' ? String(value) : value;
  if (typeof text === 'string') {
    if (/^\s*-?\d{16,30}\s*$/.test(text)) {
      return [Number(text), Number(BigInt(text) - BigInt(Number(text)))];
    }
    const number = text.includes(':') ? null : parseNumber(text, decimal);
    if (typeof number === 'number' && Number.isFinite(number)) return [number, 0];
    const stamp = parseTimestamp(text, dateOrder);
    if (!(stamp instanceof Rejection)) {
      const finer = /:\d\d[.,]\d{3}(\d+)/.exec(text)?.[1] ?? '0';
      return [Math.floor(stamp.time), Number(`0.${finer}`)];
    }
  }
  return new Rejection('bad-field', `the version ${quote(value)} is neither a number nor a time`);
}
