/** A result's breakdown as short tables. Shared with the page's script. */
import type { ResultBreakdown, Slice } from '../estimators/breakdown/shapes.js';
import type { Interval } from '../estimators/report.js';
import { excerpt } from '../events/rejection.js';
import { WEEKDAYS } from '../experiment/dates.js';
import {
  formatCount,
  formatPercent,
  formatPercentRange,
  formatRange,
  formatSigned,
  NOTHING,
} from './format.js';
import type { Figure, ResultView } from './view.js';

export interface SliceRow extends Figure {
  readonly label: string;
  readonly estimate: number | null;
  readonly interval: Interval | null;
}

export interface SliceTable {
  readonly title: string;
  /** The whole experiment's estimate, on the rows' scale. */
  readonly overall: number | null;
  readonly rows: readonly SliceRow[];
}

export const EXPLORATORY =
  'Each range is for one look at that row alone, so among many rows some will stand out by chance. Use them to form a question for the next experiment, not to decide this one.';

/** Percents make large and small units comparable, so they are used if this share of the rows has one. */
const FEWEST_WITH_PERCENT = 0.75;

/** Those that have more than one row, and some estimate. */
export function sliceTables(breakdown: ResultBreakdown, result: ResultView): SliceTable[] {
  const { byUnit, byHour, byWeekday } = breakdown;
  const labelled: [string, (Slice & { label: string })[]][] = [
    ['By unit', byUnit.map((slice) => ({ ...slice, label: excerpt(slice.unit, 60) }))],
    [
      'By hour of day',
      byHour.map((slice) => ({ ...slice, label: `${String(slice.hour).padStart(2, '0')}:00` })),
    ],
    ['By weekday', byWeekday.map((slice) => ({ ...slice, label: WEEKDAYS[slice.weekday - 1] }))],
  ];
  return labelled.flatMap(([title, slices]) => {
    const known = slices.filter(({ interval }) => interval !== null);
    if (slices.length < 2 || known.length === 0 || result.estimate === null) return [];
    const inPercent =
      known.filter(({ relative }) => relative.interval !== null).length >=
      FEWEST_WITH_PERCENT * known.length;
    const rows = slices.map((slice): SliceRow => {
      const { label } = slice;
      const { estimate, interval } = inPercent ? slice.relative : slice;
      if (estimate === null || interval === null)
        return { label, estimate, interval, value: NOTHING, range: 'too little data' };
      const value = inPercent ? formatPercent(estimate) : formatSigned(estimate);
      const range = inPercent ? formatPercentRange(interval) : formatRange(interval);
      return { label, estimate, interval, value, range };
    });
    const scale = inPercent || result.scale === '' ? '' : `, ${result.scale}`;
    return { title: title + scale, overall: inPercent ? result.relative : result.estimate, rows };
  });
}

export function whyNoSlices({ estimate }: ResultView): string {
  return estimate === null
    ? 'There is no overall effect to break down.'
    : 'There is nothing to compare. That takes several units or a clock, and enough data in each part.';
}

/** What a breakdown leaves out. */
export function sliceNotes({ periods, allPeriods, units, byUnit }: ResultBreakdown): string[] {
  return [
    ...(byUnit.length > 0 && byUnit.length < units
      ? [`${formatCount(byUnit.length)} of the ${formatCount(units, 'unit')} are listed.`]
      : []),
    ...(periods > 0 && periods < allPeriods
      ? [`This rests on the latest ${formatCount(periods, 'period')} alone.`]
      : []),
  ];
}
