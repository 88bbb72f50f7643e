import { excerpt, Rejection } from '../rejection.js';
import { MAX_EVENT_LENGTH, MAX_NESTING } from '../settings.js';

/** Strings are matched whole, so that nothing inside one is taken for structure or a number. */
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/.source;
const BRACKETS = new RegExp(`${STRING}|[[\\]{}]`, 'g');
const NUMBERS = new RegExp(`${STRING}|-?\\d[\\d.eE+-]*`, 'g');
const NON_FINITE = new RegExp(`${STRING}|-?\\b(?:NaN|Infinity)\\b`, 'g');

function hasChildren(value: unknown): boolean {
  if (typeof value !== 'object') return false;
  for (const key in value) if (typeof value[key as keyof typeof value] === 'object') return true;
  return false;
}

function occurrences(text: string, character: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  return count;
}

function nestsTooDeep(json: string): boolean {
  if (occurrences(json, '{') + occurrences(json, '[') <= MAX_NESTING) return false;
  let depth = 0;
  for (const [token] of json.matchAll(BRACKETS)) {
    if (token === '{' || token === '[') depth++;
    else if (token === '}' || token === ']') depth--;
    if (depth > MAX_NESTING) return true;
  }
  return false;
}

/** Python writes these words, which JSON lacks. NaN is its empty value; 1e999 reads as Infinity. */
function withoutNonFinite(json: string): string {
  return json.replace(NON_FINITE, (token) =>
    token.startsWith('"')
      ? token
      : token.endsWith('NaN')
        ? 'null'
        : token.replace('Infinity', '1e999'),
  );
}

/** The value of one event's text, or a Rejection. */
export function parseJson(text: string): unknown {
  if (text.length > MAX_EVENT_LENGTH) {
    return new Rejection('too-large', `the event is longer than ${MAX_EVENT_LENGTH} characters`);
  }
  let value: unknown;
  try {
    value = JSON.parse(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text);
  } catch (error) {
    const standard = /NaN|Infinity/.test(text) ? withoutNonFinite(text) : text;
    if (standard !== text) return parseJson(standard);
    return new Rejection('bad-json', `not JSON: ${excerpt((error as Error).message, 160)}`);
  }
  if (text.length > 2 * MAX_NESTING && hasChildren(value) && nestsTooDeep(text)) {
    return new Rejection('too-large', `the event nests more than ${MAX_NESTING} levels deep`);
  }
  return value;
}

/** Puts quotes around the integers of valid JSON that a double may not hold exactly. */
export function quoteLongIntegers(json: string): string {
  return json.replace(NUMBERS, (token) => (/^-?\d{16,}$/.test(token) ? `"${token}"` : token));
}

/** JSON from which the decoder reads what it would read from a program's own value. */
export function jsonOf(event: unknown): string {
  const ancestors: { given: object; written: object }[] = [];
  function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
    if (typeof value === 'bigint') return String(value);
    // As null or as text, it would pass for an empty field or a name. A list is refused anywhere.
    if (typeof value === 'number' && !Number.isFinite(value)) return [String(value)];
    if (typeof value !== 'object' || value === null) return value;
    while (ancestors.length > 0 && ancestors.at(-1)?.written !== this) ancestors.pop();
    const given = this[key] as object;
    // An empty object is refused as any field's value, as a cycle or an abyss would be.
    if (ancestors.length >= MAX_NESTING - 1 || ancestors.some((each) => each.given === given))
      return {};
    const written = withGetters(value);
    ancestors.push({ given, written });
    return written;
  }
  return JSON.stringify(event, replace) ?? String(event);
}

/** JSON leaves out what an instance has from its class. */
function withGetters(value: object): object {
  let parent = Object.getPrototypeOf(value) as object | null;
  if (parent === Object.prototype || Array.isArray(value)) return value;
  const copy: Record<string, unknown> = { ...value };
  for (
    ;
    parent !== null && parent !== Object.prototype;
    parent = Object.getPrototypeOf(parent) as object | null
  ) {
    for (const key of Object.getOwnPropertyNames(parent)) {
      try {
        copy[key] ??= (value as Record<string, unknown>)[key];
      } catch {
        // A getter that throws has no value to keep.
      }
    }
  }
  return copy;
}
