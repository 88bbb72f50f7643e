import { weightOf } from '../estimators/precision.js';
import type { Experiment } from '../experiment/experiment.js';
import { Model } from '../experiment/model.js';
import { pooled, trueEffect, type Level, type Truth } from './truth.js';

export interface TrueResult {
  readonly metric: string;
  /** The total effect, over all periods, weighted as in the first contrast's average. */
  readonly effect: number | null;
  /** The same as a fraction of the untreated level's size. */
  readonly relative: number | null;
  readonly periods: readonly { readonly period: number; readonly effect: number | null }[];
}

/** Adds up an experiment's truth, in constant memory unless each period's is kept. */
export class TruthLedger {
  private totals: readonly Truth[] | null = null;
  private readonly periods: { period: number; truth: readonly Truth[] }[] = [];

  constructor(
    readonly experiment: Experiment,
    private readonly keepPeriods: boolean,
  ) {}

  add(period: number, truth: readonly Truth[]): void {
    if (this.keepPeriods) this.periods.push({ period, truth });
    const model = Model.of(this.experiment);
    const factor = weightOf(model, model.probabilities[0], period);
    const added = (sofar: Level | undefined, { total, weight }: Level): Level => ({
      total: (sofar?.total ?? 0) + factor * total,
      weight: (sofar?.weight ?? 0) + factor * weight,
    });
    this.totals = truth.map(({ treated, control }, metric) => ({
      treated: added(this.totals?.[metric].treated, treated),
      control: added(this.totals?.[metric].control, control),
    }));
  }

  /** By metric. Empty before the first period. */
  results(): TrueResult[] {
    return (this.totals ?? []).map((total, metric) => {
      const [effect, level] = [trueEffect([total]), pooled([total.control])];
      return {
        metric: this.experiment.metrics[metric].id,
        effect,
        relative: effect === null || !level ? null : effect / Math.abs(level),
        periods: this.periods.map(({ period, truth }) => ({
          period,
          effect: trueEffect([truth[metric]]),
        })),
      };
    });
  }
}
