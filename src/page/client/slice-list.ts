import type { Interval } from '../../estimators/report.js';
import type { SliceTable } from '../slices.js';
import { element } from './dom.js';
import { rangeBar } from './range-bar.js';

/** The share of the ranges at each side that may run off the scale, so that they do not flatten the rest. */
const CLIPPED = 0.08;

export function sliceList({ title, overall, rows }: SliceTable): HTMLElement {
  const scale = scaleOf(rows, overall);
  return element(
    'div',
    {},
    element('h4', {}, title),
    element(
      'ul',
      { class: 'slice-list', tabindex: '0', 'aria-label': title },
      ...rows.map(({ label, estimate, interval, value, range }) =>
        element(
          'li',
          {},
          element('bdi', { title: label }, label),
          rangeBar(estimate, interval, scale, { mark: overall }),
          element('span', {}, value),
          element('span', { class: 'subject' }, range),
        ),
      ),
    ),
  );
}

function scaleOf(rows: SliceTable['rows'], overall: number | null): Interval {
  const estimates = rows.flatMap(({ estimate }) => estimate ?? []);
  const [lowest, highest] = [-1, 1].map((sign) => {
    const ends = rows.flatMap(({ interval }) => (interval ? sign * interval[(sign + 1) / 2] : []));
    const end = ends.sort((a, b) => b - a)[Math.floor(CLIPPED * ends.length)];
    return sign * Math.max(end, ...[0, overall ?? 0, ...estimates].map((value) => sign * value));
  });
  const padding = 0.05 * (highest - lowest);
  return [lowest - padding, highest + padding];
}
