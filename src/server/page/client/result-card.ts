import type { PeriodClock, ResultHistory, ResultView } from '../view.js';
import { Chart } from './chart.js';
import { filterHistory } from './columns.js';
import { element, fill, verdictBadge } from './dom.js';

/** More dots than this merge into a blot, so evenly spaced periods stand for the rest. */
const MOST_DOTS = 750;
const THINNED_DOTS = 250;

/** One metric under one contrast: what it means, then its history. */
export class ResultCard {
  readonly node: HTMLElement;
  private readonly summary = element('div');
  private readonly average: Chart;
  private readonly byPeriod: Chart;

  constructor({ metric, contrast }: ResultView) {
    const subject = `${metric}, ${contrast}`;
    this.average = new Chart('Effect so far', subject, [{ label: 'Average', style: 'line' }]);
    this.byPeriod = new Chart('Effect in each period', subject, [
      { label: 'Raw', style: 'dots' },
      { label: 'Smoothed', style: 'line' },
    ]);
    this.node = element(
      'section',
      { class: 'card result', 'aria-label': subject },
      this.summary,
      element('div', { class: 'charts' }, this.average.node, this.byPeriod.node),
    );
  }

  showSummary({ metric, contrast, verdict, headline, explanation, facts }: ResultView): void {
    this.node.dataset.verdict = verdict;
    fill(
      this.summary,
      element(
        'header',
        {},
        element('p', { class: 'subject' }, `${metric} · ${contrast}`),
        verdictBadge(verdict),
      ),
      element('h3', { class: 'headline' }, headline),
      element('p', { class: 'explanation' }, explanation),
      element(
        'dl',
        { class: 'facts' },
        ...facts.map(([label, value]) =>
          element('div', {}, element('dt', {}, label), element('dd', {}, value)),
        ),
      ),
    );
  }

  /** Draws the last `count` periods. */
  showHistory(history: ResultHistory, clock: PeriodClock | null, count: number): void {
    const shown = filterHistory(history, (index) => index >= history.periods.length - count);
    this.average.show(shown.periods, [shown.running], clock, 'by period');

    const { length } = shown.periods;
    const step = length > MOST_DOTS ? Math.ceil(length / THINNED_DOTS) : 1;
    const { periods, effect, shrunk } = filterHistory(
      shown,
      (index) => index % step === 0 || index === length - 1,
    );
    this.byPeriod.show(periods, [effect, shrunk], clock, step > 1 ? `1 in ${step} shown` : '');
  }

  destroy(): void {
    this.average.destroy();
    this.byPeriod.destroy();
  }
}
