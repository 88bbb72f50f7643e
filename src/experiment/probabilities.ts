import { comparedArms } from './arms.js';
import { CONTROL } from './cells.js';
import type { Asked, Law, Shape } from './designs/design.js';
import type { Condition, Contrast } from './experiment.js';
import {
  both,
  holdsForEveryPart,
  isSatisfiable,
  readsNeighbours,
  requirementOf,
  type Requirement,
} from './exposure.js';
import type { LinkShape, LinkShapes } from './link-shapes.js';
import { memo } from './memo.js';
import { PairRatios } from './pair-ratios.js';
import type { Randomisation, RunInWindow } from './randomisation.js';
import { drawOf, placeInRun } from './schedule.js';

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

export interface Pairs {
  readonly linkShapes: LinkShapes;
  /** Equal for pairs of periods whose shared runs lie alike. */
  readonly key: string;
  /** One table for each run that both periods depend on. Their product is p_a p_b / p_ab. */
  readonly ratios: readonly PairRatios[];
}

/** What a period's exposures ask of one run: the conditions of all the lags that it covers. */
interface Demand extends RunInWindow {
  readonly law: Law;
  /** The place in the run of the first draw that is asked anything. */
  readonly place: number;
  /** By side, then by draw. */
  readonly conditions: readonly (readonly (readonly Condition[])[])[];
  /** Equal for demands with the same probabilities. */
  readonly key: string;
  /** At `2 * profile + side`. Demands with one key share them. */
  readonly marginals: Marginal[];
}

/** What one run must give a unit, and the log probability that it does. */
interface Marginal {
  /** By draw. */
  readonly needs: readonly Requirement[];
  readonly log: number;
}

/** Enough for the phases of a schedule; a long ramp would otherwise keep all of its steps. */
const CACHED_RATIOS = 64;

/** The exact probabilities of one contrast's exposures. They factor over runs. */
export class ExposureProbabilities {
  /** The exposures that must occur for a unit's effect to show: under additivity, its own arms. */
  readonly observed: ExposureProbabilities;
  private readonly periods = new Map<string, PeriodProbabilities>();
  private readonly ratios = new WeakMap<LinkShapes, Map<string, PairRatios>>();
  private readonly marginals = new Map<string, Marginal[]>();
  private readonly requirements: Requirement[][][] = [];
  /** By lag: the first lag with the same two conditions. */
  private readonly firstAlike: number[];

  constructor(
    private readonly model: Randomisation,
    readonly contrast: Contrast,
  ) {
    const texts = contrast.treated.map((each, lag) =>
      JSON.stringify([each, contrast.control[lag]]),
    );
    this.firstAlike = texts.map((text) => texts.indexOf(text));
    const { id, segment, treated, assume, arms } = contrast;
    const ownArm = (own: 0 | 1): Condition[] => [...treated.slice(1).map(() => ({})), { own }];
    this.observed = assume
      ? new ExposureProbabilities(model, {
          id,
          segment,
          arms,
          treated: ownArm(1),
          control: ownArm(0),
        })
      : this;
  }

  /** By lag, oldest first, then by side. */
  requirementsAt(degree: number): readonly (readonly Requirement[])[] {
    const { treated, control } = this.contrast;
    return (this.requirements[degree] ??= treated.map((each, lag) =>
      [each, control[lag]].map((side) => requirementOf([side], degree)),
    ));
  }

  /** Equal for periods with the same probabilities. */
  patternOf(period: number, parameter?: number): string {
    const { neighboursChange, roster } = this.model;
    // Two stretches with the same units in all can differ in who is there at their ends.
    const ends = ({ first, last }: Demand): string =>
      neighboursChange ? `:${roster.keyOf(last, first)}` : '';
    return this.demandsOf(period, parameter)
      .map((demand) => demand.key + ends(demand))
      .join(' ');
  }

  /** With a `parameter`, as they would be had every draw been made with it. */
  at(period: number, parameter?: number): PeriodProbabilities {
    const { roster, experiment, cacheLimit } = this.model;
    const known = memo(
      this.periods,
      this.patternOf(period, parameter),
      () => this.compute(this.demandsOf(period, parameter)),
      cacheLimit,
    );
    // An exposure reads the unit's whole window, so it must have been there for all of it.
    const eligible = roster.throughout(period - experiment.carryover, period);
    if (!eligible) return known;
    for (let unit = 0; unit < eligible.length; unit++) eligible[unit] &= known.eligible[unit];
    return { ...known, eligible };
  }

  /** The joint probabilities of two periods' terms, across the links of their linkage. */
  pairsOf(first: number, second: number): Pairs {
    const ofSecond = this.demandsOf(second);
    const shared = this.demandsOf(first).flatMap((a) => {
      const b = ofSecond.find(({ run }) => run === a.run);
      return b ? { a, b, subnetworks: [a.subnetwork, b.subnetwork] as const } : [];
    });
    const linkShapes = this.model
      .linkage(first, second)
      .shapesFor(shared.map(({ subnetworks }) => subnetworks));
    const known = this.ratios.get(linkShapes) ?? new Map<string, PairRatios>();
    this.ratios.set(linkShapes, known);
    const keys = shared.map(({ a, b }) => `${a.key} ${b.key} ${b.place - a.place}`);
    const ratios = shared.map(({ a, b, subnetworks }, at) => {
      const ratio = (link: number, sideA: number, sideB: number): number =>
        this.ratio(linkShapes.at(link, subnetworks), a, sideA, b, sideB);
      return memo(known, keys[at], () => new PairRatios(ratio), CACHED_RATIOS);
    });
    return { key: keys.join('|'), linkShapes, ratios };
  }

  private demandsOf(period: number, everyParameter?: number): Demand[] {
    const { experiment, design, cacheLimit } = this.model;
    const oldest = period - experiment.carryover;
    const { treated, control } = this.contrast;
    return this.model.runsOf(period).map(({ run, first, last, subnetwork }): Demand => {
      const lagsByDraw: number[][] = [];
      for (let until = last + 1; until > first;) {
        const from = Math.max(first, drawOf(experiment, until - 1));
        lagsByDraw.unshift([...new Set(this.firstAlike.slice(from - oldest, until - oldest))]);
        until = from;
      }
      const parameter = everyParameter ?? design.parameterAt(run);
      const conditions = [treated, control].map((exposure) =>
        lagsByDraw.map((lags) => lags.map((lag) => exposure[lag])),
      );
      const key = `${parameter}:${lagsByDraw.join('/')}:${subnetwork.key}`;
      const marginals = memo(this.marginals, key, () => [], cacheLimit);
      const law = this.model.law(parameter, comparedArms(this.contrast));
      const place = placeInRun(experiment, first);
      return { run, first, last, subnetwork, law, place, conditions, key, marginals };
    });
  }

  private compute(demands: readonly Demand[]): PeriodProbabilities {
    const { units } = this.model.experiment;
    const logs = SIDES.map((side) => {
      const sums = new Float64Array(units.length);
      for (const demand of demands) {
        for (let unit = 0; unit < sums.length; unit++) {
          sums[unit] += this.marginal(demand, side, unit).log;
        }
      }
      return sums;
    });
    const eligible = new Uint8Array(units.length);
    for (let unit = 0; unit < eligible.length; unit++) {
      const possible = logs[0][unit] > -Infinity && logs[1][unit] > -Infinity;
      eligible[unit] = possible ? (this.contrast.segment?.[unit] ?? 1) : 0;
    }
    if (this.model.neighboursChange) this.leaveOutUnclear(demands, eligible);
    return { logs, weights: logs.map((side) => side.map((log) => Math.exp(-log))), eligible };
  }

  /**
   * Joins and leaves can give a unit a number of neighbours at which both exposures hold at once.
   * They can also change its neighbours within a held draw or a run, which one requirement cannot always say.
   */
  private leaveOutUnclear(demands: readonly Demand[], eligible: Uint8Array): void {
    const allowsBoth = (demand: Demand, unit: number): boolean => {
      const [treated, control] = SIDES.map((side) => this.marginal(demand, side, unit).needs);
      return treated.every((need, draw) => isSatisfiable(both(need, control[draw])));
    };
    for (let unit = 0; unit < eligible.length; unit++) {
      if (eligible[unit] && demands.every((demand) => allowsBoth(demand, unit))) eligible[unit] = 0;
    }
    for (const demand of demands.filter(({ first, last }) => first < last)) {
      const { degrees } = demand.subnetwork.neighbourhoods;
      const [before, after] = [demand.first, demand.last].map((at) => this.model.degreesAt(at));
      degrees.forEach((degree, unit) => {
        if (!eligible[unit] || (before[unit] === degree && after[unit] === degree)) return;
        const isClear = demand.conditions.every(
          (byDraw) =>
            (byDraw.length === 1 && holdsForEveryPart(byDraw[0], degree)) ||
            !readsNeighbours(byDraw.flat()),
        );
        if (!isClear) eligible[unit] = 0;
      });
    }
  }

  private marginal(demand: Demand, side: number, unit: number): Marginal {
    const { shapes, neighbourhoods } = demand.subnetwork;
    return (demand.marginals[2 * shapes.profileOf[unit] + side] ??= this.alone(
      demand,
      demand.conditions[side].map((each) => requirementOf(each, neighbourhoods.degrees[unit])),
      unit,
    ));
  }

  private alone(
    { law, subnetwork }: Demand,
    needs: readonly Requirement[],
    unit: number,
  ): Marginal {
    if (!needs.every(isSatisfiable)) return { needs, log: -Infinity };
    const asked = needs.map((need): Asked => [need, NO_UNIT]);
    return { needs, log: logOver(law, subnetwork.shapes.alone(unit), asked) };
  }

  private ratio(
    [shape, unitA, unitB]: LinkShape,
    first: Demand,
    sideA: number,
    second: Demand,
    sideB: number,
  ): number {
    const a = this.marginal(first, sideA, unitA);
    const b = this.marginal(second, sideB, unitB);
    const asked = aligned(a.needs, b.needs, second.place - first.place);
    const joint = shape
      ? logJoint(first.law, shape, asked)
      : this.alone(
          first,
          asked.map((pair) => both(...pair)),
          unitA,
        ).log;
    if (joint === -Infinity) return Infinity;
    // Never 0, which marks a ratio that is not yet known.
    return Math.max(Math.exp(a.log + b.log - joint), Number.MIN_VALUE);
  }
}

/** Two units' needs, draw by draw, where those of the second begin `offset` draws later. */
function aligned(a: readonly Requirement[], b: readonly Requirement[], offset: number): Asked[] {
  const draws = new Set([...a.keys(), ...b.map((_, draw) => draw + offset)]);
  return Array.from(draws, (draw) => [a[draw] ?? ANYTHING, b[draw - offset] ?? ANYTHING]);
}

/** A shape without a second unit is one unit, with one arm, and two sets of neighbours. */
function logJoint(law: Law, shape: Shape, asked: readonly Asked[]): number {
  if (shape.blocks.some(({ second }) => second)) return logOver(law, shape, asked);
  const ofOneUnit = asked.map(([a, b]): Asked => [
    { ...a, arms: a.arms & b.arms },
    { ...b, arms: NO_UNIT.arms },
  ]);
  return logOver(law, shape, ofOneUnit);
}

function logOver(law: Law, shape: Shape, asked: readonly Asked[]): number {
  return asked.length > 1 && law.logProbabilityOver
    ? law.logProbabilityOver(shape, asked)
    : law.logProbability(shape, ...asked[0]);
}

const ANYTHING = requirementOf([], Infinity);

/** What is asked of the second unit of a shape that has none. */
const NO_UNIT: Requirement = { arms: CONTROL, min: 0, max: 0 };
