import type { ExperimentView, ResultView } from '../view.js';
import { decisionBadge, element, fill } from './dom.js';
import { rangeBar } from './range-bar.js';

const MOST_ROWS = 6;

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

function entry(experiment: ExperimentView, selected: boolean): HTMLElement {
  const { id, decision, reason, overdue, rebuilding, shipping } = experiment;
  const results = shipping?.contrasts.flatMap((contrast) => contrast.results) ?? [];
  return element(
    'li',
    {},
    element(
      'a',
      { href: linkTo(id), class: 'card', 'aria-current': String(selected) },
      element('header', {}, element('b', {}, id), decisionBadge(decision)),
      element('p', { class: 'reason' }, reason),
      overdue && element('p', { class: 'caution' }, 'The next period is overdue.'),
      rebuilding !== null && element('p', { class: 'caution' }, 'Being rebuilt.'),
      ...results.slice(0, MOST_ROWS).map(rangeRow),
    ),
  );
}

/** The result's range against zero, which is in the middle. Each row has its own scale. */
function rangeRow({ name, badges, estimate, sequence }: ResultView): HTMLElement {
  const [{ label, tone }] = badges;
  const reach = 1.05 * Math.max(...(sequence ?? [1]).map(Math.abs));
  return element(
    'div',
    { class: 'range-row', title: `${name}: ${label}` },
    element('span', {}, name),
    sequence ? rangeBar(estimate, sequence, [-reach, reach], { tone }) : element('span', {}, label),
  );
}
