import { CONTROL } from './cells.js';
import { degreesOf, type Law } from './designs/design.js';
import type { Condition, Contrast } from './experiment.js';
import { anything, both, isSatisfiable, requirementOf, type Requirement } from './exposure.js';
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
  readonly parameter: number;
  /** By side. */
  readonly conditions: readonly (readonly Condition[])[];
  /** Equal for demands with the same probabilities. */
  readonly key: string;
}

/** Enough for the phases of a schedule; a long ramp would otherwise keep all of its steps. */
const CACHED_PATTERNS = 64;

/** The exact probabilities of one contrast's exposures. They factor over draws. */
export class ExposureProbabilities {
  private readonly periods = new Map<string, PeriodProbabilities>();
  private readonly ratios = new Map<string, PairRatios>();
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
        this.ratio(this.model.law(a.parameter), shape, a.conditions[sideA], b.conditions[sideB]);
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
      return { draw, parameter, conditions, key: `${parameter}:${lags.join()}` };
    });
  }

  private compute(period: number): PeriodProbabilities {
    const { shapes, neighbourhoods } = this.model;
    const demands = this.demandsOf(period);
    const logs = SIDES.map((side) => {
      const logOf = (unit: number): number =>
        demands.reduce((sum, { parameter, conditions }) => {
          const need = requirementOf(conditions[side], neighbourhoods.degrees[unit]);
          if (!isSatisfiable(need)) return -Infinity;
          return sum + this.model.law(parameter).logProbability(shapes.alone(unit), need, NO_UNIT);
        }, 0);
      const byProfile = new Map<number, number>();
      return Float64Array.from(shapes.profileOf, (profile, unit) =>
        memo(byProfile, profile, () => logOf(unit)),
      );
    });
    const eligible = Uint8Array.from(shapes.profileOf, (_, unit) =>
      logs.every((side) => side[unit] > -Infinity) ? (this.contrast.segment?.[unit] ?? 1) : 0,
    );
    return { logs, weights: logs.map((side) => side.map((log) => Math.exp(-log))), eligible };
  }

  private ratio(
    law: Law,
    shapeNumber: number,
    first: readonly Condition[],
    second: readonly Condition[],
  ): number {
    const { shape, sameUnit } = this.model.linkShapes.at(shapeNumber);
    const [degreeA, degreeB] = degreesOf(shape);
    const a = requirementOf(first, degreeA);
    const b = requirementOf(second, sameUnit ? degreeA : degreeB);
    const logOf = (need: Requirement): number => law.logProbability(shape, need, NO_UNIT);
    const joint = sameUnit ? logOf(both(a, b)) : law.logProbability(shape, a, b);
    if (joint === -Infinity) return Infinity;
    const separate = sameUnit
      ? logOf(a) + logOf(b)
      : law.logProbability(shape, a, anything(degreeB)) +
        law.logProbability(shape, anything(degreeA), b);
    // Never 0, which marks a ratio that is not yet known.
    return Math.max(Math.exp(separate - joint), Number.MIN_VALUE);
  }
}

/** What is asked of the second unit of a shape that has none. */
const NO_UNIT: Requirement = { arms: CONTROL, min: 0, max: 0 };
