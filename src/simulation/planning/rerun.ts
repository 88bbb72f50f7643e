import { Estimator } from '../../estimators/estimator.js';
import type { Interval } from '../../estimators/report.js';
import { type Assignments, assignmentsOf, exposureStates } from '../../estimators/terms/exposed.js';
import { outcomesOf } from '../../estimators/terms/outcomes.js';
import { bitOf, comparedArms } from '../../experiment/arms.js';
import type { PeriodCells } from '../../experiment/cells.js';
import { fairChances } from '../../experiment/chances.js';
import type { Contrast, Experiment, Metric } from '../../experiment/experiment.js';
import { isExcluded } from '../../experiment/life.js';
import { Model } from '../../experiment/model.js';
import { outcomeName } from '../../experiment/outcome.js';
import { CONTROL_SIDE, TREATED_SIDE } from '../../experiment/probabilities.js';
import { createAssigner } from '../assignment.js';
import { createRandom } from '../random.js';

/** An experiment to try on past outcomes. It is judged by its first metric and first contrast. */
export interface Trial {
  readonly experiment: Experiment;
  /** At most the length of the history. */
  readonly periods: number;
  readonly history: readonly PeriodCells[];
  readonly seed: number;
  /** Whether the effect is linear in the arms, as the additive estimator assumes. */
  readonly linear: boolean;
}

/** How far the estimate's near bound lay past 0, in the direction of the goal. -Infinity for no bound. */
export interface LowerBounds {
  /** Of the confidence sequence: the most so far, after each period. */
  readonly sequence: readonly number[];
  /** Of the interval for one look, at the end. */
  readonly oneLook: number;
}

/**
 * Runs the trial once, on a random stretch of the history with new assignments. A constant gain of
 * `effect` is planted under the contrast's treated exposure, and a part of it between the exposures.
 *
 * The estimate's error is about as likely one way as the other, so the run also stands for its
 * mirror image about the planted effect. The pair is worth nearly three independent runs.
 */
export function rerun(
  { experiment, periods, history, seed, linear }: Trial,
  run: number,
  effect: number,
): LowerBounds[] {
  const model = Model.of(experiment);
  const [metric] = experiment.metrics;
  const sign = metric.goal === 'increase' ? 1 : -1;

  const random = createRandom(seed, `plan/${run}`);
  const offset = random.integer(history.length - periods + 1);
  const assign = createAssigner(experiment, random);
  const estimator = new Estimator(experiment);
  const sequences: (Interval | null)[] = [];
  let window: Assignments[] = [];
  for (let at = 0; at < periods; at++) {
    const period = experiment.periods.first + at;
    if (isExcluded(experiment.periods, history[offset + at].period)) {
      sequences.push(null);
      window = [];
      continue;
    }
    const arms = assign(period);
    const { sums, counts } = history[offset + at];
    const cells = {
      period,
      arms,
      sums: sums.slice(),
      counts: counts.slice(),
      ...fairChances(experiment, arms),
    };
    window = [...window, assignmentsOf(model, period, arms)].slice(-1 - experiment.carryover);
    if (window.length > experiment.carryover) {
      const doseOf = linear
        ? linearDoses(experiment.contrasts[0], window)
        : dosesByExposure(model, period, window);
      raise(experiment, metric, cells, (unit) => sign * effect * doseOf(unit));
    }
    sequences.push(estimator.advance(cells)[0]?.running.sequence ?? null);
  }

  const { interval } = estimator.summary().results[0].average;
  return [1, -1].map((mirror) => {
    const lowerBoundOf = (bounds: Interval | null): number =>
      bounds
        ? effect + Math.min(...bounds.map((bound) => mirror * (sign * bound - effect)))
        : -Infinity;
    let most = -Infinity;
    return {
      sequence: sequences.map((bounds) => (most = Math.max(most, lowerBoundOf(bounds)))),
      oneLook: lowerBoundOf(interval),
    };
  });
}

type Doses = (unit: number) => number;

function dosesByExposure(model: Model, period: number, window: readonly Assignments[]): Doses {
  const [probabilities] = model.probabilities;
  const states = exposureStates(probabilities, probabilities.at(period).eligible, window);
  return (unit) => (states[unit] === TREATED_SIDE ? 1 : states[unit] === CONTROL_SIDE ? 0 : 0.5);
}

/** Half comes from the unit's own arm and half from its neighbours', evenly over the window. Other arms do nothing. */
function linearDoses(contrast: Contrast, window: readonly Assignments[]): Doses {
  const [arm] = comparedArms(contrast);
  return (unit) => {
    let sum = 0;
    for (const { arms, degrees, neighboursIn } of window) {
      const own = arms[unit] === bitOf(arm) ? 1 : 0;
      sum += degrees[unit] > 0 ? (own + neighboursIn[arm][unit] / degrees[unit]) / 2 : own;
    }
    return sum / window.length;
  };
}

/** Changes cells in place, so that each unit's value of the metric rises by `amount`. */
function raise(
  experiment: Experiment,
  metric: Metric,
  cells: PeriodCells,
  amount: (unit: number) => number,
): void {
  if (metric.kind === 'ratio') {
    const [, denominator] = outcomesOf(experiment, metric, cells);
    for (const part of experiment.metrics.filter(({ id }) => id === metric.numerator)) {
      raise(experiment, part, cells, (unit) => amount(unit) * (denominator[unit] || 0));
    }
    return;
  }
  const { length } = experiment.units;
  for (
    let unit = 0, cell = experiment.outcomes.indexOf(outcomeName(metric)) * length;
    unit < length;
    unit++, cell++
  ) {
    if (metric.kind === 'count') cells.counts[cell] += amount(unit);
    else cells.sums[cell] += amount(unit) * (metric.kind === 'sum' ? 1 : cells.counts[cell]);
  }
}
