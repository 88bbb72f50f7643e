/** A breakdown in a terminal. */
import type { Breakdown, MetricCourse } from '../estimators/breakdown/shapes.js';
import { formatNumber } from '../page/format.js';
import { EXPLORATORY, sliceNotes, sliceTables, whyNoSlices } from '../page/slices.js';
import type { Timeline } from '../experiment/timeline.js';
import type { ResultView } from '../page/view.js';
import { formatTable } from './format.js';

const BARS = '▁▂▃▄▅▆▇█';
const MOST_BARS = 84;

/** Paragraphs, each as its lines. */
export function breakdownText(
  breakdown: Breakdown | null,
  results: readonly ResultView[],
  timeline: Timeline,
): string[][] {
  if (breakdown === null)
    return [
      [
        'There is no breakdown, as the cells that these estimates rest on are gone or being rebuilt.',
      ],
    ];
  return [
    [`Exploratory. ${EXPLORATORY}`],
    ...breakdown.metrics.map((course) => courseLines(course, results, timeline)),
    ...results.flatMap((result) => {
      const own = breakdown.results[result.index];
      const tables = sliceTables(own, result).map(({ title, rows }) => [
        `${result.name}. ${title}`,
        formatTable(rows.map(({ label, value, range }) => [`  ${label}`, value, range ?? ''])),
      ]);
      return tables.length > 0
        ? [...tables, sliceNotes(own)]
        : [[`${result.name}. ${whyNoSlices(result)}`]];
    }),
  ];
}

/** Each bar is the mean of equally many periods, and is blank if none has a value. */
function courseLines(
  { metric, periods, values }: MetricCourse,
  results: readonly ResultView[],
  timeline: Timeline,
): string[] {
  const [first, last] = [periods[0], periods[periods.length - 1]];
  const step = Math.ceil((last - first + 1) / MOST_BARS);
  const groups = Array.from(
    { length: Math.ceil((last - first + 1) / step) || 0 },
    (): number[] => [],
  );
  values.forEach(
    (value, at) => value !== null && groups[Math.floor((periods[at] - first) / step)].push(value),
  );
  const means = groups.map((group) => group.reduce((sum, value) => sum + value, 0) / group.length);
  const known = means.filter(Number.isFinite);
  if (known.length === 0) return [];
  const [lowest, highest] = [Math.min(...known), Math.max(...known)];
  const barOf = (mean: number): string =>
    Number.isNaN(mean)
      ? ' '
      : BARS[Math.round(((BARS.length - 1) * (mean - lowest)) / (highest - lowest) || 0)];
  const course = results.find((each) => each.metric === metric)?.course;
  return [
    `${metric}, ${course}, ${timeline.stretch({ from: first, until: last + 1 })}`,
    `  ${means.map(barOf).join('')}  ${formatNumber(lowest)} to ${formatNumber(highest)}`,
  ];
}
