import type { Band, PeriodClock, ResultHistory, ResultView } from '../view.js';
import { Chart } from './chart.js';
import { element, fill, verdictBadge } from './dom.js';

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
      { label: 'Single period', style: 'dots' },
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
    const tail = ({ estimate, lower, upper }: Band): Band => ({
      estimate: estimate.slice(-count),
      lower: lower.slice(-count),
      upper: upper.slice(-count),
    });
    const periods = history.periods.slice(-count);
    this.average.show(periods, [tail(history.running)], clock);
    this.byPeriod.show(periods, [tail(history.effect), tail(history.shrunk)], clock);
  }

  destroy(): void {
    this.average.destroy();
    this.byPeriod.destroy();
  }
}
