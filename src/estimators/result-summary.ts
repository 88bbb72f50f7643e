/** A result's state, as the report gives it. */
import { armNamesOf, comparedArms } from '../experiment/arms.js';
import { maturityOf } from '../experiment/maturity.js';
import { rolesOf } from '../experiment/roles.js';
import { isoStartOf } from '../experiment/timeline.js';
import { effectOf, relativeEffect, type Statistic } from './inference/effect.js';
import { estimateOf } from './inference/intervals.js';
import { relativeRange } from './inference/relative-range.js';
import { sequenceOf } from './inference/sequence.js';
import { overlapOf } from './overlap/overlap.js';
import type { Average, Finding, Interval, ResultSummary } from './report.js';
import type { ResultState } from './result.js';

/** `maturing` is by metric. */
export function summaryOf(state: ResultState, maturing: readonly number[]): ResultSummary {
  const { model, metric, probabilities, verdict, detector } = state;
  const { experiment } = model;
  const { contrast } = probabilities;
  const at = experiment.metrics.indexOf(metric);
  const arms = armNamesOf(experiment);
  const [arm, against] = comparedArms(contrast).map((each) => arms[each]);
  return {
    metric: metric.id,
    contrast: contrast.id,
    ...(arms.length > 2 && { arm, against }),
    role: rolesOf(experiment.metrics)[at],
    goal: metric.goal,
    margin: metric.margin,
    ...(metric.marginShare !== undefined && { marginShare: metric.marginShare }),
    ...(contrast.assume && { assume: contrast.assume }),
    units: overlapOf(model, probabilities).population,
    verdict,
    verdictSince: state.verdictSince,
    // Arms that were not drawn as declared say nothing of harm.
    recentHarm: detector.alarm && verdict !== 'invalid' ? { period: detector.alarm.period } : null,
    finding: state.budget && dated(state),
    warmUp: state.warmUp,
    ...(maturityOf(experiment, metric) > 0 && { maturing: maturing[at] }),
    average: averageOf(state),
    latest: state.latest,
  };
}

function dated({ finding, model }: ResultState): Finding {
  const sinceTime =
    finding.since === null ? null : isoStartOf(model.experiment.periods, finding.since);
  return sinceTime === null ? finding : { ...finding, sinceTime };
}

function averageOf(state: ResultState): Average {
  const { total, periods, rule, rho, latest, average: absolute } = state;
  const effect = effectOf(total);
  const baseline = estimateOf(effect?.baseline ?? null, total, rule);
  // A baseline that may be 0 leaves the relative effect without bounds.
  const mayBeZero = baseline.interval && baseline.interval[0] <= 0 && baseline.interval[1] >= 0;
  const relative = estimateOf(effect && !mayBeZero ? relativeEffect(effect) : null, total, rule);
  const sequence = latest?.running.sequence ?? null;
  const sequenceFor = (statistic: Statistic): Interval | null =>
    sequenceOf(estimateOf(statistic, total, rule), total.weight, rho, rule);
  return {
    periods,
    ...(total.weight !== periods && { weighting: 'precision' }),
    ...absolute,
    sequence,
    baseline: baseline.estimate,
    relative: {
      estimate: relative.estimate,
      interval: absolute.note === 'poor-overlap' ? null : relative.interval,
      sequence: sequence && effect && !mayBeZero ? relativeRange(effect, sequenceFor) : null,
    },
  };
}
