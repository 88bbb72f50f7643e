/**
 * The building blocks of the schema. Each one's error message says what was expected, as a phrase
 * that follows "expected". Numbers and flags may be text, because the environment has only text.
 */
import { z } from 'zod';
import { parseDuration } from '../duration.js';

const NUMERAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const FLAGS = new Map([
  ['true', true],
  ['yes', true],
  ['false', false],
  ['no', false],
]);

export const KEY_SEPARATOR = ', ';

/** A mapping with no other keys. For an unknown key, the issue's message lists the known ones. */
export function section<Shape extends z.core.$ZodLooseShape>(
  shape: Shape,
): z.ZodObject<z.core.util.Writeable<Shape>, z.core.$strict> {
  const keys = Object.keys(shape).join(KEY_SEPARATOR);
  return z
    .strictObject(shape, {
      error: (issue) => (issue.code === 'unrecognized_keys' ? keys : `a mapping of ${keys}`),
    })
    .overwrite(withoutUndefined);
}

/** A key that is present but undefined would hide a default that it is spread over. */
function withoutUndefined<Value extends object>(value: Value): Value {
  return Object.fromEntries(
    Object.entries(value).filter(([, item]) => item !== undefined),
  ) as Value;
}

export function list<Item extends z.ZodType>(
  item: Item,
  noun: string,
  max: number,
): z.ZodArray<Item> {
  return z
    .array(item, `a list of ${noun}`)
    .min(1, `a list of ${noun} that is not empty`)
    .max(max, `at most ${max.toLocaleString('en')} ${noun}`);
}

export function choice<const Values extends readonly [string, ...string[]]>(
  ...values: Values
): z.ZodEnum<z.core.util.ToEnum<Values[number]>> {
  return z.enum(values, `one of ${values.map((value) => JSON.stringify(value)).join(', ')}`);
}

export function numeric(schema: z.ZodNumber): z.ZodType<number, number | string> {
  return z.preprocess(
    (value: number | string) =>
      typeof value === 'string' && NUMERAL.test(value.trim()) ? Number(value) : value,
    schema,
  );
}

export function integer(min: number, max: number): z.ZodType<number, number | string> {
  const range = `${min.toLocaleString('en')} to ${max.toLocaleString('en')}`;
  const expected = { error: `a whole number from ${range}`, abort: true };
  return numeric(z.number(expected.error).int(expected).min(min, expected).max(max, expected));
}

export const finite = numeric(z.number('a number'));
export const nonNegative = numeric(z.number('a number that is not negative').min(0));
export const fraction = numeric(z.number('a number from 0 to 1').min(0).max(1));
export const strictFraction = numeric(z.number('a number above 0 and below 1').gt(0).lt(1));

const SIZE_OR_SHARE = 'a number that is not negative, or a share of up to 100% such as 2%';

/** An amount in some unit, or a percentage. The one that is not given is 0. */
export const sizeOrShare = z
  .union([z.number(), z.string()], SIZE_OR_SHARE)
  .transform((value, context) => {
    const given = String(value).trim();
    const isShare = given.endsWith('%');
    const numeral = isShare ? given.slice(0, -1).trim() : given;
    const amount = NUMERAL.test(numeral) ? Number(numeral) : NaN;
    if (amount >= 0 && amount <= (isShare ? 100 : Number.MAX_VALUE)) {
      return isShare ? { size: 0, share: amount / 100 } : { size: amount, share: 0 };
    }
    context.issues.push({ code: 'custom', message: SIZE_OR_SHARE, input: value });
    return z.NEVER;
  });

export const flag = z.preprocess(
  (value: boolean | string) =>
    typeof value === 'string' ? (FLAGS.get(value.trim().toLowerCase()) ?? value) : value,
  z.boolean('true or false'),
);

const exactNumber = z
  .number()
  .refine(
    (value) => Math.abs(value) <= Number.MAX_SAFE_INTEGER,
    'a name; a number this long needs quotes',
  );

/** Text kept exactly as given. YAML reads `7` and `true` as other types, but they are text too. */
export const text = z
  .union([z.string('text that is not empty').min(1), z.number(), z.boolean()], 'text')
  .transform(String);

/** The name of something in the user's data: a unit, an arm, a field or a column. */
export const name = z
  .union([z.string('a name that is not empty').trim().min(1), exactNumber, z.boolean()], 'a name')
  .transform(String);

export const names = z
  .union([name, list(name, 'names', 100_000)], 'a name or a list of names')
  .transform((value) => [value].flat());

/** Ids become Prometheus label values and parts of addresses, where `,` and `:` could merge two. */
export const ID_PATTERN = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_. -]{0,99}$/u;

export const id = name.refine(
  (value) => ID_PATTERN.test(value),
  'an id of up to 100 letters, digits, spaces, "_", "-" and ".", that begins with a letter or digit',
);

const DURATION = 'a duration with its unit, such as 90s, 30m, 1h30m or 1d';

export const duration = z
  .union([z.string(), z.literal(0)], DURATION)
  .transform((value, context) => {
    const milliseconds = parseDuration(String(value));
    if (milliseconds !== null) return milliseconds;
    context.issues.push({ code: 'custom', message: DURATION, input: value });
    return z.NEVER;
  });

export const positiveDuration = duration.refine((value) => value > 0, 'a duration above 0');

/** One variable of the environment can hold the whole list. */
export const commaList = names.transform((values) => [
  ...new Set(values.flatMap((value) => value.split(',').map((part) => part.trim()))),
]);
