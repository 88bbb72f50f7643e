import uPlot from 'uplot';
import { formatRange, formatSigned } from '../format.js';
import type { Band, PeriodClock, ResultHistory, Stretch } from '../view.js';
import { element, fill, legend, movedByKey, themeColour } from './dom.js';
import { verticalRange } from './columns.js';
import { periodLabel } from './time.js';

const HEIGHT = 210;
/** Behind more dots than this, their jagged band is only a smear. The readout still gives it. */
const MOST_BANDED_DOTS = 100;
const FONT = '12px system-ui, sans-serif';

export interface Layer {
  readonly label: string;
  readonly style: 'line' | 'dots';
}

/** Estimates by period, each with its band, against a zero line. */
export class Chart {
  readonly node: HTMLElement;
  private readonly frame: HTMLElement;
  private readonly readout = element('p', { class: 'readout' });
  private readonly note = element('span', { class: 'subject' });
  private readonly alarmKey: HTMLElement;
  private readonly plot: uPlot;
  private readonly resizing: ResizeObserver;
  private periods: number[] = [];
  private alarms: readonly Stretch[] = [];
  private bands: readonly Band[] = [];
  private drawn: readonly Band[] = [];
  private clock: PeriodClock | null = null;
  /** Where the keyboard put the cursor. Many periods may share a pixel, so it is kept apart. */
  private keyedIndex: number | null = null;

  constructor(
    title: string,
    subject: string,
    private readonly layers: readonly Layer[],
  ) {
    this.frame = element('div', {
      class: 'plot',
      tabindex: '0',
      role: 'application',
      'aria-label': `${title}, ${subject}. The arrow keys read out each period.`,
    });
    const keys = legend([
      ...layers.map(({ style, label }) => [style, label] as const),
      ['band', 'Range'],
      ['alarm', 'Recent harm'],
    ]);
    this.alarmKey = keys.lastElementChild as HTMLElement;
    this.alarmKey.hidden = true;
    this.node = element(
      'figure',
      {},
      element('figcaption', {}, element('span', {}, element('b', {}, title), ' ', this.note), keys),
      this.frame,
      this.readout,
    );
    this.plot = new uPlot(this.options(), [[]], this.frame);
    this.resizing = new ResizeObserver(() => {
      const width = this.frame.clientWidth;
      if (width > 0) this.plot.setSize({ width, height: HEIGHT });
    });
    this.resizing.observe(this.frame);
    this.frame.addEventListener('keydown', (event) => this.moveCursor(event));
    this.frame.addEventListener('blur', () => {
      this.readout.removeAttribute('aria-live');
      this.plot.setCursor({ left: -10, top: -10 });
      this.read(null);
    });
  }

  show(
    { periods, alarms }: Pick<ResultHistory, 'periods' | 'alarms'>,
    bands: readonly Band[],
    clock: PeriodClock | null,
    note = '',
  ): void {
    this.periods = periods;
    this.alarms = alarms.filter(({ until }) => until > periods[0]);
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

  destroy(): void {
    this.resizing.disconnect();
    this.plot.destroy();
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
    if (index < 0) return fill(this.readout, 'No estimates yet.');
    const values = this.bands.map(({ estimate, lower, upper }, layer) => {
      const [value, low, high] = [estimate[index], lower[index], upper[index]];
      const range = low === null || high === null ? '' : ` (${formatRange([low, high])})`;
      return `${this.layers[layer].label.toLowerCase()} ${value === null ? 'unknown' : formatSigned(value)}${range}`;
    });
    const period = this.periods[index];
    const stood = this.alarms.some(({ from, until }) => from <= period && period < until);
    const alarm = stood ? ', recent harm' : '';
    fill(this.readout, `${periodLabel(period, this.clock)}:\n${values.join('\n')}${alarm}`);
  }

  private options(): uPlot.Options {
    const colour = (name: string) => (): string => themeColour(name);
    const axis: uPlot.Axis = { stroke: colour('muted'), font: FONT, ticks: { show: false } };
    const edge: uPlot.Series = { width: 0, stroke: 'transparent', points: { show: false } };
    return {
      width: 300,
      height: HEIGHT,
      padding: [8, 14, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: {
        x: { time: false, range: (_, min, max) => (min < max ? [min, max] : [min - 1, max + 1]) },
        y: { range: () => verticalRange(this.drawn) },
      },
      axes: [
        {
          ...axis,
          size: 26,
          grid: { show: false },
          incrs: Array.from({ length: 48 }, (_, i) => [1, 2, 5][i % 3] * 10 ** Math.floor(i / 3)),
          space: (_plot, _axis, _min, max) => 36 + 8 * String(Math.round(max)).length,
          values: (_, ticks) => ticks.map(String),
        },
        {
          ...axis,
          grid: { stroke: colour('grid'), width: 1 },
          values: (_, ticks) => ticks.map(formatSigned),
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
                width: 2,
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
        drawClear: [(plot) => drawAlarms(plot, this.alarms)],
        draw: [drawZeroLine],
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
function drawAlarms(plot: uPlot, alarms: readonly Stretch[]): void {
  const { ctx, bbox } = plot;
  const thickness = Math.round(3 * devicePixelRatio);
  const edge = (period: number): number =>
    Math.max(bbox.left, Math.min(bbox.left + bbox.width, plot.valToPos(period - 0.5, 'x', true)));
  ctx.save();
  for (const { from, until } of alarms) {
    // Among thousands of periods, a short alarm would be less than a pixel wide.
    const width = Math.max(thickness, edge(until) - edge(from));
    ctx.fillStyle = themeColour('bad-band');
    ctx.fillRect(edge(from), bbox.top, width, bbox.height);
    ctx.fillStyle = themeColour('bad');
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
