/** Whether a design can estimate its contrasts, before launch. */
import { largestCount } from '../../experiment/adjacency.js';
import { armCountOf } from '../../experiment/arms.js';
import type { PeriodCells } from '../../experiment/cells.js';
import { knowsOnlyGivenChance } from '../../experiment/chances.js';
import { sharesCoins } from '../../experiment/coins.js';
import { dependencyDegreeOf } from '../../experiment/dependence.js';
import type { Contrast, Experiment } from '../../experiment/experiment.js';
import {
  both,
  isSatisfiable,
  restrictsNeighbours,
  type Requirement,
} from '../../experiment/exposure.js';
import { DesignError } from '../../experiment/input-error.js';
import { plannedPeriodsOf } from '../../experiment/life.js';
import { Model } from '../../experiment/model.js';
import type { ExposureProbabilities } from '../../experiment/probabilities.js';
import { drawsPerRun } from '../../experiment/schedule.js';
import { weightOf } from '../inference/precision.js';
import { judgedPeriodsOf, isPoor, kindsOfPeriod, overlapOf, unreachedShare } from './overlap.js';
import { additiveAdvice, describeShare, describeSide, describeUnseen } from './unseen-text.js';
import {
  addSizes,
  expectedSizes,
  LARGEST_UNSEEN_SHARE,
  NEGLIGIBLE_UNSEEN_SHARE,
  NO_SIZES,
  unseenBySide,
  worstOf,
  type Clumps,
  type Unseen,
} from './unseen.js';
import { volumesIn, type MetricVolumes } from './volumes.js';

export interface ContrastDiagnosis {
  readonly contrast: string;
  readonly population: number;
  /** The ids of the units that can never have one of the two exposures. */
  readonly outside: readonly string[];
  /** It can be too small for a number, so its base-10 logarithm is given too. */
  readonly smallestProbability: number;
  readonly smallestLog10Probability: number;
  /** In the mean period. */
  readonly expectedExposed: { readonly treated: number; readonly control: number };
  /** The size of a 50/50 trial that is as precise in one period, were units' noise independent. */
  readonly effectiveSampleSize: number;
  /** The most units, itself included, on whose exposures one unit's exposure depends in a period. */
  readonly dependencyDegree: number;
  /** The length that was judged, and whether it is planned or assumed. */
  readonly periods: number;
  readonly planned: boolean;
  /** The share of the population that expects one of its exposures less than once in that length. */
  readonly unreachedShare: number;
  /** Given history: the largest share of a metric's volume that is expected to stay hardly exposed. */
  readonly unseenShare?: number;
  /** The paper's normal limits hold as these go to 0; below 1 is a fair sign. */
  readonly conditions: {
    /** d / n^(1/4), for one period's estimate. */
    readonly onePeriod: number;
    /** min(d^2, n) / sqrt(n T), for the average. */
    readonly average: number;
  };
  readonly status: 'good' | 'weak' | 'hopeless';
  /** Plain sentences: what is wrong, then what to change. Empty when the status is good. */
  readonly advice: readonly string[];
}

/** What the design is expected to leave unseen of one metric's volume. */
interface VolumeFinding {
  readonly share: number;
  /** Null if it is negligible. */
  readonly problem: string | null;
}

export class ContrastError extends DesignError {
  constructor(
    readonly contrast: Contrast,
    fault: string,
    advice: string,
  ) {
    super(fault, advice);
  }
}

/** Throws a DesignError for a contrast whose exposures overlap, or that no unit can have. */
export function assertEstimable(experiment: Experiment): void {
  const model = Model.of(experiment);
  // A network that is too dense is refused now, not in the period in which its last hub joins.
  if (experiment.contrasts.some(({ assume }) => !assume)) model.widestLevels();
  for (const probabilities of model.probabilities) {
    const { id, segment } = probabilities.contrast;
    const overlapping = model.neighbourhoods.degrees.findIndex(
      (degree, unit) =>
        segment?.[unit] !== 0 &&
        probabilities.requirementsAt(degree).every(([a, b]) => isSatisfiable(both(a, b))),
    );
    if (overlapping >= 0) {
      throw new ContrastError(
        probabilities.contrast,
        `the two exposures of contrast "${id}" overlap: unit ` +
          `${JSON.stringify(experiment.units[overlapping].id)} could have both at once`,
        'Make them exclude each other, for example with own: 1 against own: 0.',
      );
    }
    if (knowsOnlyGivenChance(experiment)) requireAllOrNone(model, probabilities);
    if (overlapOf(model, probabilities).population === 0) {
      const { design, carryover } = experiment;
      // Two blocks in a row can end and begin with all their draws of one arm.
      const longest = (2 * drawsPerRun(experiment) * design.hold) / armCountOf(experiment);
      if (design.type === 'blocks' && !design.draws && carryover >= longest) {
        throw new ContrastError(
          probabilities.contrast,
          `contrast "${id}" needs one arm for carryover + 1 = ${carryover + 1} periods, but blocks of ` +
            `${design.size} keep it for at most ${longest}`,
          'Raise design.hold or design.size.',
        );
      }
      throw new ContrastError(
        probabilities.contrast,
        `no unit can have both exposures of contrast "${id}" under this design`,
        'Check that the units have the neighbours that it asks for, that the design can give ' +
          'neighbours or successive periods those arms, and that its segment is not empty.',
      );
    }
  }
}

/** An exposure that several sets of arms meet has the chances of them all, which were not logged. */
function requireAllOrNone({ neighbourhoods }: Model, probabilities: ExposureProbabilities): void {
  const most = neighbourhoods.degrees.reduce((a, b) => Math.max(a, b));
  for (let degree = 1; degree <= most; degree++) {
    const isMixed = (need: Requirement): boolean =>
      isSatisfiable(need) && restrictsNeighbours(need, degree) && need.min < degree && need.max > 0;
    if (!probabilities.requirementsAt(degree).flat().some(isMixed)) continue;
    throw new ContrastError(
      probabilities.contrast,
      `contrast "${probabilities.contrast.id}" needs the chances of arms that were not given, and a ` +
        'logged design with more than two arms does not know those',
      'Ask for all neighbours or none, as the total effect does.',
    );
  }
}

/** `history` is any cells of the experiment. If they tell the units' volumes, those are judged too. */
export function diagnose(
  experiment: Experiment,
  history: readonly PeriodCells[] = [],
): ContrastDiagnosis[] {
  const model = Model.of(experiment);
  const volumes = volumesIn(experiment, history);
  return model.probabilities.map((each) =>
    diagnoseContrast(model, each, dependencyDegreeUnder(model, each), volumes),
  );
}

/** Under additivity a unit is observed through its own arm, which it shares with its coin's units. */
function dependencyDegreeUnder(model: Model, { contrast }: ExposureProbabilities): number {
  return contrast.assume
    ? largestCount(model.coinReach.of)
    : dependencyDegreeOf(model.widestLevels()[model.strongLevel]);
}

function diagnoseContrast(
  model: Model,
  probabilities: ExposureProbabilities,
  dependencyDegree: number,
  volumes: readonly MetricVolumes[],
): ContrastDiagnosis {
  const { experiment } = model;
  const overlap = overlapOf(model, probabilities);
  const { population, effectiveSampleSize } = overlap;
  const periods = judgedPeriodsOf(experiment.periods);
  const [treated, control] = overlap.expectedExposed;
  const rarer = Math.min(treated, control);
  const unreached = unreachedShare(overlap, periods);
  const { hold, draws } = experiment.design;
  const drawCount = Math.ceil((draws?.length ?? periods / hold) / drawsPerRun(experiment));
  // A side's exposed cells, capped by the independent clumps of units and of periods that there are.
  const observations = Math.min(rarer, Math.max(1, population / dependencyDegree)) * drawCount;

  const problems: string[] = [];
  if (isPoor(overlap, periods)) {
    problems.push(
      `${Math.round(100 * unreached)}% of the units expect one of the two exposures less than once ` +
        `in ${periods} periods. Their effect will be missing from most runs, and the ranges will not show it.`,
    );
  }
  if (observations < 30) {
    problems.push(
      `The rarer exposure will be seen independently only about ${Math.round(observations)} times in ` +
        `${periods} periods, so a verdict will come late or never.`,
    );
  }
  const advice =
    problems.length > 0
      ? [...problems, ...remedies(experiment, probabilities.contrast, rarer / population)]
      : [];

  // Given one unit's exposure, that of a unit which depends on it is about half settled.
  const together = 1 + (dependencyDegree - 1) * Math.sqrt((treated + control) / population);
  const clumps = { periods: periods / drawCount, cells: (together * periods) / drawCount };
  const findings = volumes
    .map((each) => judgeVolume(model, probabilities, each, periods, clumps))
    .sort((a, b) => b.share - a.share);
  const unseenShare = findings.at(0)?.share;
  advice.unshift(...findings.flatMap(({ problem }) => problem ?? []).slice(0, 1));
  const hopeless =
    observations < 8 ||
    (isPoor(overlap, periods) && unreached > 0.5) ||
    (unseenShare ?? 0) > LARGEST_UNSEEN_SHARE;
  return {
    contrast: probabilities.contrast.id,
    population,
    outside: overlap.outside.map((unit) => experiment.units[unit].id),
    smallestProbability: Math.exp(overlap.smallestLogProbability),
    smallestLog10Probability: overlap.smallestLogProbability / Math.LN10,
    expectedExposed: { treated, control },
    effectiveSampleSize,
    dependencyDegree,
    periods,
    planned: plannedPeriodsOf(experiment.periods) !== null,
    unreachedShare: unreached,
    ...(unseenShare !== undefined && { unseenShare }),
    conditions: {
      onePeriod: dependencyDegree / population ** 0.25,
      average: Math.min(dependencyDegree ** 2, population) / Math.sqrt(population * periods),
    },
    status: hopeless ? 'hopeless' : advice.length > 0 ? 'weak' : 'good',
    advice,
  };
}

function judgeVolume(
  model: Model,
  probabilities: ExposureProbabilities,
  { metric, volumes }: MetricVolumes,
  periods: number,
  clumps: Clumps,
): VolumeFinding {
  const kinds = kindsOfPeriod(model.experiment, probabilities).map(({ period, share }) => {
    const weight = weightOf(model, probabilities, period);
    const sizes = expectedSizes(probabilities.observed.at(period), volumes, weight);
    return { sizes, weight: share * weight };
  });
  const whole = kinds.reduce((sum, { weight }) => sum + weight, 0);
  const meanPeriod = kinds.reduce(
    (sum, { sizes, weight }) => addSizes(sum, sizes, weight / whole),
    NO_SIZES,
  );
  const after = (length: number): Unseen =>
    worstOf(unseenBySide(addSizes(NO_SIZES, meanPeriod, length), length, clumps));
  const finding = (length: number, consequence: string): VolumeFinding => ({
    share,
    problem:
      `After ${length} periods, ${describeShare(after(length), metric)} will hardly have had ` +
      `${describeSide(after(length))}, so ${consequence}. ` +
      describeUnseen(model, probabilities, volumes, after(length)),
  });
  const { share } = after(periods);
  if (share > LARGEST_UNSEEN_SHARE) return finding(periods, 'expect no range and no verdict');
  if (share > NEGLIGIBLE_UNSEEN_SHARE) {
    return finding(periods, 'the ranges will be widened for its unknown effect');
  }
  const early = Math.ceil(periods / 4);
  return after(early).share > LARGEST_UNSEEN_SHARE
    ? finding(early, 'the first range will come late')
    : { share, problem: null };
}

function remedies(experiment: Experiment, contrast: Contrast, exposedShare: number): string[] {
  const { design, interference, carryover } = experiment;
  if (exposedShare >= 0.25)
    return ['Run for more periods, draw more often, or add units or clusters.'];
  const advice: string[] = [];
  if (interference.type !== 'none' && !contrast.assume) {
    advice.push(
      sharesCoins(design)
        ? 'Make the clusters follow the neighbourhoods, so that fewer neighbours lie across a border.'
        : 'Assign neighbours together, with a cluster design.',
      'Relax the exposures, for example to share: { gte: 0.6 } against share: { lte: 0.4 }.',
    );
  }
  if (carryover > 0 && design.hold <= carryover && !contrast.assume) {
    advice.push(
      `Hold each draw longer than the carryover, for example with hold: ${2 * carryover}.`,
    );
  }
  return [
    ...advice,
    ...additiveAdvice(experiment, contrast),
    armCountOf(experiment) > 2
      ? 'Test fewer arms, give them equal chances, or run for more periods.'
      : 'Bring the share of treated units closer to a half, or run for more periods.',
  ];
}
