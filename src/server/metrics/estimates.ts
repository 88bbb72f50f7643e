/** The series about experiments and their results. Every replica exports the same values. */
import {
  type ArmDecision,
  CHECK_STATUSES,
  DECISIONS,
  type Interval,
  REASONS_WITHHELD,
  type ResultSummary,
  VERDICTS,
} from '../../estimators/report.js';
import { endOf } from '../../experiment/life.js';
import { maturityOf } from '../../experiment/maturity.js';
import type { ExperimentState, RebuildProgress } from '../../monitor/monitor.js';
import { byLabel, forEach, type MetricSample, type MetricFamily, single } from './series.js';

type Result = ResultSummary & { readonly verdictChangedAt: number | undefined };

function bounds(
  name: string,
  what: string,
  read: (result: Result) => Interval | null | undefined,
): MetricFamily<Result>[] {
  return [
    single(`${name}_lower`, `Lower end of ${what}.`, (result) => read(result)?.[0]),
    single(`${name}_upper`, `Upper end of ${what}.`, (result) => read(result)?.[1]),
  ];
}

function effect(
  name: string,
  what: string,
  read: (result: Result) => { estimate: number | null; interval: Interval | null } | null,
): MetricFamily<Result>[] {
  return [
    single(name, `The ${what}.`, (result) => read(result)?.estimate),
    ...bounds(name, `the range for one look of the ${what}`, (result) => read(result)?.interval),
  ];
}

function seconds(milliseconds: number | null | undefined): number | null {
  return typeof milliseconds === 'number' ? milliseconds / 1000 : null;
}

const RESULT_SERIES: MetricFamily<Result>[] = [
  ...effect(
    'switchwatch_period_effect',
    'raw estimate of the latest period (TEC)',
    (r) => r.latest,
  ),
  ...effect(
    'switchwatch_shrunk_effect',
    'smoothed estimate of the latest period',
    (r) => r.latest?.shrunk ?? null,
  ),
  ...effect('switchwatch_average_effect', 'average effect so far (ATEC)', (r) => r.average),
  ...bounds(
    'switchwatch_average_effect_sequence',
    'the range of the average effect, valid at every look (a confidence sequence)',
    (r) => r.average.sequence,
  ),
  ...effect(
    'switchwatch_relative_effect',
    'average effect as a fraction of the level under control',
    (r) => r.average.relative,
  ),
  single('switchwatch_baseline', "The metric's level under control.", (r) => r.average.baseline),
  byLabel(
    'switchwatch_verdict',
    '1 for the current verdict, 0 for the others.',
    ['verdict', VERDICTS],
    (r, verdict) => r.verdict === verdict,
  ),
  {
    name: 'switchwatch_finding',
    help: "1, for a result that the decision rests on, with its metric's role and what it shows.",
    labelNames: ['role', 'finding'],
    samples: ({ role, finding }) => (finding ? [[{ role, finding: finding.status }, 1]] : []),
  },
  single(
    'switchwatch_margin',
    "The harm that is tolerated, in the metric's units.",
    ({ margin, marginShare, average: { baseline } }) =>
      marginShare === undefined ? margin : marginShare * Math.abs(baseline ?? NaN),
  ),
  single('switchwatch_recent_harm', '1 while the alarm for recent harm stands.', (r) =>
    Boolean(r.recentHarm),
  ),
  byLabel(
    'switchwatch_interval_withheld',
    '1 for the reason why the average effect has no range, 0 for the others.',
    ['reason', REASONS_WITHHELD],
    (r, reason) => r.average.note === reason,
  ),
  single(
    'switchwatch_verdict_since_period',
    'The period since which the verdict has held.',
    (r) => r.verdictSince,
  ),
  single(
    'switchwatch_verdict_since_timestamp_seconds',
    'When the current verdict was first published.',
    (r) => seconds(r.verdictChangedAt),
  ),
  single('switchwatch_averaged_periods', 'Periods in the average.', (r) => r.average.periods),
  single(
    'switchwatch_maturing_periods',
    "Periods that wait for the metric's maturity.",
    (r) => r.maturing ?? 0,
  ),
  single('switchwatch_population_units', "Units in the contrast's population.", (r) => r.units),
  byLabel(
    'switchwatch_exposed_units',
    'Units with each exposure in the latest period.',
    ['exposure', ['treated', 'control']],
    (r, exposure) => r.latest?.exposed[exposure],
  ),
  byLabel(
    'switchwatch_dropped_units',
    'Units that dropped out of the latest period.',
    ['reason', ['unknown-assignment', 'missing-reading']],
    (r, reason) =>
      r.latest?.dropped[reason === 'missing-reading' ? 'missingReading' : 'unknownAssignment'],
  ),
];

const EXPERIMENT_SERIES: MetricFamily<ExperimentState>[] = [
  byLabel(
    'switchwatch_decision',
    '1 for the current decision, 0 for the others.',
    ['decision', DECISIONS],
    ({ publication }, decision) => publication && publication.summary.decision === decision,
  ),
  {
    name: 'switchwatch_check',
    help: "1 for a check's current status, 0 for the others.",
    labelNames: ['check', 'status'],
    samples: ({ publication }) =>
      (publication?.summary.checks ?? []).flatMap((check) =>
        CHECK_STATUSES.map((status): MetricSample => [
          { check: check.id, status },
          check.status === status,
        ]),
      ),
  },
  single(
    'switchwatch_last_period',
    'The last period published.',
    (e) => e.publication?.summary.lastPeriod,
  ),
  single(
    'switchwatch_last_period_published_timestamp_seconds',
    'When the last period was first published.',
    (e) => seconds(e.publication?.publishedAt),
  ),
  single(
    'switchwatch_estimates_updated_timestamp_seconds',
    'When the estimates were last computed, revisions included.',
    (e) => seconds(e.publication?.updatedAt),
  ),
  single('switchwatch_experiment_start_timestamp_seconds', 'The setting periods.start.', (e) =>
    seconds(e.experiment.periods.start),
  ),
  single('switchwatch_period_length_seconds', 'The setting periods.length.', (e) =>
    seconds(e.experiment.periods.length),
  ),
  single('switchwatch_period_grace_seconds', 'The setting periods.grace.', (e) =>
    seconds(e.experiment.periods.grace),
  ),
  single(
    'switchwatch_shortest_maturity_seconds',
    'The least maturity among the metrics.',
    ({ experiment }) =>
      seconds(Math.min(...experiment.metrics.map((metric) => maturityOf(experiment, metric)))),
  ),
  single(
    'switchwatch_experiment_ended',
    '1 once periods.end is reached; without one, once periods.count is over.',
    (e) => e.ended,
  ),
  single(
    'switchwatch_experiment_open_ended',
    '1 while no periods.end is set.',
    (e) => endOf(e.experiment.periods) === Infinity,
  ),
  single(
    'switchwatch_rebuilding',
    '1 while the estimates are still those from before a change of configuration.',
    (e) => e.rebuilding,
  ),
  single(
    'switchwatch_revisions_total',
    'Times that late events revised published periods, since the store was made.',
    (e) => e.publication?.revisions,
  ),
  single('switchwatch_estimating', '1 on the replica that estimates it.', (e) => e.estimating),
  single(
    'switchwatch_estimation_failed',
    "1 if this replica's last attempt to estimate it failed.",
    (e) => e.failure !== null,
  ),
];

export const ESTIMATE_SERIES: readonly MetricFamily[] = [
  ...forEach(
    ['experiment', 'metric', 'contrast'],
    ({ experiments }) =>
      experiments.flatMap(
        ({ experiment, publication }) =>
          publication?.summary.results.map((result, index) => [
            { experiment: experiment.id, metric: result.metric, contrast: result.contrast },
            { ...result, verdictChangedAt: publication.verdictChangedAt.at(index) },
          ]) ?? [],
      ),
    RESULT_SERIES,
  ),
  ...forEach(
    ['experiment'],
    ({ experiments }) => experiments.map((state) => [{ experiment: state.experiment.id }, state]),
    EXPERIMENT_SERIES,
  ),
  ...forEach<ArmDecision>(
    ['experiment', 'arm'],
    ({ experiments }) =>
      experiments.flatMap(
        ({ experiment, publication }) =>
          publication?.summary.arms?.map((each) => [
            { experiment: experiment.id, arm: each.arm },
            each,
          ]) ?? [],
      ),
    [
      byLabel(
        'switchwatch_arm_decision',
        'With several treatments: 1 for the current decision on each, 0 for the others.',
        ['decision', DECISIONS],
        (arm, decision) => arm.decision === decision,
      ),
    ],
  ),
  ...forEach<RebuildProgress>(
    ['experiment'],
    ({ experiments, health: { journal } }) =>
      experiments.flatMap(({ experiment, rebuilding }) =>
        rebuilding && journal.rebuild ? [[{ experiment: experiment.id }, journal.rebuild]] : [],
      ),
    [
      single(
        'switchwatch_rebuild_progress_ratio',
        'The share of the journal that its rebuild has read.',
        (r) => r.done,
      ),
      single(
        'switchwatch_rebuild_remaining_seconds',
        'The time that its rebuild still needs, at the present pace.',
        (r) => r.secondsLeft,
      ),
    ],
  ),
];
