import { formatPeriod } from '../../experiment/dates.js';
import { formatCount } from '../format.js';
import { MAP_CONFLICT, MAP_UNKNOWN, type PageHistory } from '../view.js';
import { darkScheme, element, fill, legend, movedByKey, themeColour } from './dom.js';
import { periodLabel } from './time.js';

/** In CSS pixels; the labels' line height in the style sheet is the same. */
const ROW_HEIGHT = 16;
const EXCLUDED_OPACITY = 0.25;

/** The name of a colour and of its swatch, and what it stands for. */
type Mark = readonly [colour: string, label: string];

/** Units down, periods across, coloured by arm. */
export class AssignmentMapView {
  private readonly labels = element('div', { class: 'map-labels', 'aria-hidden': 'true' });
  private readonly canvas = element('canvas');
  private readonly marker = element('div', { class: 'map-marker', hidden: '' });
  private readonly frame = element(
    'div',
    {
      class: 'map',
      tabindex: '0',
      role: 'application',
      'aria-label': 'Assignments by unit and period. The arrow keys read out each cell.',
    },
    this.labels,
    element('div', { class: 'map-cells' }, this.canvas, this.marker),
  );
  private readonly readout = element('p', { class: 'readout' });
  private readonly keys = element('div');
  readonly node = element(
    'section',
    { class: 'card' },
    element('header', {}, element('h3', {}, 'Who was treated when'), this.keys),
    this.frame,
    this.readout,
  );
  private history: Omit<PageHistory, 'results'> = {
    clock: null,
    excluded: [],
    map: { periods: [], arms: [], rows: [], totalUnits: 0 },
  };
  /** By a cell's character. */
  private marks = new Map<string, Mark>();
  private cursor: { row: number; column: number } | null = null;

  constructor() {
    new ResizeObserver(() => this.draw()).observe(this.frame);
    darkScheme.addEventListener('change', () => this.draw());
    this.frame.addEventListener('keydown', (event) => this.moveCursor(event));
    this.frame.addEventListener('blur', () => this.point(null));
    this.canvas.addEventListener('pointerleave', () => this.point(null));
    this.canvas.addEventListener('pointermove', ({ offsetX, offsetY }) =>
      this.point({
        row: Math.floor(offsetY / ROW_HEIGHT),
        column: Math.floor((offsetX / this.canvas.clientWidth) * this.map.periods.length),
      }),
    );
  }

  show(history: PageHistory): void {
    if (history === this.history) return;
    this.history = history;
    const { map } = history;
    this.marks = new Map<string, Mark>([
      ...map.arms.map((name, arm) => [String(arm), [`arm-${arm}`, name]] as const),
      [MAP_UNKNOWN, ['unknown', 'unknown']],
      [MAP_CONFLICT, ['conflicting', 'conflicting']],
    ]);
    fill(this.keys, legend([...this.marks.values()]));
    this.frame.hidden = map.periods.length === 0;
    fill(this.labels, ...map.rows.map(([unit]) => element('div', { title: unit }, unit)));
    this.draw();
    this.point(this.cursor);
  }

  private get map(): PageHistory['map'] {
    return this.history.map;
  }

  private isExcluded(period: number): boolean {
    return this.history.excluded.some(({ from, until }) => from <= period && period < until);
  }

  private draw(): void {
    const { canvas, map } = this;
    canvas.style.height = `${map.rows.length * ROW_HEIGHT}px`;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const context = canvas.getContext('2d');
    if (context === null) return;
    const [width, height] = [canvas.width / map.periods.length, canvas.height / map.rows.length];
    const gap = Math.round(devicePixelRatio);
    const colours = new Map([...this.marks].map(([mark, [name]]) => [mark, themeColour(name)]));
    const opacities = map.periods.map((period) => (this.isExcluded(period) ? EXCLUDED_OPACITY : 1));
    map.rows.forEach(([, arms], row) => {
      [...arms].forEach((arm, column) => {
        const [left, right] = [Math.round(column * width), Math.round((column + 1) * width)];
        context.fillStyle = colours.get(arm) ?? 'transparent';
        context.globalAlpha = opacities[column];
        context.fillRect(
          left,
          Math.round(row * height),
          right - left - (width > 5 * gap ? gap : 0),
          Math.round(height) - 2 * gap,
        );
      });
    });
  }

  private moveCursor(event: KeyboardEvent): void {
    const { rows, periods } = this.map;
    const { row, column } = this.cursor ?? { row: 0, column: periods.length - 1 };
    const down = Number(event.key === 'ArrowDown') - Number(event.key === 'ArrowUp');
    const moved = movedByKey(event.key, column, periods.length);
    if (down === 0 && moved === null) return;
    event.preventDefault();
    this.readout.setAttribute('aria-live', 'polite');
    this.point({
      row: Math.min(rows.length - 1, Math.max(0, row + down)),
      column: moved ?? column,
    });
    this.marker.scrollIntoView({ block: 'nearest' });
  }

  private point(cursor: typeof this.cursor): void {
    const { rows, periods } = this.map;
    this.cursor = cursor && cursor.row in rows && cursor.column in periods ? cursor : null;
    this.marker.hidden = this.cursor === null;
    if (this.cursor === null) {
      this.readout.removeAttribute('aria-live');
      return fill(this.readout, this.extent());
    }
    const { row, column } = this.cursor;
    const [unit, arms] = rows[row];
    this.marker.style.top = `${row * ROW_HEIGHT}px`;
    this.marker.style.left = `${(100 * column) / periods.length}%`;
    this.marker.style.width = `${100 / periods.length}%`;
    fill(
      this.readout,
      `${periodLabel(periods[column], this.history.clock)}, `,
      element('bdi', {}, unit),
      `: ${this.marks.get(arms[column])?.[1]}`,
      this.isExcluded(periods[column]) && ', excluded',
    );
  }

  private extent(): string {
    const { rows, periods, totalUnits } = this.map;
    if (periods.length === 0) return 'No assignments in the latest periods.';
    const units = formatCount(totalUnits, 'unit');
    const shown = rows.length < totalUnits ? `The first ${rows.length} of ${units}` : units;
    const [first, last] = [periods[0], periods[periods.length - 1]].map((period) =>
      formatPeriod(period, this.history.clock),
    );
    const faded = periods.some((period) => this.isExcluded(period))
      ? ' Excluded periods are faded.'
      : '';
    return `${shown}, from ${first} on the left to ${last} on the right.${faded}`;
  }
}
