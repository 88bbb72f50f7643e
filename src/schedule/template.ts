/** The fields that an assignment needs for one source to read it. */
import { jsonFormat } from '../events/mapping/fields.js';
import { namesOf } from '../events/mapping/sources.js';
import { predicateOf } from '../events/mapping/where.js';
import { DEFAULT_INPUT, type FieldName, type Fields, type Source } from '../events/settings.js';
import { armIndex, foldName } from '../events/values/names.js';
import { armLabelsOf, armValuesOf, bitOf } from '../experiment/arms.js';
import type { Experiment } from '../experiment/experiment.js';
import { startOf } from '../experiment/schedule.js';
import type { FieldTest, Scalar } from '../experiment/where.js';
import type { Assignment } from './assigner.js';

/** An event's values, by path. */
export type EventValues = ReadonlyMap<string, Scalar>;

export interface Template {
  readonly paths: readonly string[];
  /** Whether it has a place for the period, or for the time at which that begins. */
  readonly isTimed: boolean;
  fill(assignment: Assignment): EventValues;
}

type Filler = (assignment: Assignment) => Scalar;

export function templateOf(experiment: Experiment, fields: Fields, source: Source): Template {
  const fillers = new Map<string, Filler>();
  for (const test of source.where) {
    const value = valueThatPasses(test);
    if (value !== undefined) fillers.set(test.path, () => value);
  }

  const pathOf = (field: FieldName): string | undefined =>
    source.set[field] === undefined ? namesOf(field, fields, source).at(0) : undefined;
  const testOf = (field: FieldName): FieldTest | undefined =>
    source.where.find(({ path }) => path === pathOf(field));
  /** Of a thing's several spellings, `where` may take only some. */
  const spell = (field: FieldName, own: Scalar, means: (name: Scalar) => boolean): Scalar =>
    testOf(field)?.oneOf?.find(means) ?? own;
  const { id, arms } = experiment;
  const index = armIndex(arms);
  const name = spell('experiment', id, (each) => foldName(String(each)) === foldName(id));
  const labels = armLabelsOf(experiment);
  const values = armValuesOf(experiment).map((value, arm) =>
    spell('treatment', value, (each) => index.find(each) === bitOf(arm)),
  );

  const put = (field: FieldName, filler: Filler): boolean => {
    const path = pathOf(field);
    if (path === undefined || testOf(field)?.exists === false) return false;
    fillers.delete(path);
    fillers.set(path, filler);
    return true;
  };
  put('experiment', () => name);
  put('unit', ({ unit }) => unit);
  const isNumbered = put('period', ({ period }) => period);
  const isStamped =
    startOf(experiment, experiment.periods.first) !== null &&
    put('timestamp', ({ period }) => new Date(startOf(experiment, period) ?? NaN).toJSON() ?? '');
  put('treatment', ({ arm }) => values[labels.indexOf(arm)]);

  const all = [...fillers];
  return {
    paths: [...fillers.keys()],
    isTimed: isNumbered || isStamped,
    fill: (assignment) => new Map(all.map(([path, filler]) => [path, filler(assignment)])),
  };
}

/** Undefined if the field is best left out, or nothing passes. */
function valueThatPasses(test: FieldTest): Scalar | undefined {
  const { oneOf = [], gt = NaN, gte = NaN, lt = NaN, lte = NaN } = test;
  const numbers = [gte, lte, gt + 1, lt - 1, (gt + lt) / 2].filter(Number.isFinite);
  const passes = predicateOf([test], jsonFormat(DEFAULT_INPUT), () => (record) => record.value);
  return [undefined, ...oneOf, ...numbers, 'schedule'].find((value) => passes({ value }));
}
