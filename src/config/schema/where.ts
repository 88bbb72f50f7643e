import { z } from 'zod';
import type { FieldTest, Where } from '../../experiment/where.js';
import { finite, flag, list, section } from './values.js';

const VALUE = 'text, a number, true or false';

export const scalar = z.union(
  [
    z.string(),
    z
      .number()
      .refine(
        (value) => Math.abs(value) <= Number.MAX_SAFE_INTEGER,
        'a number this long in quotes',
      ),
    z.boolean(),
  ],
  VALUE,
);

const values = z
  .union([scalar, list(scalar, 'values', 100_000)], 'a value or a list of values')
  .transform((value) => [value].flat());

const operators = section({
  not: values.optional().describe('A value, or a list of values, that it must not have.'),
  gt: finite.optional().describe('It is a number above this.'),
  gte: finite.optional().describe('It is a number, and at least this.'),
  lt: finite.optional().describe('It is a number below this.'),
  lte: finite.optional().describe('It is a number, and at most this.'),
  exists: flag.optional().describe('Whether it is there, and not empty.'),
}).refine(
  (given) => Object.keys(given).length > 0,
  'one of not, gt, gte, lt, lte, exists, with a value; for "not null", write exists: true',
);

const test = z
  .union(
    [values, operators],
    'a value, a list of values, or a mapping of not, gt, gte, lt, lte, exists; for null, write { exists: false }',
  )
  .transform((given): Omit<FieldTest, 'path'> => (Array.isArray(given) ? { oneOf: given } : given));

export const where = z
  .record(z.string().min(1), test, "a mapping from a field's path to what it must be")
  .transform((tests): Where =>
    Object.keys(tests)
      .sort()
      .map((path) => ({ path, ...tests[path] })),
  );
