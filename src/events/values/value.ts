/** From a field to the value that it puts in a cell. */
import type { OutcomeSettings } from '../../experiment/outcome.js';
import type { Notation } from '../mapping/fields.js';
import { quote, Rejection } from '../rejection.js';
import { MAX_VALUE } from '../settings.js';
import { isMissing, parseNumber } from './number.js';

const PADDED_BASE64 = /^[a-z\d+/]{2,22}={1,2}$/i;

export function looksNumeric(value: unknown): boolean {
  return typeof value === 'number' || (typeof value === 'string' && /^[-\d.,\s]+$/.test(value));
}

export function valueOf(
  given: unknown,
  { from, scale, cap }: OutcomeSettings,
  notation: Notation,
): number | Rejection {
  if (typeof given !== 'number' && isMissing(given)) {
    return new Rejection('missing-value', `the outcome ${quote(from)} has no value`);
  }
  const number = typeof given === 'number' ? given : numberOf(given, notation);
  if (typeof number !== 'number') {
    return new Rejection(number.reason, `the outcome ${quote(from)}: ${number.message}`);
  }
  let value = scale === undefined ? number : number * scale;
  if (cap !== undefined && Number.isFinite(value))
    value = Math.min(Math.max(value, cap[0]), cap[1]);
  if (Math.abs(value) <= MAX_VALUE) return value;
  return new Rejection(
    'bad-value',
    `the outcome ${quote(from)}: ${quote(given)} is not a number within ±${MAX_VALUE}`,
  );
}

function numberOf(given: unknown, { decimal }: Notation): number | Rejection {
  if (typeof given === 'boolean' || typeof given === 'bigint') return Number(given);
  if (typeof given !== 'string')
    return new Rejection('bad-value', `${quote(given)} is not a number`);
  const number = parseNumber(given, decimal);
  if (typeof number === 'number') return number;
  if (/^\s*(?:true|false|yes|no)\s*$/i.test(given)) return /[ty]/i.test(given) ? 1 : 0;
  if (!PADDED_BASE64.test(given)) return number;
  return new Rejection(
    'bad-value',
    `${number.message}; if it is a decimal of Debezium's, its scale is unknown: set the connector's decimal.handling.mode to string`,
  );
}
