import type { PeriodClock, ResultHistory, ResultView } from '../view.js';
import { Chart } from './chart.js';
import { filterHistory } from './columns.js';
import { element, fill, verdictBadges } from './dom.js';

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

  showSummary(result: ResultView): void {
    const { metric, contrast, verdict, headline, explanation, recentHarm, caveats, facts } = result;
    this.node.dataset.verdict = verdict;
    fill(
      this.summary,
      element(
        'header',
        {},
        element('p', { class: 'subject' }, `${metric} · ${contrast}`),
        verdictBadges(result),
      ),
      recentHarm !== null && element('p', { class: 'notice' }, recentHarm),
      element('h3', { class: 'headline' }, headline),
      element('p', { class: 'explanation' }, explanation),
      ...caveats.map((caveat) => element('p', { class: 'explanation caveat' }, caveat)),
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
    this.average.show(shown, [shown.running], clock, 'by period');

    const { length } = shown.periods;
    const step = length > MOST_DOTS ? Math.ceil(length / THINNED_DOTS) : 1;
    const thinned = filterHistory(shown, (index) => index % step === 0 || index === length - 1);
    const note = step > 1 ? `1 in ${step} shown` : '';
    this.byPeriod.show(thinned, [thinned.effect, thinned.shrunk], clock, note);
  }

  destroy(): void {
    this.average.destroy();
    this.byPeriod.destroy();
  }
}
