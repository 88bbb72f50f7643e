import { quote, Rejection } from '../rejection.js';
import type { DateOrder } from '../settings.js';

const DASH = 45;
const COLON = 58;
const SERIAL_OF_EPOCH = 25_569;

/** A time as it was written. Without an offset, `time` is the wall clock's reading taken as UTC. */
export interface Stamp {
  readonly kind: 'instant' | 'local' | 'date';
  readonly time: number;
}

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );
const TIME =
  /(?:[t\s]|,\s|\sat\s)\s*(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?=\s*[ap]))\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt)?\s*(?:([+-])(\d\d?):?(\d\d)?)?(?:\s*(?:\[.*\]|\(.*\)|utc))?$/;
const ISO_BASIC = /^((?:19|20)\d\d)(\d\d)(\d\d)(?:t(\d\d)(\d\d)(\d\d)?|(\d\d)(\d\d)(\d\d)$|$)/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+/;
const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/;
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[-\s/]?([a-z]{3,9})[.,]?[-\s/]?(\d{4}|\d\d)$/;
const NAME_THEN_DAY = /^([a-z]{3,9})\.?[-\s](\d\d?)(?:st|nd|rd|th)?,?[-\s](\d{4})$/;

/** Midnights by date. Events fall on few days, and Date.UTC is slow. */
const midnights = new Map<number, number>();

/** NaN if there is no such day. */
function midnight(year: number, month: number, day: number): number {
  const key = (year * 100 + month) * 100 + day;
  let time = midnights.get(key);
  if (time === undefined) {
    time = Date.UTC(year, month - 1, day);
    const exists =
      year >= 1000 && month >= 1 && month <= 12 && day >= 1 && time < Date.UTC(year, month, 1);
    if (!exists) return NaN;
    if (midnights.size >= 4096) midnights.clear();
    midnights.set(key, time);
  }
  return time;
}

/** NaN if the clock never shows it. A leap second stays in its minute; 24:00 ends the day. */
function timeOfDay(hour: number, minute: number, second: number): number {
  const exists = hour < 24 ? minute < 60 && second <= 60 : hour === 24 && minute + second === 0;
  return exists ? ((hour * 60 + minute) * 60 + Math.min(second, 59)) * 1000 : NaN;
}

function twoDigits(text: string, at: number): number {
  const tens = text.charCodeAt(at) - 48;
  const ones = text.charCodeAt(at + 1) - 48;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : NaN;
}

/** The common case, without regular expressions: `2026-03-02T03:41:09[.123][Z|+01:00]`. */
function parseIso(text: string): Stamp | null {
  const { length } = text;
  if (length < 19 || text.charCodeAt(4) !== DASH || text.charCodeAt(7) !== DASH) return null;
  if (text.charCodeAt(13) !== COLON || text.charCodeAt(16) !== COLON) return null;
  if (text[10] !== 'T' && text[10] !== ' ') return null;
  const year = twoDigits(text, 0) * 100 + twoDigits(text, 2);
  let time =
    midnight(year, twoDigits(text, 5), twoDigits(text, 8)) +
    timeOfDay(twoDigits(text, 11), twoDigits(text, 14), twoDigits(text, 17));
  let at = 19;
  if (length > at && text[at] === '.') {
    for (at++; at < length; at++) {
      const digit = text.charCodeAt(at) - 48;
      if (digit < 0 || digit > 9) break;
      if (at < 23) time += digit * (at === 20 ? 100 : at === 21 ? 10 : 1);
    }
  }
  if (length === at + 6 && (text[at] === '+' || text[at] === '-') && text[at + 3] === ':') {
    const offset = timeOfDay(twoDigits(text, at + 1), twoDigits(text, at + 4), 0);
    time += text[at] === '+' ? -offset : offset;
  } else if (length !== at && (length !== at + 1 || text[at] !== 'Z')) return null;
  return Number.isNaN(time) ? null : { kind: length === at ? 'local' : 'instant', time };
}

/** Seconds, milliseconds, microseconds or nanoseconds, told apart by size for 1973 to 5138. */
function fromEpoch(epoch: number): Stamp {
  const size = Math.abs(epoch);
  const time = size < 1e11 ? epoch * 1e3 : size < 1e14 ? epoch : epoch / (size < 1e17 ? 1e3 : 1e6);
  return { kind: 'instant', time };
}

/**
 * A spreadsheet's count of days since 30 December 1899, which it saves when a date loses its
 * format. Null outside 1982 to 2119. As epoch seconds, these numbers all fall on 1 January 1970.
 */
export function asSerialDate({ kind, time }: Stamp, whole: 'date' | 'local'): Stamp | null {
  const days = time / 1000;
  if (kind !== 'instant' || days < 30_000 || days >= 80_000) return null;
  const seconds = Math.round((days - SERIAL_OF_EPOCH) * 86_400);
  return { kind: Number.isInteger(days) ? whole : 'local', time: seconds * 1000 };
}

function fullYear(digits: string): number {
  const year = Number(digits);
  return digits.length > 2 ? year : year + (year < 69 ? 2000 : 1900);
}

function monthNamed(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name)) + 1;
}

function splitDateAndTime(text: string): [date: string, time: RegExpExecArray | null] {
  const spelled = text
    .trim()
    .toLowerCase()
    .replace(WEEKDAY, '')
    .replace(ISO_BASIC, (_, ...parts: (string | undefined)[]) => {
      const clock = parts.slice(3, 9).filter((part) => part !== undefined);
      return `${parts.slice(0, 3).join('-')} ${clock.join(':')}`.trim();
    });
  const time = TIME.exec(spelled);
  return [spelled.slice(0, time?.index).trim(), time];
}

/** The day's midnight; NaN if it is no date, and null if day and month could be either way round. */
function parseDate(date: string, order: DateOrder | null): number | null {
  let match = YEAR_FIRST.exec(date);
  if (match) return midnight(Number(match[1]), Number(match[2]), Number(match[3]));
  match = DAY_THEN_NAME.exec(date);
  if (match) return midnight(fullYear(match[3]), monthNamed(match[2]), Number(match[1]));
  match = NAME_THEN_DAY.exec(date);
  if (match) return midnight(Number(match[3]), monthNamed(match[1]), Number(match[2]));
  match = YEAR_LAST.exec(date);
  if (!match) return NaN;
  const [first, second, year] = [Number(match[1]), Number(match[3]), fullYear(match[4])];
  // Wherever dates are written with points, the day comes first.
  const known = order ?? orderShown(first, second) ?? (match[2] === '.' ? 'dmy' : null);
  if (known === null && first !== second) return null;
  return known === 'mdy' ? midnight(year, first, second) : midnight(year, second, first);
}

function orderShown(first: number, second: number): DateOrder | null {
  return first > 12 ? 'dmy' : second > 12 ? 'mdy' : null;
}

/** The order of day and month that this text proves, if it is a date under only one of them. */
export function dateOrderEvidence(text: string): DateOrder | null {
  if (text.length > 100 || /^\d{4}/.test(text)) return null;
  const match = YEAR_LAST.exec(splitDateAndTime(text)[0]);
  return match && orderShown(Number(match[1]), Number(match[3]));
}

function addTime(day: number, match: RegExpExecArray): Stamp {
  const parts: (string | undefined)[] = match.slice(1);
  const [hours, minutes, seconds, fraction, half, utc, sign, offsetHours, offsetMinutes] = parts;
  let hour = Number(hours);
  if (half) hour = hour > 12 ? NaN : (hour % 12) + (half === 'p' ? 12 : 0);
  const offset = timeOfDay(Number(offsetHours ?? 0), Number(offsetMinutes ?? 0), 0);
  const time =
    day +
    timeOfDay(hour, Number(minutes ?? 0), Number(seconds ?? 0)) +
    Number((fraction ?? '').slice(0, 3).padEnd(3, '0')) +
    (sign === '-' ? offset : -offset);
  return { kind: utc || sign ? 'instant' : 'local', time };
}

/** Whether a timestamp is a count since 1970, as a number or as its digits. */
export function isEpoch(value: string | number | Date): boolean {
  if (typeof value !== 'string') return typeof value === 'number';
  return /^\s*-?\d+(?:[.,]\d+)?\s*$/.test(value) && !ISO_BASIC.test(value.trim());
}

function parseSpelled(text: string, order: DateOrder | null): Stamp | null {
  if (text.length > 100) return { kind: 'instant', time: NaN };
  if (isEpoch(text)) return fromEpoch(Number(text.replace(',', '.')));
  const [date, time] = splitDateAndTime(text);
  const day = parseDate(date, order);
  if (day === null) return null;
  return time ? addTime(day, time) : { kind: 'date', time: day };
}

/** Each experiment in turn asks about one timestamp, and a busy stream repeats its seconds. */
const lastIso: { text: string; stamp: Stamp | null } = { text: '', stamp: null };

/** Reads ISO 8601, an epoch number, or a date as spreadsheets and databases spell it. */
export function parseTimestamp(
  value: string | number | Date,
  order: DateOrder | null,
): Stamp | Rejection {
  let stamp: Stamp | null;
  if (typeof value === 'string') {
    if (value !== lastIso.text) {
      lastIso.text = value;
      lastIso.stamp = parseIso(value);
    }
    stamp = lastIso.stamp ?? parseSpelled(value, order);
  } else if (typeof value === 'number') stamp = fromEpoch(value);
  else stamp = { kind: 'instant', time: value.getTime() };

  if (stamp === null) {
    return new Rejection(
      'ambiguous-timestamp',
      `${quote(value)} could have the day or the month first: set input.dateOrder to dmy or mdy`,
    );
  }
  if (Math.abs(stamp.time) < 1e14) return stamp;
  const hint =
    order !== null && typeof value === 'string' && dateOrderEvidence(value) !== null
      ? `in the order ${order} (input.dateOrder)`
      : 'such as 2026-03-02T03:41:09Z, or epoch seconds or milliseconds';
  return new Rejection('bad-timestamp', `${quote(value)} is not a date and time ${hint}`);
}
