import uPlot from 'uplot';
import type { PeriodClock } from '../../experiment/dates.js';
import { formatNumber, formatRange, formatSigned } from '../format.js';
import type { Band, Stretch } from '../view.js';
import { levelRange, verticalRange } from './columns.js';
import { element, fill, legend, movedByKey, themeColour } from './dom.js';
import { ticksOf, type Tick } from './ticks.js';
import { periodLabel } from './time.js';

const HEIGHT = 210;
/** Behind more dots than this, their jagged band is only a smear. The readout still gives it. */
const MOST_BANDED_DOTS = 100;
/** In CSS pixels. */
const TICK_SPACE = 70;
const FONT = '12px system-ui, sans-serif';

export interface Layer {
  readonly label: string;
  readonly style: 'line' | 'dots';
}

/** The periods that a chart shows, and what marks them. */
export interface Timescale {
  readonly periods: number[];
  readonly alarms: readonly Stretch[];
  readonly excluded: readonly Stretch[];
  readonly clock: PeriodClock | null;
}

/** Values by period. Effects have bands and a zero line; a level has neither. */
export class Chart {
  readonly node: HTMLElement;
  private readonly frame: HTMLElement;
  private readonly readout = element('p', { class: 'readout' });
  private readonly note = element('span', { class: 'subject' });
  private readonly alarmKey: HTMLElement;
  private readonly excludedKey: HTMLElement;
  private readonly plot: uPlot;
  private periods: number[] = [];
  private alarms: readonly Stretch[] = [];
  private excluded: readonly Stretch[] = [];
  private ticks: readonly Tick[] = [];
  private bands: readonly Band[] = [];
  private drawn: readonly Band[] = [];
  private clock: PeriodClock | null = null;
  /** Where the keyboard put the cursor. Many periods may share a pixel, so it is kept apart. */
  private keyedIndex: number | null = null;

  constructor(
    title: string,
    private readonly kind: 'effect' | 'level',
    private readonly layers: readonly Layer[],
  ) {
    this.frame = element('div', {
      class: 'plot',
      tabindex: '0',
      role: 'application',
      'aria-label': `${title}. The arrow keys read out each period.`,
    });
    const keys = legend([
      ...(kind === 'effect'
        ? [...layers.map(({ style, label }) => [style, label] as const), ['band', 'Range'] as const]
        : []),
      ['excluded', 'Excluded'],
      ['alarm', 'Recent harm'],
    ]);
    [this.excludedKey, this.alarmKey] = [...keys.children].slice(-2) as HTMLElement[];
    this.excludedKey.hidden = this.alarmKey.hidden = true;
    this.node = element(
      'figure',
      {},
      element('figcaption', {}, element('span', {}, element('b', {}, title), ' ', this.note), keys),
      this.frame,
      this.readout,
    );
    this.plot = new uPlot(this.options(), [[]], this.frame);
    new ResizeObserver(() => {
      const width = this.frame.clientWidth;
      if (width > 0) this.plot.setSize({ width, height: HEIGHT });
    }).observe(this.frame);
    this.frame.addEventListener('keydown', (event) => this.moveCursor(event));
    this.frame.addEventListener('blur', () => {
      this.readout.removeAttribute('aria-live');
      this.plot.setCursor({ left: -10, top: -10 });
      this.read(null);
    });
  }

  show({ periods, alarms, excluded, clock }: Timescale, bands: readonly Band[], note = ''): void {
    this.periods = periods;
    const isInView = ({ from, until }: Stretch): boolean =>
      until > periods[0] && from <= periods[periods.length - 1];
    this.alarms = alarms.filter(isInView);
    this.excluded = excluded.filter(isInView);
    this.excludedKey.hidden = this.excluded.length === 0;
    this.alarmKey.hidden = this.alarms.length === 0;
    this.bands = bands;
    this.clock = clock;
    fill(this.note, note);
    const blank = periods.map(() => null);
    this.drawn = bands.map((band, layer) =>
      this.layers[layer].style === 'dots' && periods.length > MOST_BANDED_DOTS
        ? { ...band, lower: blank, upper: blank }
        : band,
    );
    const columns = this.drawn.flatMap(({ upper, lower, estimate }) => [upper, lower, estimate]);
    this.plot.setData([periods, ...columns]);
    this.read(this.keyedIndex);
  }

  clear(): void {
    const blank = { estimate: [], lower: [], upper: [] };
    this.show(
      { periods: [], alarms: [], excluded: [], clock: null },
      this.layers.map(() => blank),
    );
  }

  private moveCursor(event: KeyboardEvent): void {
    const count = this.periods.length;
    const index = movedByKey(event.key, this.keyedIndex ?? count - 1, count);
    if (index === null || count === 0) return;
    event.preventDefault();
    this.readout.setAttribute('aria-live', 'polite');
    this.keyedIndex = index;
    this.plot.setCursor({ left: this.plot.valToPos(this.periods[index], 'x'), top: HEIGHT / 3 });
    this.read(index);
  }

  private read(cursor: number | null): void {
    const index = Math.min(cursor ?? Infinity, this.periods.length - 1);
    if (index < 0) return fill(this.readout, 'No values yet.');
    const values = this.bands.map(({ estimate, lower, upper }, layer) => {
      const [value, low, high] = [estimate[index], lower[index], upper[index]];
      const range = low === null || high === null ? '' : ` (${formatRange([low, high])})`;
      return `${this.layers[layer].label.toLowerCase()} ${value === null ? 'unknown' : this.format(value)}${range}`;
    });
    const period = this.periods[index];
    const holds = ({ from, until }: Stretch): boolean => from <= period && period < until;
    const marks = `${this.excluded.some(holds) ? ', excluded' : ''}${this.alarms.some(holds) ? ', recent harm' : ''}`;
    fill(this.readout, `${periodLabel(period, this.clock)}:\n${values.join('\n')}${marks}`);
  }

  private format(value: number): string {
    return this.kind === 'effect' ? formatSigned(value) : formatNumber(value);
  }

  private options(): uPlot.Options {
    const colour = (name: string) => (): string => themeColour(name);
    const axis: uPlot.Axis = { stroke: colour('muted'), font: FONT, ticks: { show: false } };
    const edge: uPlot.Series = { width: 0, stroke: 'transparent', points: { show: false } };
    return {
      width: 300,
      height: HEIGHT,
      padding: [8, 22, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: {
        x: { time: false, range: (_, min, max) => (min < max ? [min, max] : [min - 1, max + 1]) },
        y: { range: () => (this.kind === 'effect' ? verticalRange : levelRange)(this.drawn) },
      },
      axes: [
        {
          ...axis,
          size: 26,
          grid: { show: false },
          splits: (plot, _axis, first, last) => {
            const ofNumbers = this.clock ? 0 : 36 + 8 * String(Math.round(last)).length;
            const most = Math.max(2, plot.width / Math.max(TICK_SPACE, ofNumbers) - 1);
            this.ticks = this.periods.length > 0 ? ticksOf(first, last, most, this.clock) : [];
            return this.ticks.map(({ period }) => period);
          },
          values: () => this.ticks.map(({ label }) => label),
        },
        {
          ...axis,
          grid: { stroke: colour('grid'), width: 1 },
          values: (_, ticks) => ticks.map((tick) => this.format(tick)),
          size: (_, labels: string[] | null) =>
            14 + 7 * Math.max(3, ...(labels ?? []).map((label) => label.length)),
        },
      ],
      series: [
        {},
        ...this.layers.flatMap(({ style }): uPlot.Series[] => [
          edge,
          edge,
          style === 'line'
            ? {
                stroke: colour('accent'),
                width: this.kind === 'effect' ? 2 : 1.25,
                points: { show: () => this.periods.length < 30, fill: colour('accent') },
              }
            : {
                stroke: colour('dots'),
                paths: () => null,
                points: { show: true, size: 3.5, width: 0, fill: colour('dots') },
              },
        ]),
      ],
      bands: this.layers.map(({ style }, layer) => ({
        series: [3 * layer + 1, 3 * layer + 2],
        fill: colour(style === 'line' ? 'accent-band' : 'dots-band'),
      })),
      hooks: {
        drawClear: [
          (plot) => drawStretches(plot, this.excluded, 'dots'),
          (plot) => drawStretches(plot, this.alarms, 'bad'),
        ],
        draw: this.kind === 'effect' ? [drawZeroLine] : [],
        setCursor: [
          (plot) => {
            if (!this.readout.hasAttribute('aria-live')) this.keyedIndex = null;
            this.read(this.keyedIndex ?? plot.cursor.idx ?? null);
          },
        ],
      },
    };
  }
}

/** A tint behind the periods, under a solid bar that shows without colour vision too. */
function drawStretches(plot: uPlot, stretches: readonly Stretch[], colour: string): void {
  const { ctx, bbox } = plot;
  const thickness = Math.round(3 * devicePixelRatio);
  const edge = (period: number): number =>
    Math.max(bbox.left, Math.min(bbox.left + bbox.width, plot.valToPos(period - 0.5, 'x', true)));
  ctx.save();
  for (const { from, until } of stretches) {
    // Among thousands of periods, a short stretch would be less than a pixel wide.
    const width = Math.max(thickness, edge(until) - edge(from));
    ctx.fillStyle = themeColour(`${colour}-band`);
    ctx.fillRect(edge(from), bbox.top, width, bbox.height);
    ctx.fillStyle = themeColour(colour);
    ctx.fillRect(edge(from), bbox.top, width, thickness);
  }
  ctx.restore();
}

function drawZeroLine(plot: uPlot): void {
  const { ctx, bbox } = plot;
  const y = Math.round(plot.valToPos(0, 'y', true));
  ctx.save();
  ctx.fillStyle = themeColour('zero');
  ctx.fillRect(bbox.left, y, bbox.width, Math.max(1, Math.round(devicePixelRatio)));
  ctx.restore();
}
