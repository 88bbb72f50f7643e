/**
 * Takes a forecast off a metric's outcomes. The estimate stays unbiased whatever the forecast is,
 * provided that it knows nothing of the draws that the exposure depends on. So a period waits in
 * `pending` until those draws are past, and only then teaches anything: values, coefficients,
 * scales or the reference ratio.
 */
import type { Experiment } from '../../experiment/experiment.js';
import type { Model } from '../../experiment/model.js';
import { drawOf } from '../../experiment/schedule.js';
import type { Outcomes } from '../outcomes.js';
import { meanOf, minus, plusScaled, totalOf } from '../vector.js';
import { commonShock, recorded, trustIn, type ShockRecord } from './common-shock.js';
import { forecastOf, learn, newSeries, type Forecast, type Series } from './series.js';

export interface Adjusted {
  readonly outcomes: Outcomes;
  /** The outcomes less their forecasts. */
  readonly residuals: Outcomes;
  /** One residual by unit; for a ratio, the numerator's beyond what the denominator's explains. */
  readonly surprises: Float64Array;
  /** The units that have just joined, and sit out until the forecast knows their level. */
  readonly warmingUp: readonly number[];
}

export interface Adjustment {
  readonly model: Model;
  /**
   * By component. A ratio's first series is its numerator less the reference ratio times its
   * denominator, so that errors in forecasting volume cancel in the ratio.
   */
  readonly learners: readonly Learner[];
  /** By component, over all that has been learned. */
  readonly totals: readonly number[];
  readonly pending: readonly Pending[];
  /** The most events that a period has had; null once a period has been estimated. */
  readonly busiest: number | null;
}

interface Learner {
  readonly series: Series;
  readonly record: ShockRecord;
}

interface Attempt {
  readonly forecast: Forecast | null;
  readonly errors: Float64Array;
  readonly shocks: Float64Array;
}

interface Pending {
  readonly period: number;
  readonly outcomes: Outcomes;
  readonly attempts: readonly Attempt[];
}

/** Without this many periods of history, a period's noise would swamp the average. */
const WARM_UP = 3;
/** A draw that lasts longer is not waited out for the sake of history. */
const LONGEST_WAIT = 100;
const SHOCK_RESTRAINT = 4;

export function newAdjustment(model: Model): Adjustment {
  const { units, periods } = model.experiment;
  const learner: Learner = { series: newSeries(units.length, periods.length), record: [0, 0] };
  return { model, learners: [learner, learner], totals: [0, 0], pending: [], busiest: 0 };
}

/**
 * Stray early events, or a stream that was switched on late, give a history of near zeros, and a
 * first estimate so noisy that it swamps the rest. So until there is an estimate, a period with far
 * more events than any before it starts the learning afresh.
 */
export function withoutThinHistory(
  state: Adjustment,
  events: number,
  started: boolean,
): Adjustment {
  if (state.busiest === null) return state;
  const thin = events > 4 * state.busiest + 4 || (state.busiest === 0 && !started);
  return {
    ...(thin ? newAdjustment(state.model) : state),
    busiest: Math.max(state.busiest, events),
  };
}

/** `adjusted` is null during warm-up. `started` says whether there have been assignments. */
export function adjust(
  before: Adjustment,
  period: number,
  outcomes: Outcomes,
  started: boolean,
): { adjusted: Adjusted | null; next: Adjustment } {
  const { experiment } = before.model;
  if (experiment.analysis.adjustment === 'none') {
    const totals = outcomes.map((values, at) => before.totals[at] + totalOf(values));
    const [surprises] = decoupled(outcomes, referenceRatio(totals));
    const adjusted = { outcomes, residuals: outcomes, surprises, warmingUp: [] };
    return { adjusted, next: { ...before, totals } };
  }

  const beforeAnyDraw = !started && period < (experiment.design.draws?.[0] ?? -Infinity);
  const firstUnsafe = beforeAnyDraw ? period : oldestDrawFor(experiment, period);
  const state = learnedUpTo(before, firstUnsafe);
  const ratio = referenceRatio(state.totals);
  const series = decoupled(outcomes, ratio);
  const attempts = series.map((values, at) =>
    attempt(state.model, state.learners[at].series, period, values),
  );
  // Past the longest wait a draw's later periods add little, and each would hold memory.
  const waiting = state.pending.slice(-LONGEST_WAIT - 2 * experiment.carryover);
  const pending = [...waiting, { period, outcomes, attempts }];
  // What the next period may know is learned now, so that checkpoints need not hold its features.
  const next = learnedUpTo({ ...state, pending }, oldestDrawFor(experiment, period + 1));
  if (state.learners[0].series.depth < WARM_UP && historyIsComing(experiment, period)) {
    return { adjusted: null, next };
  }

  const newcomers = newcomersOf(state, period);
  const left = attempts.map(({ forecast, errors, shocks }, at) => {
    const residuals = plusScaled(errors, -trustIn(state.learners[at].record), shocks);
    const typical = (forecast && newcomers.length > 0 && meanOf(forecast.values)) || 0;
    for (const unit of newcomers) residuals[unit] = series[at][unit] - typical;
    return withoutRounding(residuals, outcomes[at]);
  });
  const warmingUp = newcomers.filter((unit) => isWorthWaitingFor(state.model, unit));
  const residuals = decoupled(left, -ratio);
  return { adjusted: { outcomes, residuals, surprises: left[0], warmingUp }, next };
}

/** The units that are there, and of which the forecast has yet to learn anything. */
function newcomersOf({ model, learners }: Adjustment, period: number): number[] {
  const { level } = learners[0].series;
  const newcomers: number[] = [];
  model.roster.throughout(period)?.forEach((isThere, unit) => {
    if (isThere && Number.isNaN(level[unit])) newcomers.push(unit);
  });
  return newcomers;
}

/**
 * A large newcomer's whole level would count as noise, and swamp the average. So it waits for its
 * first draw to pass, unless that takes over a quarter of its stay, or longer than the longest wait.
 */
function isWorthWaitingFor({ experiment, roster }: Model, unit: number): boolean {
  const [from, until] = roster.spanOf(unit);
  const latest = from + Math.min(LONGEST_WAIT, Math.floor((until - from) / 4));
  return oldestDrawFor(experiment, latest) > from;
}

/**
 * The oldest draw that the forecast of a period must not know of. Unbiasedness and the `auto`
 * variance need only the period's own draws. The B terms of the others also need those of every
 * period that shares a draw with it.
 */
function oldestDrawFor(experiment: Experiment, period: number): number {
  const own = drawOf(experiment, period - experiment.carryover);
  return experiment.analysis.variance === 'auto'
    ? own
    : drawOf(experiment, own - experiment.carryover);
}

function historyIsComing(experiment: Experiment, period: number): boolean {
  const { first, count } = experiment.periods;
  const draw = drawOf(experiment, period);
  const limit = Math.min(draw + LONGEST_WAIT, first + (count ?? Infinity) - 1);
  return drawOf(experiment, Math.max(limit, draw + 1)) !== draw;
}

function attempt(model: Model, series: Series, period: number, values: Float64Array): Attempt {
  const forecast = forecastOf(series, period);
  const errors = forecast ? minus(values, forecast.values) : values;
  // The bounds of `upper` and `lower` hold only for residuals that no other unit's arm can move.
  if (model.experiment.analysis.variance !== 'auto') {
    return { forecast, errors, shocks: new Float64Array(values.length) };
  }
  // With no history at all, the best guess for a unit is the mean of the others.
  const { loadings, scales } = forecast ?? alike(values.length);
  const restraint = forecast ? SHOCK_RESTRAINT : 1e-9;
  return {
    forecast,
    errors,
    shocks: commonShock(model.linkage(period).levels[0], errors, loadings, scales, restraint),
  };
}

function alike(units: number): Pick<Forecast, 'loadings' | 'scales'> {
  const ones = new Float64Array(units).fill(1);
  return { loadings: [ones], scales: ones };
}

function learnedUpTo(state: Adjustment, firstUnsafe: number): Adjustment {
  const pending = state.pending.filter(({ period }) => period >= firstUnsafe);
  return state.pending
    .filter(({ period }) => period < firstUnsafe)
    .reduce(learned, { ...state, pending });
}

function learned(state: Adjustment, { period, outcomes, attempts }: Pending): Adjustment {
  const totals = outcomes.map((values, at) => state.totals[at] + totalOf(values));
  const present = state.model.roster.throughout(period);
  const learners = decoupled(outcomes, referenceRatio(totals)).map((values, at): Learner => {
    const { series, record } = state.learners[at];
    const { forecast, errors, shocks } = attempts[at];
    return {
      series: learn(series, period, values, forecast, present),
      record: forecast ? recorded(record, shocks, errors) : record,
    };
  });
  return { ...state, learners, totals };
}

function referenceRatio([numerator, denominator]: readonly number[]): number {
  return denominator > 0 ? numerator / denominator : 0;
}

function decoupled(outcomes: Outcomes, ratio: number): Outcomes {
  if (outcomes.length === 1) return outcomes;
  const [numerators, denominators] = outcomes;
  return [plusScaled(numerators, -ratio, denominators), denominators];
}

/** Rounding error in a constant outcome must not pass for noise, and give a tiny interval. */
function withoutRounding(residuals: Float64Array, outcomes: Float64Array): Float64Array {
  for (let unit = 0; unit < residuals.length; unit++) {
    if (Math.abs(residuals[unit]) <= 1e-13 * Math.abs(outcomes[unit])) residuals[unit] = 0;
  }
  return residuals;
}
