import { weightOf } from '../estimators/inference/precision.js';
import { armNamesOf, comparedArms } from '../experiment/arms.js';
import type { Experiment } from '../experiment/experiment.js';
import { Model } from '../experiment/model.js';
import { pooled, trueEffect, type TrueLevel, type Truth } from './truth.js';

export interface TrueResult {
  readonly metric: string;
  /** Absent unless there are more than two. */
  readonly arm?: string;
  /** The total effect, over all periods, weighted as in the average of the arm's first contrast. */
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
    const { metrics, contrasts } = this.experiment;
    this.totals = truth.map(({ treated, control }, at) => {
      const arm = 1 + Math.floor(at / metrics.length);
      const contrast = Math.max(
        0,
        contrasts.findIndex((each) => comparedArms(each)[0] === arm),
      );
      const factor = weightOf(model, model.probabilities[contrast], period);
      const added = (sofar: TrueLevel | undefined, { total, weight }: TrueLevel): TrueLevel => ({
        total: (sofar?.total ?? 0) + factor * total,
        weight: (sofar?.weight ?? 0) + factor * weight,
      });
      const before = this.totals?.[at];
      return { treated: added(before?.treated, treated), control: added(before?.control, control) };
    });
  }

  /** By arm after control, then by metric. Empty before the first period. */
  results(): TrueResult[] {
    const { metrics } = this.experiment;
    const arms = armNamesOf(this.experiment).slice(1);
    return (this.totals ?? []).map((total, at) => {
      const [effect, level] = [trueEffect([total]), pooled([total.control])];
      return {
        metric: metrics[at % metrics.length].id,
        ...(arms.length > 1 && { arm: arms[Math.floor(at / metrics.length)] }),
        effect,
        relative: effect === null || !level ? null : effect / Math.abs(level),
        periods: this.periods.map(({ period, truth }) => ({
          period,
          effect: trueEffect([truth[at]]),
        })),
      };
    });
  }
}
