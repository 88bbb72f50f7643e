/**
 * Do a few cells make most of a result's variance? A large unit or a heavy tail also gives large
 * cells, but not ones that stand far apart from all the rest, their own unit's included.
 */
import { counted } from '../../experiment/counted.js';
import type { Experiment, Metric } from '../../experiment/experiment.js';
import { describePeriod } from '../../experiment/timeline.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import type { Terms } from '../terms/terms.js';
import type { Rule } from './running-check.js';
import { percent, quoted, rounded } from './wording.js';

/** What cells add to the variance as they were exposed, and on average over the assignments. */
interface Squares {
  readonly observed: number;
  readonly expected: number;
}

/** Its squares are those of a residual of 1, as its own square may overflow. */
interface Cell extends Squares {
  readonly unit: number;
  readonly period: number;
  /** For a ratio, the numerator's. */
  readonly value: number;
  /** Of its residual. */
  readonly size: number;
}

interface Residuals {
  /** Largest first. */
  readonly largest: readonly Cell[];
  readonly rest: Squares;
  /** The cells whose value is not 0. */
  readonly filled: number;
  /** By unit: its cells, up to more than are ever asked for. */
  readonly cells: Uint8ClampedArray;
}

const KEPT = 21;
const LEAST_SHARE = 0.5;
/** A unit's outliers are at most this share of its cells. More are how that unit is. */
const MOST_OF_A_UNIT = 0.25;
const FEWEST_OTHERS = 3;
/** An exposure rarer than one in this many is hardly to be expected, and must not hide the others. */
const LARGEST_WEIGHT = 1000;

/** How many times the next residual an outlier is. Among few cells, a wide gap may be chance. */
function leastGap(others: number): number {
  return 6 + 300 / others;
}

export function outliers(experiment: Experiment): Rule<readonly Residuals[]> {
  const { metrics, contrasts, units } = experiment;
  const none: Residuals = {
    largest: [],
    rest: { observed: 0, expected: 0 },
    filled: 0,
    cells: new Uint8ClampedArray(units.length),
  };
  return {
    id: 'outliers',
    start: metrics.flatMap(() => contrasts.map(() => none)),
    step: (all, { terms }) =>
      all.map((before, at) => {
        const latest = terms.at(at);
        return latest ? withPeriod(before, latest) : before;
      }),
    describe(all) {
      const found = metrics.flatMap((metric, at) =>
        all
          .slice(at * contrasts.length, (at + 1) * contrasts.length)
          .flatMap((residuals) => warningOf(experiment, metric, residuals) ?? [])
          .slice(0, 1),
      );
      if (found.length === 0) {
        return { status: 'ok', message: 'No extreme cell makes most of a variance.' };
      }
      const advice = 'If it was an incident, put the period in periods.exclude.';
      return { status: 'warning', message: `${found.join(' ')} ${advice}` };
    },
  };
}

function withPeriod(before: Residuals, terms: Terms): Residuals {
  const { period, states, population } = terms;
  const { outcomes, linearised } = terms.adjusted;
  const { weights } = terms.probabilities;
  const [largest, cells] = [[...before.largest], before.cells.slice()];
  const rest = { ...before.rest };
  const addToRest = (size: number, observed: number, expected: number): void => {
    rest.observed += observed * size ** 2;
    rest.expected += expected * size ** 2;
  };
  let { filled } = before;
  for (let unit = 0; unit < states.length; unit++) {
    const side = states[unit];
    if (side > NEITHER_SIDE) continue;
    const value = outcomes[0][unit];
    const size = Math.abs(linearised[unit]);
    const observed = side === NEITHER_SIDE ? 0 : (weights[side][unit] / population) ** 2;
    const expected =
      Math.min(LARGEST_WEIGHT, weights[0][unit] + weights[1][unit]) / population ** 2;
    cells[unit]++;
    if (value !== 0) filled++;
    if (largest.length === KEPT && size <= largest[KEPT - 1].size) {
      addToRest(size, observed, expected);
      continue;
    }
    const place = largest.findLastIndex((cell) => cell.size >= size) + 1;
    largest.splice(place, 0, { unit, period, value, size, observed, expected });
    for (const cell of largest.splice(KEPT)) addToRest(cell.size, cell.observed, cell.expected);
  }
  return { largest, rest, filled, cells };
}

function warningOf(experiment: Experiment, metric: Metric, residuals: Residuals): string | null {
  const count = outliersAmong(residuals);
  if (count === 0) return null;
  const extreme = residuals.largest.slice(0, count);
  const shareOf = (cells: readonly Cell[]): number =>
    1 - varianceWithout(experiment, residuals, cells) / varianceWithout(experiment, residuals, []);
  const together = shareOf(extreme);
  if (!(together >= LEAST_SHARE)) return null;
  const shares = extreme.map((cell) => shareOf([cell]));
  const share = Math.max(...shares);
  const { unit, period, value } = extreme[shares.indexOf(share)];
  const what = metric.kind === 'mean' ? 'sum' : metric.kind === 'ratio' ? 'numerator' : 'value';
  const others =
    count > 1 ? `, or ${percent(together, 1)} with ${counted(count - 1, 'other such cell')}` : '';
  return (
    `Unit ${quoted(experiment.units[unit].id)} in ${describePeriod(experiment, period)}, with a ${what} of ` +
    `${rounded(value, 7)}, makes ${percent(share, 1)} of the variance of ${quoted(metric.id)}` +
    `${others}, so the estimate says little of the rest. ${cureOf(metric)}`
  );
}

/** How many of the largest cells stand far apart from all others. */
function outliersAmong({ largest, filled, cells }: Residuals): number {
  let found = 0;
  for (let count = 1; count < largest.length && filled - count >= FEWEST_OTHERS; count++) {
    const { unit, size } = largest[count - 1];
    const ofUnit = largest.slice(0, count).filter((cell) => cell.unit === unit).length;
    if (ofUnit > MOST_OF_A_UNIT * cells[unit]) break;
    if (size > leastGap(filled - count) * largest[count].size) found = count;
  }
  return found;
}

/**
 * In squares of the largest residual, and as if cells were independent. `auto` is never below what
 * is to be expected, so there a cell that was not exposed counts too.
 */
function varianceWithout(
  { analysis }: Experiment,
  { largest, rest }: Residuals,
  left: readonly Cell[],
): number {
  const [{ size }] = largest;
  const kept = largest.filter((cell) => !left.includes(cell));
  const sumOf = (kind: keyof Squares): number =>
    kept.reduce(
      (sum, cell) => sum + cell[kind] * (cell.size / size) ** 2,
      rest[kind] / size / size,
    );
  return Math.max(sumOf('observed'), analysis.variance === 'auto' ? sumOf('expected') : 0);
}

function cureOf(metric: Metric): string {
  if (metric.kind === 'count') {
    return 'No `cap` bounds a count: look for events that are repeated, or lack an id.';
  }
  const capped = metric.kind === 'ratio' ? metric.numerator : metric.id;
  return `If single values are at fault, bound them with \`cap\` on the metric ${quoted(capped)}.`;
}
