/** Numbers as people read them. Shared with the page's script. */
import type { Interval } from '../estimators/report.js';

const plain = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });
const whole = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });

export function formatCount(count: number, noun?: string): string {
  const digits = whole.format(count);
  return noun === undefined ? digits : `${digits} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatSize(value: number): string {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-5 || size >= 1e12)) return size.toExponential(2);
  return (size >= 1000 ? whole : plain).format(size);
}

export function formatNumber(value: number): string {
  return `${value < 0 ? '−' : ''}${formatSize(value)}`;
}

export function formatSigned(value: number): string {
  return `${value > 0 ? '+' : ''}${formatNumber(value)}`;
}

export function formatRange([lower, upper]: Interval): string {
  return `${formatSigned(lower)} to ${formatSigned(upper)}`;
}

export function formatPercent(fraction: number): string {
  return `${formatSigned(Number((fraction * 100).toPrecision(2)))}%`;
}

export function formatDuration(milliseconds: number): string {
  const units = [
    ['day', 86_400_000],
    ['hour', 3_600_000],
    ['minute', 60_000],
  ] as const;
  const [name, size] = units.find(
    ([, length]) => milliseconds >= 2 * length || milliseconds === length,
  ) ?? ['second', 1000];
  const amount = Number((milliseconds / size).toFixed(1));
  return `${plain.format(amount)} ${name}${amount === 1 ? '' : 's'}`;
}
