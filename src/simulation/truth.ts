import { outcomesOf } from '../estimators/terms/outcomes.js';
import type { PeriodCells } from '../experiment/cells.js';
import type { Experiment, Metric } from '../experiment/experiment.js';

/** A metric's level is a total over a weight: the number of units, of events, or another total. */
export interface TrueLevel {
  readonly total: number;
  readonly weight: number;
}

/** One metric in one period, had every unit always been treated, and had none been. */
export interface Truth {
  readonly treated: TrueLevel;
  readonly control: TrueLevel;
}

export function levelOf(
  experiment: Experiment,
  metric: Metric,
  cells: PeriodCells,
  segment: Uint8Array | null = null,
): TrueLevel {
  const outcomes = outcomesOf(experiment, metric, cells);
  const [values, weights] = [outcomes[0], outcomes.at(1)];
  let [total, weight] = [0, 0];
  for (let unit = 0; unit < values.length; unit++) {
    if (Number.isNaN(values[unit]) || segment?.[unit] === 0) continue;
    total += values[unit];
    weight += weights?.[unit] ?? 1;
  }
  return { total, weight };
}

export function sumLevels(levels: readonly TrueLevel[]): TrueLevel {
  return {
    total: levels.reduce((sum, level) => sum + level.total, 0),
    weight: levels.reduce((sum, level) => sum + level.weight, 0),
  };
}

/** The level over several periods, or null if there is nothing to weigh. */
export function pooled(levels: readonly TrueLevel[]): number | null {
  const { total, weight } = sumLevels(levels);
  return weight === 0 ? null : total / weight;
}

/** The true total effect over some periods. Of one period, it is what the TEC estimates. */
export function trueEffect(truths: readonly Truth[]): number | null {
  const treated = pooled(truths.map((truth) => truth.treated));
  const control = pooled(truths.map((truth) => truth.control));
  return treated === null || control === null ? null : treated - control;
}
