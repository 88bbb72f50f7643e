/** The JSON values that stand for the binary formats' numbers and times. */
import { DAY } from '../../experiment/durations.js';

/** A double holds these exactly. */
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, '0'));
const SECONDS_PER_DAY = DAY / 1000;
/** The years 0001 to 9999, in days from 1970. */
const [FIRST_DAY, LAST_DAY] = [-719_162, 2_932_896];
/** Far beyond any database's, and small enough to compute with. */
export const MAX_SCALE = 20_000;

/** Digits where a double would round it, so that ids and versions stay exact. */
export function integerOf(integer: bigint): number | string {
  const number = Number(integer);
  return Number.isSafeInteger(number) ? number : String(integer);
}

/**
 * unscaled × 10^-scale, from big-endian two's complement. A fraction is the nearest double, never
 * text, which `input.decimal` could misread.
 */
export function decimalOf(unscaled: Buffer, scale: number): number | string {
  const { length } = unscaled;
  if (length === 0) return 0;
  if (length <= 6 && scale in POWERS_OF_TEN)
    return unscaled.readIntBE(0, length) / POWERS_OF_TEN[scale];
  return scaled(BigInt.asIntN(8 * length, BigInt(`0x${unscaled.toString('hex')}`)), scale);
}

/** digits × 10^-scale. */
export function scaled(digits: bigint, scale: number): number | string {
  if (!(Math.abs(scale) <= MAX_SCALE)) throw new Error(`a decimal has the scale ${scale}`);
  const power = 10n ** BigInt(Math.abs(scale));
  if (scale <= 0) return integerOf(digits * power);
  return digits % power === 0n ? integerOf(digits / power) : Number(`${digits}e-${scale}`);
}

/** The short decimal that a 32-bit float stands for: 12.3, not 12.300000190734863. */
export function floatOf(float: number): number {
  for (const power of POWERS_OF_TEN) {
    const rounded = Math.round(float * power) / power;
    if (Math.fround(rounded) === float) return rounded;
  }
  return float;
}

/** Events fall on few days, and `toISOString` is slow. */
const dates = new Map<number, string>();

/** `2026-03-02`. A day beyond the calendar, as for "never", is its first or last. */
export function dateOf(daysSinceEpoch: number): string {
  let date = dates.get(daysSinceEpoch);
  if (date === undefined) {
    const day = Math.min(LAST_DAY, Math.max(FIRST_DAY, daysSinceEpoch));
    if (dates.size >= 4096) dates.clear();
    dates.set(daysSinceEpoch, (date = new Date(day * DAY).toISOString().slice(0, 10)));
  }
  return date;
}

/** ISO 8601, with 0, 3, 6 or 9 decimals. `zone` is empty for a wall clock's reading. */
export function timeOf(epochSeconds: number, nanos: number, zone: 'Z' | ''): string {
  const carried = Math.floor(nanos / 1e9);
  const day = Math.floor((epochSeconds + carried) / SECONDS_PER_DAY);
  const second = epochSeconds + carried - day * SECONDS_PER_DAY;
  const hour = TWO_DIGITS[Math.floor(second / 3600)];
  const minute = TWO_DIGITS[Math.floor(second / 60) % 60];
  const fraction = fractionOf(nanos - 1e9 * carried);
  return `${dateOf(day)}T${hour}:${minute}:${TWO_DIGITS[second % 60]}${fraction}${zone}`;
}

function fractionOf(nanos: number): string {
  if (nanos === 0) return '';
  const unit = nanos % 1e6 === 0 ? 1e6 : nanos % 1e3 === 0 ? 1e3 : 1;
  return `.${String((1e9 + nanos) / unit).slice(1)}`;
}

/** Sets a key that the data chose, which may be `__proto__`. */
export function setEntry(object: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, configurable: true });
}
