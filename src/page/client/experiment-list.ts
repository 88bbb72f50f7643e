import { formatRange } from '../format.js';
import type { ExperimentView, ResultView } from '../view.js';
import { capitalised, element, fill, verdictBadges } from './dom.js';

export function linkTo(experiment: string): string {
  return `#${encodeURIComponent(experiment)}`;
}

export function showExperimentList(
  list: HTMLElement,
  experiments: readonly ExperimentView[],
  selected: string,
): void {
  const focused = list.querySelector('a:focus')?.getAttribute('href');
  fill(list, ...experiments.map((experiment) => entry(experiment, experiment.id === selected)));
  [...list.querySelectorAll('a')]
    .find((link) => link.getAttribute('href') === focused)
    ?.focus({ preventScroll: true });
}

function entry({ id, lead, overdue, results }: ExperimentView, selected: boolean): HTMLElement {
  return element(
    'li',
    {},
    element(
      'a',
      { href: linkTo(id), class: 'card', 'aria-current': String(selected) },
      element('header', {}, element('b', {}, id), verdictBadges(lead)),
      element('p', {}, lead.headline),
      overdue && element('p', { class: 'warning' }, 'The next period is overdue.'),
      ...results.map(rangeRow),
    ),
  );
}

/** The result's range against zero, which is in the middle. Each row has its own scale. */
function rangeRow({ metric, contrast, verdict, estimate, sequence }: ResultView): HTMLElement {
  const name = contrast === 'total' ? metric : `${metric} · ${contrast}`;
  const label = element('span', { title: name }, name);
  if (estimate === null || sequence === null) {
    return element('div', { class: 'range-row' }, label, element('span', {}, verdict));
  }
  const reach = Math.max(...sequence.map(Math.abs));
  const position = (value: number): number => 50 + (48 * value) / reach;
  const [bar, dot] = [element('i', { class: 'bar' }), element('i', { class: 'dot' })];
  bar.style.left = `${position(sequence[0])}%`;
  bar.style.right = `${100 - position(sequence[1])}%`;
  dot.style.left = `${position(estimate)}%`;
  const title = `${capitalised(verdict)}: ${formatRange(sequence)}`;
  return element(
    'div',
    { class: 'range-row' },
    label,
    element('span', { class: `range ${verdict}`, role: 'img', title }, bar, dot),
  );
}
