import { quote, Rejection } from '../rejection.js';

/**
 * What is known of the decimal mark. Where it is not known, `1,234` could be either of two
 * numbers; so could `1.234`, unless points are the custom, as in JSON.
 */
export type DecimalMark = '.' | ',' | 'probably-point' | 'unknown';

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, exponent) => Number(`1e${exponent}`));
const FULL_WIDTH = /[\uff01-\uff5e]/g;
const MISSING = /^(?:|-|–|—|na|n\/a|#n\/a|<na>|nan|nat|null|none|\\n)$/i;
const MAY_BE_MISSING = Array.from({ length: 128 }, (_, code) =>
  /[\s\-#<\\n]/i.test(String.fromCharCode(code)),
);

/** An integer part with thousands separators, in threes or in the Indian way. */
const grouped = (separator: string): string =>
  `[1-9]\\d{0,2}(?:${separator}\\d{2,3})*${separator}\\d{3}`;
const spelling = (mark: string, separator: string): RegExp =>
  new RegExp(
    `^(?:(?:\\d+|${grouped(separator)})(?:${mark}\\d*)?|${mark}\\d+)(?:e[+-]?\\d+)?$`,
    'i',
  );
const WITH_POINT = spelling('\\.', "[,\\s'’]");
const WITH_COMMA = spelling(',', "[.\\s'’]");

/** True for nothing at all, and for the words that programs write in its place. */
export function isMissing(value: unknown): boolean {
  if (typeof value !== 'string') return value === undefined || value === null;
  if (value === '') return true;
  // Most text is ruled out by its first character, which is far cheaper than the pattern.
  const first = value.charCodeAt(0);
  return (first >= 128 || MAY_BE_MISSING[first]) && MISSING.test(value.trim());
}

/**
 * The common case: up to 15 digits around one mark. Both operands of the division are exact, so
 * it rounds as `Number` does. NaN for anything else.
 */
function parsePlain(text: string, mark: number): number {
  const negative = text.charCodeAt(0) === 45;
  let mantissa = 0;
  let digits = 0;
  let markAt = -1;
  for (let i = negative ? 1 : 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code >= 48 && code <= 57) {
      mantissa = mantissa * 10 + (code - 48);
      digits++;
    } else if (code === mark && markAt < 0) markAt = digits;
    else return NaN;
  }
  if (digits === 0 || digits > 15) return NaN;
  const size = markAt < 0 ? mantissa : mantissa / POWERS_OF_TEN[digits - markAt];
  return negative ? -size : size;
}

/** The number under each decimal mark; NaN where the text does not fit that mark. */
function readings(text: string): { point: number; comma: number } {
  if (text.length > 400) return { point: NaN, comma: NaN };
  let body = text
    .replace(FULL_WIDTH, (character) => character.normalize('NFKC'))
    .replace(/\p{Sc}/u, '')
    .trim();
  let sign = 1;
  const negative = /^[-−–](.*)$|^\((.*)\)$|^(.*)-$/.exec(body);
  if (negative) [sign, body] = [-1, (negative[1] ?? negative[2] ?? negative[3]).trim()];
  else body = body.replace(/^\+/, '');
  return {
    point: WITH_POINT.test(body) ? sign * Number(body.replace(/[,\s'’]/g, '')) : NaN,
    comma: WITH_COMMA.test(body)
      ? sign * Number(body.replace(/[.\s'’]/g, '').replace(',', '.'))
      : NaN,
  };
}

/** The decimal mark that this text proves, if it is a number under only one of them. */
export function decimalEvidence(text: string): '.' | ',' | null {
  const { point, comma } = readings(text);
  if (Number.isNaN(point) === Number.isNaN(comma)) return null;
  return Number.isNaN(comma) ? '.' : ',';
}

/** Reads a number as people write it: with separators, a currency sign or accounting brackets. */
export function parseNumber(text: string, decimal: DecimalMark): number | Rejection {
  const plain = parsePlain(text, decimal === ',' ? 44 : decimal === 'unknown' ? -1 : 46);
  if (!Number.isNaN(plain)) return plain;

  const { point, comma } = readings(text);
  const [usual, other] = decimal === ',' ? [comma, point] : [point, comma];
  const settled = decimal === '.' || decimal === ',';
  if (Number.isNaN(usual)) {
    if (Number.isNaN(other)) return new Rejection('bad-value', `${quote(text)} is not a number`);
    if (!settled) return other;
    return new Rejection(
      'bad-value',
      `${quote(text)} is not a number with "${decimal}" as the decimal mark (input.decimal)`,
    );
  }
  if (settled || Number.isNaN(other) || usual === other) return usual;
  if (decimal === 'probably-point' && !text.includes(',')) return usual;
  return new Rejection(
    'ambiguous-value',
    `${quote(text)} could be ${point} or ${comma}: set input.decimal to "." or ","`,
  );
}

/** Null for anything that is not a way to write true or false. */
export function truthOf(value: unknown): boolean | null {
  if (typeof value === 'boolean') return value;
  if (typeof value === 'number') return value === 1 ? true : value === 0 ? false : null;
  if (typeof value !== 'string') return null;
  if (/^\s*(?:t|true|y|yes|1|1[.,]0)\s*$/i.test(value)) return true;
  return /^\s*(?:f|false|n|no|0|0[.,]0)\s*$/i.test(value) ? false : null;
}

/** Whether it is a number so large that JSON's reader may have changed its last digits. */
export function isRounded(value: unknown): boolean {
  return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
}

export const ROUNDED = new Rejection(
  'bad-field',
  'the id, unit or version is a number too large to be exact: send it as a string',
);
