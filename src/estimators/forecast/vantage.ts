/** What a forecast may know. A metric has one forecast for each vantage that its contrasts need. */
import type { Experiment } from '../../experiment/experiment.js';
import type { Model } from '../../experiment/model.js';
import { runOf } from '../../experiment/schedule.js';
import type { Dependence } from './common-shock.js';

export interface Vantage {
  /** It knows no draw of the period itself, or of this many before it. */
  readonly lag: number;
  /** What it must know nothing of: a unit's whole exposure, or one coin. */
  readonly blindTo: 'exposure' | 'coin';
}

/**
 * The forecast for a coin may know all the draws before it, and the fresher it is the better. Each
 * lag costs a forecast, so they double: 0, 1, 2, 4 and so on, up to the carryover.
 */
export function vantagesOf({ contrasts, carryover }: Experiment): Vantage[] {
  const vantages: Vantage[] = [];
  if (contrasts.some(({ assume }) => !assume))
    vantages.push({ lag: carryover, blindTo: 'exposure' });
  if (contrasts.some(({ assume }) => assume)) {
    for (let lag = 0; lag < carryover; lag = 2 * lag || 1) vantages.push({ lag, blindTo: 'coin' });
    vantages.push({ lag: carryover, blindTo: 'coin' });
  }
  return vantages;
}

/**
 * The oldest draw that the forecast of a period must not know of. A block's draws tell of each
 * other, so it is the first of its run. Unbiasedness and the `auto`
 * variance need only the period's own draws. The B terms of the others also need those of every
 * period that shares a draw with it.
 */
export function oldestDrawFor(
  experiment: Experiment,
  { lag, blindTo }: Vantage,
  period: number,
): number {
  const own = runOf(experiment, period - lag);
  return experiment.analysis.variance === 'auto' || blindTo === 'coin'
    ? own
    : runOf(experiment, own - experiment.carryover);
}

export function dependenceOf(model: Model, { blindTo }: Vantage, period: number): Dependence {
  if (blindTo === 'coin') {
    const { of, count, byReach } = model.coinReach;
    return { nodeOf: model.neighbourhoods.reachOf, readerOf: of, readers: count, links: byReach };
  }
  const [{ nodeOf, representatives, links }] = model.linkage(period).levels;
  return { nodeOf, readerOf: nodeOf, readers: representatives.length, links };
}
