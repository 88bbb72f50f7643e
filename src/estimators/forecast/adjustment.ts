/**
 * Takes a forecast off a metric's outcomes. The estimate stays unbiased whatever the forecast is,
 * provided that it knows nothing of the draws that the exposure depends on. So a period waits in
 * `pending` until those draws are past, and only then teaches anything: values, coefficients,
 * scales or the reference ratio.
 */
import type { Experiment } from '../../experiment/experiment.js';
import type { Model } from '../../experiment/model.js';
import { runOf } from '../../experiment/schedule.js';
import type { Outcomes } from '../terms/outcomes.js';
import { meanOf, minus, plusScaled, totalOf } from '../vector.js';
import {
  fitShock,
  recorded,
  shocksOf,
  trustIn,
  type ShockFit,
  type ShockRecord,
} from './common-shock.js';
import { credibleErrors, OPENING, screenExtremes, screenOpening } from './extremes.js';
import {
  isFittedAsLongDraw,
  LONG_DRAW_RESTRAINT,
  longDrawRegressors,
  shocksUnderFixedTotal,
} from './long-draw.js';
import { forecastOf, learn, newSeries, type Forecast, type Series } from './series.js';
import { dependenceOf, oldestDrawFor, type Vantage } from './vantage.js';

export interface Adjusted {
  readonly outcomes: Outcomes;
  /** The outcomes less their forecasts. */
  readonly residuals: Outcomes;
  /** One residual by unit; for a ratio, the numerator's beyond what the denominator's explains. */
  readonly linearised: Float64Array;
  /** The units that have just joined, and sit out until the forecast knows their level. */
  readonly warmingUp: readonly number[];
  /** Needed only under a vantage that is blind to one coin. */
  readonly shared?: SharedFit;
}

/** For a reader that takes off the common shock coin by coin. All are by component. */
export interface SharedFit {
  /** Less the shock that is fitted on all units. A ratio's first is that of `linearised`. */
  readonly residuals: Outcomes;
  /** The multiple of a ratio's second component that was taken off its first. */
  readonly ratio: number;
  /** With the share that is to be trusted in their coefficients. */
  readonly fits: readonly (ShockFit | null)[];
}

export interface Adjustment {
  readonly model: Model;
  readonly vantage: Vantage;
  /**
   * By component. A ratio's first series is its numerator less the reference ratio times its
   * denominator, so that errors in forecasting volume cancel in the ratio.
   */
  readonly learners: readonly Learner[];
  /** By component, over all that has been learned. */
  readonly totals: readonly number[];
  readonly pending: readonly Pending[];
  /** The periods learned so far, until there are enough to screen them for extremes; then null. */
  readonly opening: readonly Pending[] | null;
  /** The most that a period has had; null once a period has been estimated. */
  readonly busiest: Traffic | null;
}

interface Traffic {
  readonly events: number;
  /** By component: the sum of the outcomes' sizes. */
  readonly sizes: readonly number[];
}

interface Learner {
  readonly series: Series;
  readonly record: ShockRecord;
  readonly swings: Float64Array;
}

interface Attempt {
  readonly forecast: Forecast | null;
  readonly errors: Float64Array;
  readonly shocks: Float64Array;
}

interface Pending {
  readonly period: number;
  readonly outcomes: Outcomes;
  /** Null if they were made from a history that has since been withdrawn. */
  readonly attempts: readonly Attempt[] | null;
}

/** Without this many periods of history, a period's noise would swamp the average. */
const WARM_UP = OPENING;
/** A draw that lasts longer is not waited out for the sake of history. */
const LONGEST_WAIT = 100;
const SHOCK_RESTRAINT = 4;

export function newAdjustment(model: Model, vantage: Vantage): Adjustment {
  const { units, periods } = model.experiment;
  const learner: Learner = {
    series: newSeries(units.length, periods.length),
    record: [0, 0],
    swings: new Float64Array(units.length).fill(NaN),
  };
  return {
    model,
    vantage,
    learners: [learner, learner],
    totals: [0, 0],
    pending: [],
    opening: [],
    busiest: { events: 0, sizes: [0, 0] },
  };
}

/**
 * Stray early events, or a stream that was switched on late, give a history of near zeros, and a
 * first estimate so noisy that it swamps the rest. So until there is an estimate, a period with far
 * more events than any before it starts the learning afresh, unless its outcomes are much as
 * before: then the history came as totals.
 */
export function withoutThinHistory(
  state: Adjustment,
  events: number,
  outcomes: Outcomes,
  started: boolean,
): Adjustment {
  const { busiest } = state;
  if (busiest === null) return state;
  const sizes = outcomes.map(sizeOf);
  const isBusier =
    events > 4 * busiest.events + 4 && sizes.some((size, at) => size > 2 * busiest.sizes[at]);
  const thin = isBusier || (busiest.events === 0 && !started);
  return {
    ...(thin ? newAdjustment(state.model, state.vantage) : state),
    busiest: {
      events: Math.max(busiest.events, events),
      sizes: sizes.map((size, at) => Math.max(size, busiest.sizes[at])),
    },
  };
}

/** The largest of several cells is left out, so that no lone extreme decides what is thin. */
function sizeOf(values: Float64Array): number {
  let [rest, largest] = [0, 0];
  for (const value of values) {
    const size = Math.abs(value) || 0;
    rest += Math.min(size, largest);
    largest = Math.max(size, largest);
  }
  return values.length > 1 ? rest : largest;
}

/** `adjusted` is null during warm-up. `arms` is null until there have been assignments. */
export function adjust(
  before: Adjustment,
  period: number,
  outcomes: Outcomes,
  arms: Uint8Array | null,
): { adjusted: Adjusted | null; next: Adjustment } {
  const { model, vantage } = before;
  const { experiment } = model;
  if (experiment.analysis.adjustment === 'none') {
    const totals = outcomes.map((values, at) => before.totals[at] + totalOf(values));
    const [linearised] = decoupled(outcomes, referenceRatio(totals));
    const shared = { residuals: outcomes, ratio: 0, fits: [] };
    const adjusted = { outcomes, residuals: outcomes, linearised, warmingUp: [], shared };
    return { adjusted, next: { ...before, totals } };
  }

  const beforeAnyDraw = !arms && period < (experiment.design.draws?.[0] ?? -Infinity);
  const firstUnsafe = beforeAnyDraw ? period : oldestDrawFor(experiment, vantage, period);
  const state = learnedUpTo(before, firstUnsafe);
  const ratio = referenceRatio(state.totals);
  const series = decoupled(outcomes, ratio);
  const made = series.map((values, at) => attempt(state, at, period, arms, values, outcomes[at]));
  const attempts = made.map((each) => each.attempt);
  // Past the longest wait a draw's later periods add little, and each would hold memory.
  const waiting = state.pending.slice(-LONGEST_WAIT - 2 * experiment.carryover);
  const pending = [...waiting, { period, outcomes, attempts }];
  // What the next period may know is learned now, so that checkpoints need not hold its features.
  const next = learnedUpTo({ ...state, pending }, oldestDrawFor(experiment, vantage, period + 1));
  if (state.learners[0].series.depth < WARM_UP && historyIsComing(experiment, period)) {
    return { adjusted: null, next };
  }

  const newcomers = newcomersOf(state, period);
  const trust = made.map((each) => each.trust);
  const errors = attempts.map(({ forecast, errors: given }, at) => {
    if (newcomers.length === 0) return given;
    const typical = (forecast && meanOf(forecast.values)) || 0;
    const filled = given.slice();
    for (const unit of newcomers) filled[unit] = series[at][unit] - typical;
    return filled;
  });
  const left = attempts.map(({ shocks }, at) => {
    const residuals = plusScaled(errors[at], -trust[at], shocks);
    for (const unit of newcomers) residuals[unit] = errors[at][unit];
    return withoutRounding(residuals, outcomes[at]);
  });
  const warmingUp = newcomers.filter((unit) => isWorthWaitingFor(state, unit));
  const residuals = decoupled(left, -ratio);
  const adjusted = { outcomes, residuals, linearised: left[0], warmingUp };
  if (vantage.blindTo !== 'coin') return { adjusted, next };
  const fits = made.map(
    ({ fit }, at) =>
      fit && { ...fit, coefficients: fit.coefficients.map((each) => trust[at] * each) },
  );
  const rest = fits.map((fit, at) => (fit ? minus(errors[at], shocksOf(fit, null)) : errors[at]));
  return { adjusted: { ...adjusted, shared: { residuals: rest, ratio, fits } }, next };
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
function isWorthWaitingFor(
  { model: { experiment, roster }, vantage }: Adjustment,
  unit: number,
): boolean {
  const [from, until] = roster.spanOf(unit);
  const latest = from + Math.min(LONGEST_WAIT, Math.floor((until - from) / 4));
  return oldestDrawFor(experiment, vantage, latest) > from;
}

function historyIsComing(experiment: Experiment, period: number): boolean {
  const { first, count } = experiment.periods;
  const draw = runOf(experiment, period);
  const limit = Math.min(draw + LONGEST_WAIT, first + (count ?? Infinity) - 1);
  return runOf(experiment, Math.max(limit, draw + 1)) !== draw;
}

/** `trust` is the share of the attempt's shocks to take off. */
function attempt(
  { model, vantage, learners }: Adjustment,
  component: number,
  period: number,
  arms: Uint8Array | null,
  values: Float64Array,
  outcomes: Float64Array,
): { attempt: Attempt; fit: ShockFit | null; trust: number } {
  const { series, swings, record } = learners[component];
  const forecast = forecastOf(series, period);
  const errors = forecast ? withoutRounding(minus(values, forecast.values), outcomes) : values;
  const isLong = forecast !== null && arms !== null && isFittedAsLongDraw(model, period);
  const made = (shocks: Float64Array | null, fit: ShockFit | null): ReturnType<typeof attempt> => ({
    attempt: { forecast, errors, shocks: shocks ?? new Float64Array(values.length) },
    fit,
    trust: isLong ? 1 : trustIn(record),
  });
  // The bounds of `upper` and `lower` hold only for residuals that no other unit's arm can move.
  if (model.experiment.analysis.variance !== 'auto') return made(null, null);
  // With no history at all, the best guess for a unit is the mean of the others.
  const { loadings, scales } = isLong
    ? longDrawRegressors(model, series, forecast)
    : (forecast ?? alike(values.length));
  const restraint = isLong ? LONG_DRAW_RESTRAINT : forecast ? SHOCK_RESTRAINT : 1e-9;
  const dependence = dependenceOf(model, vantage, period);
  const credible = credibleErrors(series, swings, errors);
  const fit = fitShock(dependence, credible, loadings, scales, restraint);
  if (fit) return made(shocksOf(fit, dependence.readerOf), fit);
  return made(
    isLong ? shocksUnderFixedTotal(model, period, arms, credible, { loadings, scales }) : null,
    null,
  );
}

function alike(units: number): Pick<Forecast, 'loadings' | 'scales'> {
  const ones = new Float64Array(units).fill(1);
  return { loadings: [ones], scales: ones };
}

function learnedUpTo(before: Adjustment, firstUnsafe: number): Adjustment {
  let state = before;
  while (state.pending.length > 0 && state.pending[0].period < firstUnsafe) {
    const [oldest, ...pending] = state.pending;
    const { opening, learners } = state;
    state = learned({ ...state, pending }, oldest);
    if (opening && state.learners[0].series !== learners[0].series) {
      state = withOpening(state, [...opening, { ...oldest, attempts: null }]);
    }
  }
  return state;
}

/** A whole opening that holds an extreme is unlearned, and waits to be learned without it. */
function withOpening(state: Adjustment, opening: readonly Pending[]): Adjustment {
  if (opening.length < OPENING) return { ...state, opening };
  const screened = opening[0].outcomes.map((_, at) =>
    screenOpening(opening.map(({ outcomes }) => outcomes[at])),
  );
  if (screened.every((rows) => rows === null)) return { ...state, opening: null };
  const again = opening.map((each, row) => ({
    ...each,
    outcomes: each.outcomes.map((values, at) => screened[at]?.[row] ?? values),
  }));
  const pending = [...again, ...state.pending.map((each) => ({ ...each, attempts: null }))];
  return {
    ...newAdjustment(state.model, state.vantage),
    pending,
    opening: null,
    busiest: state.busiest,
  };
}

/** A unit with an extreme value is learned as missing, or as yet to join if the value is its first. */
function learned(state: Adjustment, { period, outcomes: given, attempts }: Pending): Adjustment {
  const screened = decoupled(given, referenceRatio(state.totals)).map((values, at) =>
    screenExtremes(state.learners[at].series, state.learners[at].swings, values),
  );
  const extreme = screened.flatMap((each) => each.extreme);
  const outcomes = given.map((values) => withMissing(values, extreme));
  const present = state.model.roster.throughout(period);
  for (const unit of extreme) {
    if (present && state.learners[0].series.readings[unit] === 0) present[unit] = 0;
  }
  const totals = outcomes.map((values, at) => state.totals[at] + totalOf(values));
  const learners = decoupled(outcomes, referenceRatio(totals)).map((values, at): Learner => {
    const { series, record } = state.learners[at];
    const made = attempts?.[at];
    const forecast = made ? made.forecast : forecastOf(series, period);
    const isFair = made?.forecast && extreme.length === 0;
    return {
      series: learn(series, period, values, forecast, present),
      record: isFair ? recorded(record, made.shocks, made.errors) : record,
      swings: screened[at].swings,
    };
  });
  return { ...state, learners, totals };
}

function withMissing(values: Float64Array, units: readonly number[]): Float64Array {
  const rest = units.length > 0 ? values.slice() : values;
  for (const unit of units) rest[unit] = NaN;
  return rest;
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
