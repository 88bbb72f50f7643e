/** One metric under one contrast, period by period. The state is immutable, so a checkpoint is free. */
import type { Metric } from '../experiment/experiment.js';
import type { Model } from '../experiment/model.js';
import { SIDES, type ExposureProbabilities } from '../experiment/probabilities.js';
import { drawOf } from '../experiment/schedule.js';
import { covarianceOf, sumTerms, type SummedTerms } from './covariance.js';
import { effectOf, relativeEffect } from './effect.js';
import { estimateOf, seenVariance, type IntervalRule } from './intervals.js';
import type { Average, Estimate, PeriodEstimate, Verdict } from './report.js';
import { mayBeginSequence, sequenceOf, tuneSequence } from './sequence.js';
import { plugInWeighting } from './shrinkage/plug-in.js';
import { pooledWeighting } from './shrinkage/pooled.js';
import { shrunkEstimate } from './shrinkage/shrunk.js';
import type { Weighting } from './shrinkage/weighting.js';
import { NO_SPREAD, spreadOf } from './spread.js';
import { addPeriod, EMPTY_TALLY, unseenIn, type PeriodTally, type Tally } from './tally.js';
import { tecOf } from './tec.js';
import { isObserved, meansOf, type Terms } from './terms.js';
import {
  LARGEST_UNSEEN_SHARE,
  LARGEST_UNSEEN_SHARE_ONCE_BEGUN,
  sizesOf,
  worstOf,
} from './unseen.js';
import { verdictOf } from './verdict.js';
import { evennessOf, newVolumes, withOutcomes, type Volumes } from './volumes.js';

export interface ResultState {
  readonly model: Model;
  readonly metric: Metric;
  readonly probabilities: ExposureProbabilities;
  readonly rule: IntervalRule;
  /** The periods with which a later one may share a draw. */
  readonly open: readonly SummedTerms[];
  /** The periods within the shrinkage window. */
  readonly window: readonly PeriodTally[];
  readonly weighting: Weighting;
  readonly total: Tally;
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
    open: [],
    window: [],
    weighting: (shrinkage.weights === 'pooled' ? pooledWeighting : plugInWeighting)(shrinkage),
    total: EMPTY_TALLY,
    volumes: newVolumes(model.experiment.units.length),
    poorOverlap: false,
    average: estimateOf(null, EMPTY_TALLY, rule),
    rho: null,
    latest: null,
    warmUp: 0,
    verdict: 'collecting',
    verdictSince: null,
  };
}

/** Adds a period whose population is not empty. */
export function withPeriod(state: ResultState, terms: Terms): ResultState {
  const { rule } = state;
  const { experiment } = state.model;
  const { shrinkage } = experiment.analysis;
  const { period, dropped } = terms;

  const summed = sumTerms(state.model, terms);
  const oldestDraw = drawOf(experiment, period - experiment.carryover);
  const open = state.open.filter((earlier) => earlier.period >= oldestDraw);
  const volumes = withOutcomes(state.volumes, terms.adjusted.outcomes);
  const current = tallyOf({ ...state, volumes }, terms, summed, open);

  const total = addPeriod(state.total, current, () => 1);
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

  const [treated, control] = current.own.exposed;
  const latest: PeriodEstimate = {
    period,
    exposed: { treated, control },
    dropped,
    ...shown(tec),
    shrunk: shown(shrunkEstimate(window, weighted, tec, shrinkage, rule)),
    running: { estimate: average.estimate, sequence: sequenceOf(average, total.weight, rho, rule) },
  };
  return {
    ...state,
    open: [...open, summed],
    window,
    weighting: weighted.next,
    total,
    volumes,
    poorOverlap,
    average,
    rho,
    latest,
  };
}

export function withVerdict(state: ResultState, period: number, invalid: boolean): ResultState {
  const verdict = invalid
    ? 'invalid'
    : verdictOf(
        state.verdict,
        state.latest?.running.sequence ?? null,
        state.average.interval,
        state.metric,
      );
  const unchanged = verdict === state.verdict && state.verdictSince !== null;
  return unchanged ? state : { ...state, verdict, verdictSince: period };
}

export function averageOf({ total, rule, latest, average: absolute }: ResultState): Average {
  const effect = effectOf(total);
  const baseline = estimateOf(effect?.baseline ?? null, total, rule);
  // A baseline that may be 0 leaves the relative effect without bounds.
  const mayBeZero = baseline.interval && baseline.interval[0] <= 0 && baseline.interval[1] >= 0;
  const relative = estimateOf(effect && !mayBeZero ? relativeEffect(effect) : null, total, rule);
  return {
    periods: total.weight,
    ...absolute,
    sequence: latest?.running.sequence ?? null,
    baseline: baseline.estimate,
    relative: {
      estimate: relative.estimate,
      interval: absolute.note === 'poor-overlap' ? null : relative.interval,
    },
  };
}

function tallyOf(
  { model, probabilities, rule, volumes }: ResultState,
  terms: Terms,
  summed: SummedTerms,
  open: readonly SummedTerms[],
): PeriodTally {
  const [exposed, observed] = SIDES.map(() => [0, 0]);
  terms.states.forEach((side, unit) => {
    if (side >= exposed.length) return;
    exposed[side]++;
    if (isObserved(terms, unit)) observed[side]++;
  });
  const covariance = covarianceOf(model, probabilities, summed, summed);
  return {
    period: terms.period,
    own: {
      weight: 1,
      squaredWeight: 1,
      means: meansOf(terms),
      covariance,
      exposed,
      observed,
      pairsWithinPeriods: covariance.dependentPairs,
      spread: rule.guarded ? spreadOf(terms) : NO_SPREAD,
      sizes: sizesOf(terms, volumes),
    },
    earlier: new Map(
      open.map((other) => [other.period, covarianceOf(model, probabilities, summed, other)]),
    ),
  };
}
