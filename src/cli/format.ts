import type { Interval } from '../estimators/report.js';

const UNDEFINED = '-';

/** Four significant digits, or all the digits of a whole part up to a thousand million. */
export function formatFigure(value: number | null): string {
  if (value === null) return UNDEFINED;
  const size = Math.abs(value);
  if (size === 0) return '0';
  if (size >= 1e9 || size < 1e-4) return value.toExponential(3);
  return size >= 999.95 ? value.toFixed(0) : value.toPrecision(4);
}

export function formatInterval(interval: Interval | null): string {
  return interval === null ? UNDEFINED : `[${interval.map(formatFigure).join(', ')}]`;
}

/** A fraction as a signed percentage. */
export function formatChange(fraction: number | null): string {
  if (fraction === null) return UNDEFINED;
  return `${fraction > 0 ? '+' : ''}${(100 * fraction).toFixed(1)}%`;
}

/** Aligns columns under the first row. Columns of numbers go to the right. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const columns = rows[0].map((_, column) => {
    const cells = rows.map((row) => row[column]);
    return {
      width: cells.reduce((widest, cell) => Math.max(widest, cell.length), 0),
      numeric: cells.slice(1).every((cell) => /^(?:-|[-+]?\d[\d.,e+-]*%?)$/.test(cell)),
    };
  });
  const pad = (cell: string, column: number): string => {
    const { width, numeric } = columns[column];
    return numeric ? cell.padStart(width) : cell.padEnd(width);
  };
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
