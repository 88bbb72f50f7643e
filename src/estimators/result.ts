/** One metric under one contrast, period by period. The state is immutable, so a checkpoint is free. */
import type { Metric } from '../experiment/experiment.js';
import type { Model } from '../experiment/model.js';
import { SIDES, type ExposureProbabilities } from '../experiment/probabilities.js';
import { additiveSummation } from './additive/summation.js';
import { budgetOf, type Budget } from './decision/budget.js';
import { NO_FINDING } from './decision/finding.js';
import { harmOf, withTotals, type RecentTotals } from './harm/period-harm.js';
import { newDetector, withHarm, type HarmDetector } from './harm/recent-harm.js';
import { effectOf } from './inference/effect.js';
import { estimateOf, seenVariance, type IntervalRule } from './inference/intervals.js';
import { weightOf } from './inference/precision.js';
import { mayBeginSequence, sequenceOf, tuneSequence } from './inference/sequence.js';
import {
  addPeriod,
  EMPTY_TALLY,
  unseenIn,
  type PeriodTally,
  type Tally,
} from './inference/tally.js';
import { tecOf } from './inference/tec.js';
import { judgedPeriodsOf } from './overlap/overlap.js';
import {
  LARGEST_UNSEEN_SHARE,
  LARGEST_UNSEEN_SHARE_ONCE_BEGUN,
  sizesOf,
  unseenVariance,
  worstOf,
} from './overlap/unseen.js';
import { evennessOf, newVolumes, withOutcomes, type Volumes } from './overlap/volumes.js';
import type { Estimate, Finding, PeriodEstimate, Verdict } from './report.js';
import { plugInWeighting } from './shrinkage/plug-in.js';
import { pooledWeighting } from './shrinkage/pooled.js';
import { shrunkEstimate } from './shrinkage/shrunk.js';
import type { Weighting } from './shrinkage/weighting.js';
import { exactSummation, type PeriodSums, type Summation } from './terms/summation.js';
import { isObserved, type Terms } from './terms/terms.js';

export interface ResultState {
  readonly model: Model;
  readonly metric: Metric;
  readonly probabilities: ExposureProbabilities;
  readonly rule: IntervalRule;
  readonly summation: Summation;
  /** The weights in the average of the periods with which a later one may share a draw. */
  readonly weights: ReadonlyMap<number, number>;
  /** The periods within the shrinkage window. */
  readonly window: readonly PeriodTally[];
  readonly weighting: Weighting;
  readonly total: Tally;
  /** The number of periods in it. */
  readonly periods: number;
  readonly volumes: Volumes;
  /** Whether so much of the volume is unseen that the default variance gives no intervals. */
  readonly poorOverlap: boolean;
  /** The ATEC. */
  readonly average: Estimate;
  readonly rho: number | null;
  readonly latest: PeriodEstimate | null;
  readonly warmUp: number;
  readonly verdict: Verdict;
  readonly verdictSince: number | null;
  /** Null if the decision does not rest on this result. */
  readonly budget: Budget | null;
  readonly finding: Finding;
  readonly detector: HarmDetector;
  readonly recentTotals: RecentTotals;
}

export function newResult(
  model: Model,
  metric: Metric,
  probabilities: ExposureProbabilities,
  rule: IntervalRule,
): ResultState {
  const { shrinkage } = model.experiment.analysis;
  return {
    model,
    metric,
    probabilities,
    rule,
    summation: probabilities.contrast.assume
      ? additiveSummation(model)
      : exactSummation(model, probabilities),
    weights: new Map(),
    window: [],
    weighting: (shrinkage.weights === 'pooled' ? pooledWeighting : plugInWeighting)(shrinkage),
    total: EMPTY_TALLY,
    periods: 0,
    volumes: newVolumes(model.experiment.units.length),
    poorOverlap: false,
    average: estimateOf(null, EMPTY_TALLY, rule),
    rho: null,
    latest: null,
    warmUp: 0,
    verdict: 'collecting',
    verdictSince: null,
    budget: budgetOf(model.experiment, metric, probabilities.contrast, rule),
    finding: NO_FINDING,
    detector: newDetector(model.experiment),
    recentTotals: [0, 0],
  };
}

/** Adds a period whose population is not empty. */
export function withPeriod(state: ResultState, terms: Terms): ResultState {
  const { rule } = state;
  const { experiment } = state.model;
  const { shrinkage } = experiment.analysis;
  const { period, dropped } = terms;

  const sums = state.summation.add(terms);
  const volumes = withOutcomes(state.volumes, terms.adjusted.outcomes);
  const current = tallyOf(terms, sums, volumes);

  const weight = weightOf(state.model, state.probabilities, period);
  const weights = new Map([...state.weights].filter(([earlier]) => sums.earlier.has(earlier)));
  weights.set(period, weight);
  const sizes = weight === 1 ? current.own.sizes : sizesOf(terms, volumes, weight);
  const inAverage = { ...current, own: { ...current.own, sizes } };
  const total = addPeriod(state.total, inAverage, (each) => weights.get(each) ?? 0);
  const averageEffect = effectOf(total)?.difference ?? null;
  const limit = state.latest?.running.sequence
    ? LARGEST_UNSEEN_SHARE_ONCE_BEGUN
    : LARGEST_UNSEEN_SHARE;
  const poorOverlap = worstOf(unseenIn(total)).share > limit;
  const shown = <T extends Estimate>(estimate: T): T =>
    poorOverlap && rule.guarded && estimate.interval
      ? { ...estimate, interval: null, note: 'poor-overlap' }
      : estimate;
  const average = shown(estimateOf(averageEffect, total, rule));
  const rho =
    state.rho ??
    (averageEffect &&
    average.interval &&
    mayBeginSequence(total, rule.guarded ? evennessOf(volumes, terms.states) : 1)
      ? tuneSequence(
          seenVariance(averageEffect, total, rule),
          total,
          experiment.periods.count,
          rule,
        )
      : null);

  const window = [...state.window, current].filter(
    (each) => period - each.period < shrinkage.window,
  );
  const tec = tecOf(window, rule);
  // A ratio is linearised at its average, which is steadier than one period's.
  const gradient = current.own.means.map(
    (_, at) => (averageEffect?.gradient[at] ?? 0) * total.weight,
  );
  const weighted = state.weighting.weigh(window, gradient, terms);

  const recentTotals = withTotals(state.recentTotals, terms);
  const detector = detect({ ...state, total, poorOverlap, recentTotals }, current, weight);

  const [treated, control] = current.own.exposed;
  const latest: PeriodEstimate = {
    period,
    exposed: { treated, control },
    dropped,
    ...shown(tec),
    shrunk: shown(shrunkEstimate(window, weighted, tec, shrinkage, rule)),
    running: { estimate: average.estimate, sequence: sequenceOf(average, total.weight, rho, rule) },
    ...(weight !== 1 && { weight }),
    recentHarm: detector.alarm !== null,
  };
  return {
    ...state,
    summation: sums.next,
    weights,
    window,
    weighting: weighted.next,
    total,
    periods: state.periods + 1,
    volumes,
    poorOverlap,
    average,
    rho,
    latest,
    detector,
    recentTotals,
  };
}

/** `state` has the period in its total. An effect that unseen volume may offset is no harm. */
function detect(state: ResultState, current: PeriodTally, weight: number): HarmDetector {
  const { model, metric, rule, total, recentTotals } = state;
  const effect = rule.guarded ? effectOf(total)?.difference : null;
  const unseen = effect ? unseenVariance(total.sizes, unseenIn(total), effect.gradient) : 0;
  const harm = harmOf(current, weight, {
    goal: metric.goal,
    margin: metric.margin + 2 * Math.sqrt(unseen),
    marginShare: metric.marginShare,
    ratio: recentTotals[1] > 0 ? recentTotals[0] / recentTotals[1] : NaN,
    plannedPeriods: judgedPeriodsOf(model.experiment.periods),
    isFromPairs: model.needsPairs && !state.probabilities.contrast.assume,
  });
  return withHarm(state.detector, harm, model.experiment, rule, !state.poorOverlap);
}

function tallyOf(terms: Terms, sums: PeriodSums, volumes: Volumes): PeriodTally {
  const { means, covariance, spread, earlier } = sums;
  const [exposed, observed] = SIDES.map(() => [0, 0]);
  terms.states.forEach((side, unit) => {
    if (side >= exposed.length) return;
    exposed[side]++;
    if (isObserved(terms, unit)) observed[side]++;
  });
  return {
    period: terms.period,
    own: {
      weight: 1,
      squaredWeight: 1,
      means,
      covariance,
      exposed,
      observed,
      pairsWithinPeriods: covariance.dependentPairs,
      spread,
      sizes: sizesOf(terms, volumes, 1),
    },
    earlier,
  };
}
