/** Values so far beyond the rest that they would decide the estimate: a slip of a finger, or an incident. */
import { groupBy } from '../../experiment/group-by.js';
import type { Column } from '../sample/column.js';
import { toNumber } from '../sample/values.js';

/** Even heavy tails seldom leave a gap of this ratio between one value and the next. */
const GAP = 20;
const FEWEST_VALUES = 20;

export interface Extremes {
  readonly count: number;
  /** The least of them, and the greatest of the rest. */
  readonly least: number;
  readonly usual: number;
  /** The first and last of the periods that they fill, if they fill a stretch. */
  readonly stretch?: readonly [number, number];
}

export function findExtremes(
  values: Column,
  unit: Column | undefined,
  periodOf: (row: number) => number,
): Extremes | undefined {
  const sizeOf = values.reader((value) => Math.abs(toNumber(value)));
  const sizes = Float64Array.from(values.rows, sizeOf)
    .filter((size) => size > 0)
    .sort();
  if (sizes.length < FEWEST_VALUES) return undefined;
  const at = sizes.findIndex(
    (size, index) => index >= 0.6 * sizes.length && size > GAP * sizes[index - 1],
  );
  if (at < 0) return undefined;
  const isExtreme = (row: number): boolean => sizeOf(row) >= sizes[at];
  const count = sizes.length - at;
  const filled = <K>(keyOf: (row: number) => K): [K, number[]][] =>
    [...groupBy(values.rows, keyOf)]
      .map(([key, rows]) => [key, rows.filter(isExtreme), rows.length] as const)
      .filter(([, extremes, all]) => extremes.length > all / 2)
      .map(([key, extremes]) => [key, extremes]);
  const holdsMost = (groups: [unknown, number[]][]): boolean =>
    count >= 3 && groups.flatMap(([, rows]) => rows).length >= 0.9 * count;

  // A unit that is simply large.
  if (holdsMost(filled((row) => unit?.text(row)))) return undefined;
  const periods = filled(periodOf);
  const numbers = periods.map(([period]) => period).sort((a, b) => a - b);
  const [from, last] = [numbers[0], numbers[numbers.length - 1]];
  const isStretch = holdsMost(periods) && last - from < 1.5 * numbers.length;
  return {
    count,
    least: sizes[at],
    usual: sizes[at - 1],
    stretch: isStretch ? [from, last] : undefined,
  };
}
