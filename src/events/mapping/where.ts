/** Tests a record's fields. Values are compared by meaning, so that a table behaves as JSON does. */
import type { FieldTest, Scalar, Where } from '../../experiment/where.js';
import { tidyName } from '../values/names.js';
import { parseNumber, truthOf, type DecimalMark } from '../values/number.js';
import { asInJson, type Getter, type RecordFormat } from './fields.js';

export type Predicate<R> = (record: R) => boolean;

/** A field that tells kinds of event apart has few values, so their answers are remembered. */
const REMEMBERED = 1000;

/** NaN for a value that is none. */
export function numberOf(value: unknown, decimal: DecimalMark): number {
  const number = typeof value === 'string' ? parseNumber(value, decimal) : value;
  return typeof number === 'number' || typeof number === 'bigint' ? Number(number) : NaN;
}

function equals(wanted: Scalar, value: unknown, decimal: DecimalMark): boolean {
  if (typeof wanted === 'boolean') return truthOf(value) === wanted;
  if (typeof wanted === 'number') {
    return (typeof value === 'boolean' ? Number(value) : numberOf(value, decimal)) === wanted;
  }
  if (typeof value === 'string') return tidyName(value) === tidyName(wanted);
  if (typeof value === 'boolean') return truthOf(wanted) === value;
  return numberOf(wanted, '.') === value;
}

/** A field that holds a list is one of the values if any of its items is. */
function isOneOf(list: readonly Scalar[], decimal: DecimalMark): Predicate<unknown> {
  const answers = new Map<unknown, boolean>();
  return function isListed(given): boolean {
    const value = asInJson(given);
    if (typeof value === 'object') return Array.isArray(value) && value.some(isListed);
    let answer = answers.get(value);
    if (answer === undefined) {
      answer = list.some((wanted) => equals(wanted, value, decimal));
      const isShort = typeof value !== 'string' || value.length < 100;
      if (isShort && answers.size < REMEMBERED) answers.set(value, answer);
    }
    return answer;
  };
}

function valueTests<R>(test: FieldTest, format: RecordFormat<R>): Predicate<unknown>[] {
  const { oneOf, not, gt, gte, lt, lte, exists } = test;
  const { decimal } = format.notation;
  const isExcluded = not && isOneOf(not, decimal);
  return [
    oneOf && isOneOf(oneOf, decimal),
    isExcluded && ((value: unknown) => !isExcluded(value)),
    gt !== undefined && ((value: unknown) => numberOf(value, decimal) > gt),
    gte !== undefined && ((value: unknown) => numberOf(value, decimal) >= gte),
    lt !== undefined && ((value: unknown) => numberOf(value, decimal) < lt),
    lte !== undefined && ((value: unknown) => numberOf(value, decimal) <= lte),
    exists !== undefined && ((value: unknown) => format.isEmpty(value) !== exists),
  ].filter((each) => typeof each === 'function');
}

export function predicateOf<R>(
  where: Where,
  format: RecordFormat<R>,
  getter: (path: string) => Getter<R>,
): Predicate<R> {
  const tests = where.flatMap((test) => {
    const get = getter(test.path);
    return valueTests(test, format).map((holds) => ({ get, holds }));
  });
  return (record) => {
    for (const { get, holds } of tests) if (!holds(get(record))) return false;
    return true;
  };
}
