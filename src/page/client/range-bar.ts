import type { Interval } from '../../estimators/report.js';
import { element } from './dom.js';

/** An estimate with its range, against a line at 0. `scale` has the values at the two edges. */
export function rangeBar(
  estimate: number | null,
  range: Interval | null,
  scale: Interval,
  { tone = '', mark = null }: { tone?: string; mark?: number | null } = {},
): HTMLElement {
  const position = (value: number): number =>
    Math.max(0, Math.min(100, (100 * (value - scale[0])) / (scale[1] - scale[0])));
  const part = (name: string, from: number, to = from): HTMLElement => {
    const node = element('i', { class: name });
    node.style.left = `${position(from)}%`;
    if (to !== from) node.style.right = `${100 - position(to)}%`;
    return node;
  };
  return element(
    'span',
    { class: `range ${tone}`, 'aria-hidden': 'true' },
    part('zero', 0),
    mark !== null && part('mark', mark),
    range !== null && part('bar', ...range),
    estimate !== null && part('dot', estimate),
  );
}
