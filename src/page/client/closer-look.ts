import { EXPLORATORY, sliceNotes, sliceTables, whyNoSlices } from '../slices.js';
import type { ExperimentView, PageHistory, ResultView } from '../view.js';
import { Chart } from './chart.js';
import { courseFrom, filterHistory } from './columns.js';
import { badge, darkScheme, element, factList, fill } from './dom.js';
import type { BreakdownOrWhyNot } from './feed.js';
import { sliceList } from './slice-list.js';

/** More dots than this merge into a blot, so evenly spaced periods stand for the rest. */
const MOST_DOTS = 750;
const THINNED_DOTS = 250;
const WINDOWS = [
  ['Infinity', 'All periods'],
  ['500', 'Last 500 periods'],
  ['100', 'Last 100 periods'],
  ['25', 'Last 25 periods'],
];

/** One result, chosen by the reader: what it means, its history, and its breakdown. */
export class CloserLook {
  private readonly choice = element('select', { 'aria-label': 'Metric in the charts' });
  private readonly window = element(
    'select',
    { 'aria-label': 'Periods in the charts' },
    ...WINDOWS.map(([value, label]) => element('option', { value }, label)),
  );
  private readonly summary = element('div');
  private readonly average = new Chart('Effect so far', 'effect', [
    { label: 'Average', style: 'line' },
  ]);
  private readonly byPeriod = new Chart('Effect in each period', 'effect', [
    { label: 'Raw', style: 'dots' },
    { label: 'Smoothed', style: 'line' },
  ]);
  private readonly course = new Chart('The metric itself', 'level', [
    { label: 'Level', style: 'line' },
  ]);
  private readonly slices = element('div');
  readonly node = element(
    'section',
    { class: 'card' },
    element(
      'header',
      {},
      element('h3', {}, 'A closer look'),
      element('div', { class: 'controls' }, this.choice, this.window),
    ),
    this.summary,
    element('div', { class: 'charts' }, this.average.node, this.byPeriod.node, this.course.node),
    element(
      'header',
      { class: 'divided' },
      element('h3', {}, 'Where and when'),
      badge({ label: 'Exploratory', tone: 'caution' }),
    ),
    this.slices,
  );
  private results: readonly ResultView[] = [];
  private layout = '';
  private history: PageHistory | null = null;
  private breakdown: BreakdownOrWhyNot = '';

  /** `onWindow` hears that the reader has chosen other periods. */
  constructor(onWindow: () => void) {
    this.choice.addEventListener('change', () => this.draw());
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

  show({ id, shipping, others }: ExperimentView): void {
    const tables = [shipping, others].filter((table) => table !== null);
    this.results = tables.flatMap(({ contrasts }) => contrasts.flatMap(({ results }) => results));
    this.node.hidden = this.results.length === 0;
    const layout = JSON.stringify([id, this.results.map(({ index, name }) => [index, name])]);
    if (layout === this.layout) return this.describe();
    this.layout = layout;
    this.history = null;
    this.breakdown = '';
    this.choice.hidden = this.results.length < 2;
    this.choice.replaceChildren(...this.results.map(({ name }) => element('option', {}, name)));
    this.draw();
  }

  showHistory(history: PageHistory): void {
    if (history === this.history || history.results.length !== this.results.length) return;
    this.history = history;
    this.draw();
  }

  showBreakdown(breakdown: BreakdownOrWhyNot): void {
    if (breakdown === this.breakdown) return;
    this.breakdown = breakdown;
    this.draw();
  }

  private get chosen(): ResultView | undefined {
    return this.results[this.choice.selectedIndex];
  }

  private describe(): void {
    if (this.chosen === undefined) return;
    const { verdict, headline, explanation, facts } = this.chosen;
    this.node.dataset.verdict = verdict;
    fill(
      this.summary,
      element('h4', { class: 'headline' }, headline),
      element('p', { class: 'explanation' }, explanation),
      factList(facts),
    );
  }

  private draw(): void {
    const { chosen } = this;
    if (chosen === undefined) return;
    this.describe();
    this.drawEffects(chosen);
    this.drawBreakdown(chosen);
  }

  private drawEffects({ index, scale }: ResultView): void {
    if (this.history === null) {
      for (const chart of [this.average, this.byPeriod]) chart.clear();
      return;
    }
    const { clock, excluded, results } = this.history;
    const first = results[index].periods.length - this.periodsShown;
    const shown = filterHistory(results[index], (at) => at >= first);
    this.average.show({ ...shown, excluded, clock }, [shown.running], scale);

    const { length } = shown.periods;
    const step = length > MOST_DOTS ? Math.ceil(length / THINNED_DOTS) : 1;
    const thinned = filterHistory(shown, (at) => at % step === 0 || at === length - 1);
    const note = step > 1 ? `1 in ${step} shown` : '';
    this.byPeriod.show({ ...thinned, excluded, clock }, [thinned.effect, thinned.shrunk], note);
  }

  private drawBreakdown(result: ResultView): void {
    const { breakdown, history } = this;
    const found = typeof breakdown === 'string' ? null : breakdown;
    const course = found?.metrics.find(({ metric }) => metric === result.metric);
    this.course.node.hidden = !course || !history;
    if (course && history) {
      const first = (course.periods.at(-1) ?? 0) + 1 - this.periodsShown;
      const { periods, band } = courseFrom(course, first);
      this.course.show({ ...history, periods, alarms: [] }, [band], result.course);
    }

    const own = found?.results.find(
      ({ metric, contrast }) => metric === result.metric && contrast === result.contrast,
    );
    const tables = own ? sliceTables(own, result) : [];
    const remark = (text: string): HTMLElement =>
      element('p', { class: 'explanation caveat' }, text);
    if (!own || tables.length === 0) {
      return fill(
        this.slices,
        remark(typeof breakdown === 'string' ? breakdown : whyNoSlices(result)),
      );
    }
    fill(
      this.slices,
      remark([EXPLORATORY, 'The dashed line is the overall effect.', ...sliceNotes(own)].join(' ')),
      element('div', { class: 'slices' }, ...tables.map(sliceList)),
    );
  }
}
