import { hasOutcomes, type PeriodCells } from '../../experiment/cells.js';
import type { Experiment } from '../../experiment/experiment.js';
import { isIncluded } from '../../experiment/life.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import { eventsBehind, outcomesOf, type Outcomes } from '../terms/outcomes.js';

/** In a smaller sample, chance alone makes some units look like giants. */
const FEWEST_EVENTS_PER_UNIT = 3;

/** By unit, over the periods so far: the size of its outcome, or of a ratio's denominator. */
export interface Volumes {
  /** Of all values but the largest, so that one extreme value makes no giant; at first, that value. */
  readonly means: Float64Array;
  readonly largest: Float64Array;
  readonly periods: Int32Array;
}

export interface MetricVolumes {
  readonly metric: string;
  readonly volumes: Volumes;
}

export function newVolumes(units: number): Volumes {
  return {
    means: new Float64Array(units),
    largest: new Float64Array(units),
    periods: new Int32Array(units),
  };
}

export function withOutcomes(before: Volumes, outcomes: Outcomes): Volumes {
  const values = outcomes[outcomes.length - 1];
  const means = before.means.slice();
  const largest = before.largest.slice();
  const periods = before.periods.slice();
  for (let unit = 0; unit < means.length; unit++) {
    const size = Math.abs(values[unit]);
    if (Number.isNaN(size)) continue;
    const earlier = periods[unit]++;
    const lesser = Math.min(size, largest[unit]);
    if (earlier <= 1) means[unit] = earlier === 0 ? size : lesser;
    else means[unit] += (lesser - means[unit]) / earlier;
    largest[unit] = Math.max(size, largest[unit]);
  }
  return { means, largest, periods };
}

/**
 * Kish's (sum v)^2 / (n sum v^2) over the population's units that have any volume: 1 if they are
 * alike, and about the share that the large ones make up if a few have most of it.
 */
export function evennessOf({ means }: Volumes, states: Uint8Array): number {
  let [count, total, squares] = [0, 0, 0];
  for (let unit = 0; unit < states.length; unit++) {
    if (states[unit] > NEITHER_SIDE || means[unit] === 0) continue;
    count++;
    total += means[unit];
    squares += means[unit] ** 2;
  }
  return total ** 2 / (count * squares) || 1;
}

/** Of the metrics that have enough events in the history to tell. */
export function volumesIn(
  experiment: Experiment,
  history: readonly PeriodCells[],
): MetricVolumes[] {
  const units = experiment.units.length;
  const periods = history.filter(
    (cells) => hasOutcomes(cells) && isIncluded(experiment.periods, cells.period),
  );
  return experiment.metrics.flatMap((metric) => {
    const events = periods.reduce((sum, cells) => sum + eventsBehind(experiment, metric, cells), 0);
    if (events < FEWEST_EVENTS_PER_UNIT * units) return [];
    const volumes = periods.reduce(
      (sum, cells) => withOutcomes(sum, outcomesOf(experiment, metric, cells)),
      newVolumes(units),
    );
    return { metric: metric.id, volumes };
  });
}
