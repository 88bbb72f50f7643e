import type { ContrastView, ResultView, TableView } from '../view.js';
import { badge, element, fill } from './dom.js';

export function showTable(card: HTMLElement, table: TableView | null, alarmClass: string): void {
  card.hidden = table === null;
  if (table === null) return;
  const { title, introduction, headings, contrasts, notes } = table;
  const alarms = contrasts.flatMap(({ results }) =>
    results.flatMap(({ recentHarm }) => recentHarm ?? []),
  );
  fill(
    card,
    element('h3', {}, title),
    element('p', { class: 'explanation caveat' }, introduction),
    element(
      'table',
      { 'aria-label': title },
      element(
        'thead',
        {},
        element(
          'tr',
          {},
          ...['Metric', 'Verdict', ...headings].map((text) =>
            element('th', { scope: 'col' }, text),
          ),
        ),
      ),
      ...contrasts.map((contrast) => group(contrast, headings)),
    ),
    ...alarms.map((alarm) => element('p', { class: alarmClass }, alarm)),
    ...notes.map((note) => element('p', { class: 'subject note' }, note)),
  );
}

function group({ id, about, results }: ContrastView, headings: readonly string[]): HTMLElement {
  const across = { scope: 'rowgroup', colspan: String(2 + headings.length) };
  return element(
    'tbody',
    {},
    about !== null &&
      element(
        'tr',
        { class: 'group' },
        element(
          'th',
          across,
          element('b', {}, id),
          ' ',
          element('span', { class: 'subject' }, about),
        ),
      ),
    ...results.map((result) => row(result, headings)),
  );
}

/** On a narrow screen the headings are hidden, and each cell shows its own. */
function row(
  { metric, role, scale, badges, figures }: ResultView,
  headings: readonly string[],
): HTMLElement {
  const below = (text: string | null): HTMLElement | null =>
    text ? element('div', { class: 'subject' }, text) : null;
  return element(
    'tr',
    {},
    element(
      'th',
      { scope: 'row' },
      element('b', {}, metric),
      below([role, scale].filter(Boolean).join(' · ')),
    ),
    element('td', {}, element('span', { class: 'badges' }, ...badges.map(badge))),
    ...figures.map(({ value, range }, at) =>
      element('td', { 'data-heading': headings[at] }, element('div', {}, value), below(range)),
    ),
  );
}
