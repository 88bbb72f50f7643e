import type { Check } from '../../estimators/report.js';
import { formatCount } from '../format.js';
import type { ExperimentView, History } from '../view.js';
import { AssignmentMapView } from './assignment-map.js';
import { capitalised, darkScheme, element, fill } from './dom.js';
import { ResultCard } from './result-card.js';
import { formatAge } from './time.js';

const WINDOWS = [
  ['Infinity', 'All periods'],
  ['500', 'Last 500 periods'],
  ['100', 'Last 100 periods'],
  ['25', 'Last 25 periods'],
];

/** The selected experiment. Its focusable parts outlive updates, so the keyboard keeps its place. */
export class ExperimentPanel {
  readonly heading = element('h2', { tabindex: '-1' });
  private readonly about = element('div', { class: 'about' });
  private readonly window = element(
    'select',
    { 'aria-label': 'Periods in the charts' },
    ...WINDOWS.map(([value, label]) => element('option', { value }, label)),
  );
  private readonly results = element('div', { class: 'stack' });
  private readonly checks = element('section', { class: 'card' });
  private readonly map = new AssignmentMapView();
  readonly node = element(
    'article',
    { class: 'stack' },
    element('header', {}, element('div', {}, this.heading, this.about), this.window),
    this.results,
    this.checks,
    this.map.node,
  );
  private cards: ResultCard[] = [];
  private layout = '';
  private history: History | null = null;

  /** `onWindow` hears that the reader has chosen other periods. */
  constructor(onWindow: () => void) {
    this.window.addEventListener('change', () => {
      this.draw();
      onWindow();
    });
    darkScheme.addEventListener('change', () => this.draw());
  }

  /** How many of the last periods the charts show. */
  get periodsShown(): number {
    return Number(this.window.value);
  }

  show(experiment: ExperimentView, now: number): void {
    const { id, results, publishedAt, revisions } = experiment;
    const layout = JSON.stringify([id, results.map(({ metric, contrast }) => [metric, contrast])]);
    if (layout !== this.layout) {
      this.layout = layout;
      this.history = null;
      this.map.node.hidden = true;
      this.window.hidden = results.length === 0;
      for (const card of this.cards) card.destroy();
      this.cards = results.map((result) => new ResultCard(result));
      this.results.replaceChildren(...this.cards.map(({ node }) => node));
      if (results.length === 0) this.results.append(emptyState());
    }
    this.cards.forEach((card, index) => card.showSummary(results[index]));

    const state = [
      experiment.progress,
      publishedAt !== null && `published ${formatAge(now - publishedAt)}`,
      revisions > 0 && `history revised ${formatCount(revisions, 'time')} by late events`,
    ];
    fill(this.heading, id);
    fill(
      this.about,
      element('p', {}, experiment.design),
      element('p', {}, state.filter(Boolean).join(' · ')),
      experiment.rebuilding !== null && element('p', { class: 'warning' }, experiment.rebuilding),
      ...experiment.excluded.map((stretch) => element('p', {}, stretch)),
      experiment.skipped !== null && element('p', { class: 'warning' }, experiment.skipped),
      experiment.overdue &&
        element('p', { class: 'warning' }, 'The next period is overdue. Have its events stopped?'),
    );
    this.checks.hidden = experiment.checks.length === 0;
    fill(this.checks, element('h3', {}, 'Checks'), checkList(experiment.checks));
  }

  showHistory(history: History): void {
    if (history === this.history) return;
    this.history = history;
    this.draw();
  }

  private draw(): void {
    if (this.history === null || this.cards.length !== this.history.results.length) return;
    const { results, clock, map } = this.history;
    const count = this.periodsShown;
    this.cards.forEach((card, index) => card.showHistory(results[index], clock, count));
    this.map.node.hidden = this.cards.length === 0;
    this.map.show(map, clock);
  }
}

function checkList(checks: readonly Check[]): HTMLElement {
  const worstFirst = ['failed', 'warning', 'ok'].flatMap((status) =>
    checks.filter((check) => check.status === status),
  );
  return element(
    'ul',
    { class: 'checks' },
    ...worstFirst.map(({ id, status, message }) =>
      element(
        'li',
        {},
        element('span', { class: `badge ${status}` }, status === 'ok' ? 'OK' : capitalised(status)),
        element('b', {}, id),
        element('span', {}, message),
      ),
    ),
  );
}

function emptyState(): HTMLElement {
  return element(
    'section',
    { class: 'card empty' },
    element('h3', { class: 'headline' }, 'Nothing to show yet'),
    element(
      'p',
      { class: 'explanation' },
      'Results appear once a period with assignments and outcomes has ended. If you have sent some, look under Events for any that were rejected.',
    ),
  );
}
