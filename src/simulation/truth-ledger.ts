import type { Experiment } from '../experiment/experiment.js';
import { pooled, sumLevels, trueEffect, type Truth } from './truth.js';

export interface TrueResult {
  readonly metric: string;
  /** The total effect, over all periods. */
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
    this.totals =
      this.totals?.map(({ treated, control }, metric) => ({
        treated: sumLevels([treated, truth[metric].treated]),
        control: sumLevels([control, truth[metric].control]),
      })) ?? truth;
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
