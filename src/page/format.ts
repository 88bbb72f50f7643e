/** Numbers and names as people read them. Shared with the page's script. */
import type { Decision, Interval } from '../estimators/report.js';
import { DAY, HOUR, MINUTE } from '../experiment/durations.js';

export const DECISION_NAMES: Readonly<Record<Decision, string>> = {
  continue: 'Continue',
  ship: 'Ship',
  stop: 'Stop',
  'no-gain': 'No gain',
  investigate: 'Investigate',
};

/** Stands where there is no figure. */
export const NOTHING = '–';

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

/** To two digits, or to whole percents. */
export function formatPercent(fraction: number, round = Math.round): string {
  const percent = Number((fraction * 100).toPrecision(12));
  const step = 10 ** Math.min(0, Math.floor(Math.log10(Math.abs(percent))) - 1);
  return `${formatSigned(percent && round(Number((percent / step).toPrecision(12))) * step)}%`;
}

/** Rounded outwards, so that it claims no more than it has. */
export function formatPercentRange([lower, upper]: Interval): string {
  return `${formatPercent(lower, Math.floor)} to ${formatPercent(upper, Math.ceil)}`;
}

/** With enough digits for a change of `change` to show. */
export function formatLevel(level: number, change: number): string {
  const size = Math.abs(level);
  if (size < 1e-5 || size >= 1e12) return formatNumber(level);
  const [ofLevel, ofChange] = [size, Math.abs(change)].map((each) => Math.floor(Math.log10(each)));
  const digits = Math.max(3, ofLevel + 1, Math.min(7, ofLevel - ofChange + 2));
  const text = size.toLocaleString('en-US', { maximumSignificantDigits: digits });
  return `${level < 0 ? '−' : ''}${text}`;
}

/** For a sum over many cells, whose last digits mean nothing. */
export function roundedToThreeDigits(value: number): number {
  return Number(value.toPrecision(3));
}

export function capitalised(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

export function formatDurationInWords(milliseconds: number, isRough = false): string {
  const units = [
    ['day', DAY],
    ['hour', HOUR],
    ['minute', MINUTE],
  ] as const;
  const [name, size] = units.find(
    ([, length]) => milliseconds >= 2 * length || milliseconds === length,
  ) ?? ['second', 1000];
  const exact = milliseconds / size;
  const amount = Number(isRough ? Math.max(1, Math.round(exact)).toPrecision(2) : exact.toFixed(1));
  return `${plain.format(amount)} ${name}${amount === 1 ? '' : 's'}`;
}
