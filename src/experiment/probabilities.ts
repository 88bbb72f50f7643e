import { CONTROL } from './cells.js';
import type { Law } from './designs/design.js';
import type { Condition, Contrast } from './experiment.js';
import { both, isSatisfiable, requirementOf, type Requirement } from './exposure.js';
import { memo } from './memo.js';
import type { Model } from './model.js';
import { PairRatios } from './pair-ratios.js';
import { drawOf } from './schedule.js';

/** A contrast's two sides, as indexes. */
export const TREATED_SIDE = 0;
export const CONTROL_SIDE = 1;
export const SIDES = [TREATED_SIDE, CONTROL_SIDE] as const;

/** One period's exposure probabilities. */
export interface PeriodProbabilities {
  /** By side, then by unit. */
  readonly logs: readonly Float64Array[];
  /** 1 / p, laid out alike. */
  readonly weights: readonly Float64Array[];
  /** 1 for the units of the segment that can have both exposures. */
  readonly eligible: Uint8Array;
}

/** What a period's exposures ask of one draw: the conditions of all the lags that it covers. */
interface Demand {
  readonly draw: number;
  readonly law: Law;
  /** By side. */
  readonly conditions: readonly (readonly Condition[])[];
  /** Equal for demands with the same probabilities. */
  readonly key: string;
  /** At `2 * profile + side`. Demands with one key share them. */
  readonly marginals: Marginal[];
}

/** What one draw must give a unit, and the log probability that it does. */
interface Marginal {
  readonly need: Requirement;
  readonly log: number;
}

/** Enough for the phases of a schedule; a long ramp would otherwise keep all of its steps. */
const CACHED_PATTERNS = 64;

/** The exact probabilities of one contrast's exposures. They factor over draws. */
export class ExposureProbabilities {
  private readonly periods = new Map<string, PeriodProbabilities>();
  private readonly ratios = new Map<string, PairRatios>();
  private readonly marginals = new Map<string, Marginal[]>();
  private readonly requirements: Requirement[][][] = [];
  /** By lag: the first lag with the same two conditions. */
  private readonly firstAlike: number[];

  constructor(
    private readonly model: Model,
    readonly contrast: Contrast,
  ) {
    const texts = contrast.treated.map((each, lag) =>
      JSON.stringify([each, contrast.control[lag]]),
    );
    this.firstAlike = texts.map((text) => texts.indexOf(text));
  }

  /** By lag, oldest first, then by side. */
  requirementsAt(degree: number): readonly (readonly Requirement[])[] {
    const { treated, control } = this.contrast;
    return (this.requirements[degree] ??= treated.map((each, lag) =>
      [each, control[lag]].map((side) => requirementOf([side], degree)),
    ));
  }

  /** Equal for periods with the same probabilities. */
  patternOf(period: number): string {
    return this.demandsOf(period)
      .map(({ key }) => key)
      .join(' ');
  }

  at(period: number): PeriodProbabilities {
    return memo(this.periods, this.patternOf(period), () => this.compute(period), CACHED_PATTERNS);
  }

  /** One table for each draw that both periods depend on. Their product is p_a p_b / p_ab. */
  pairRatios(first: number, second: number): PairRatios[] {
    const ofSecond = this.demandsOf(second);
    return this.demandsOf(first).flatMap((a) => {
      const b = ofSecond.find(({ draw }) => draw === a.draw);
      if (!b) return [];
      const ratio = (shape: number, sideA: number, sideB: number): number =>
        this.ratio(shape, a, sideA, b, sideB);
      return memo(this.ratios, `${a.key} ${b.key}`, () => new PairRatios(ratio), CACHED_PATTERNS);
    });
  }

  private demandsOf(period: number): Demand[] {
    const { experiment, design } = this.model;
    const lagsByDraw = new Map<number, number[]>();
    this.firstAlike.forEach((alike, lag) => {
      const lags = memo(
        lagsByDraw,
        drawOf(experiment, period - experiment.carryover + lag),
        () => [],
      );
      if (!lags.includes(alike)) lags.push(alike);
    });
    return Array.from(lagsByDraw, ([draw, lags]): Demand => {
      const parameter = design.parameterAt(draw);
      const { treated, control } = this.contrast;
      const conditions = [treated, control].map((exposure) => lags.map((lag) => exposure[lag]));
      const key = `${parameter}:${lags.join()}`;
      const marginals = memo(this.marginals, key, () => [], CACHED_PATTERNS);
      return { draw, law: this.model.law(parameter), conditions, key, marginals };
    });
  }

  private compute(period: number): PeriodProbabilities {
    const { shapes } = this.model;
    const demands = this.demandsOf(period);
    const logs = SIDES.map((side) =>
      Float64Array.from(shapes.profileOf, (_, unit) =>
        demands.reduce((sum, demand) => sum + this.marginal(demand, side, unit).log, 0),
      ),
    );
    const eligible = Uint8Array.from(shapes.profileOf, (_, unit) =>
      logs.every((side) => side[unit] > -Infinity) ? (this.contrast.segment?.[unit] ?? 1) : 0,
    );
    return { logs, weights: logs.map((side) => side.map((log) => Math.exp(-log))), eligible };
  }

  private marginal(demand: Demand, side: number, unit: number): Marginal {
    const { shapes, neighbourhoods } = this.model;
    return (demand.marginals[2 * shapes.profileOf[unit] + side] ??= this.alone(
      demand,
      requirementOf(demand.conditions[side], neighbourhoods.degrees[unit]),
      unit,
    ));
  }

  private alone({ law }: Demand, need: Requirement, unit: number): Marginal {
    if (!isSatisfiable(need)) return { need, log: -Infinity };
    return { need, log: law.logProbability(this.model.shapes.alone(unit), need, NO_UNIT) };
  }

  private ratio(link: number, first: Demand, sideA: number, second: Demand, sideB: number): number {
    const [shape, unitA, unitB] = this.model.linkShapes.at(link);
    const a = this.marginal(first, sideA, unitA);
    const b = this.marginal(second, sideB, unitB);
    const joint = shape
      ? first.law.logProbability(shape, a.need, b.need)
      : this.alone(first, both(a.need, b.need), unitA).log;
    if (joint === -Infinity) return Infinity;
    // Never 0, which marks a ratio that is not yet known.
    return Math.max(Math.exp(a.log + b.log - joint), Number.MIN_VALUE);
  }
}

/** What is asked of the second unit of a shape that has none. */
const NO_UNIT: Requirement = { arms: CONTROL, min: 0, max: 0 };
