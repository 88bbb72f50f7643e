import { formatCount } from '../format.js';
import type { AssignmentMap, PeriodClock } from '../view.js';
import { capitalised, element, fill, legend, movedByKey, themeColour } from './dom.js';
import { periodLabel } from './time.js';

/** By the arm's code. Each is also the name of a colour and of a legend swatch. */
const ARMS = ['unknown', 'control', 'treated', 'conflicting'];
/** In CSS pixels; the labels' line height in the style sheet is the same. */
const ROW_HEIGHT = 16;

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
  readonly node = element(
    'section',
    { class: 'card' },
    element(
      'header',
      {},
      element('h3', {}, 'Who was treated when'),
      legend([2, 1, 0, 3].map((arm) => [ARMS[arm], capitalised(ARMS[arm])])),
    ),
    this.frame,
    this.readout,
  );
  private map: AssignmentMap = { periods: [], rows: [], totalUnits: 0 };
  private clock: PeriodClock | null = null;
  private cursor: { row: number; column: number } | null = null;

  constructor() {
    new ResizeObserver(() => this.draw()).observe(this.frame);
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

  show(map: AssignmentMap, clock: PeriodClock | null): void {
    this.map = map;
    this.clock = clock;
    this.frame.hidden = map.periods.length === 0;
    fill(this.labels, ...map.rows.map(([unit]) => element('div', { title: unit }, unit)));
    this.draw();
    this.point(this.cursor);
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
    const colours = ARMS.map(themeColour);
    map.rows.forEach(([, arms], row) => {
      [...arms].forEach((arm, column) => {
        const [left, right] = [Math.round(column * width), Math.round((column + 1) * width)];
        context.fillStyle = colours[Number(arm)];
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
      `${periodLabel(periods[column], this.clock)}, `,
      element('bdi', {}, unit),
      `: ${ARMS[Number(arms[column])]}`,
    );
  }

  private extent(): string {
    const { rows, periods, totalUnits } = this.map;
    if (periods.length === 0) return 'No assignments in the latest periods.';
    const units = formatCount(totalUnits, 'unit');
    const shown = rows.length < totalUnits ? `The first ${rows.length} of ${units}` : units;
    return `${shown}, from period ${periods[0]} on the left to ${periods.at(-1)} on the right.`;
  }
}
