import { IANAZone } from 'luxon';
import { z } from 'zod';
import { MAX_PERIOD } from '../../events/settings.js';
import type { Bounds } from '../../experiment/experiment.js';
import { LIMITS } from '../limits.js';
import {
  choice,
  duration,
  flag,
  fraction,
  id,
  integer,
  list,
  name,
  names,
  nonNegative,
  numeric,
  positiveDuration,
  section,
  sizeOrShare,
  strictFraction,
  text,
  finite,
} from './values.js';
import { where } from './where.js';

const periodNumber = integer(-MAX_PERIOD, MAX_PERIOD);

const place = z.union(
  [z.string(), z.number(), z.date()],
  "a period's number, or a time such as 2026-03-02T00:00:00Z",
);

const spanColumn = z.union([z.literal(false), name], 'the name of a column, or false');

const unit = z.union(
  [
    name,
    section({
      id: name.describe('The name that events give the unit.'),
      group: name.optional().describe('With group interference, its neighbours share this.'),
      cluster: name.optional().describe('Its cluster, in a design that draws for clusters.'),
      stratum: name.optional().describe('Its stratum or pair, in a stratified design.'),
      from: place.optional().describe('The period or time at which it joins the experiment.'),
      until: place.optional().describe('The period or time at which it has left.'),
    }),
  ],
  'a name, or a mapping of id, group, cluster, stratum, from, until',
);

const unitsFile = section({
  file: text.describe('A table. Each distinct value of the column is a unit.'),
  column: name.optional().describe('The column of unit names.'),
  group: name.optional().describe('The column of groups. Default: group.'),
  cluster: name.optional().describe('The column of clusters. Default: cluster.'),
  stratum: name.optional().describe('The column of strata or pairs. Default: stratum.'),
  from: spanColumn.optional().describe('The column of when units join. Default: from, if any.'),
  until: spanColumn.optional().describe('The column of when they leave. Default: until, if any.'),
});

const exclusion = section({
  from: place.describe('The period or time at which the stretch begins.'),
  until: place.describe('The period or time at which it is over.'),
  reason: text.optional().describe('Shown in reports.'),
});

const periods = section({
  start: z
    .union([z.string(), z.number(), z.date()], 'a time such as 2026-03-02T00:00:00Z')
    .optional()
    .describe('When period `first` begins. Needed for events with timestamps.'),
  length: positiveDuration.optional().describe('The length of a period, such as 30m.'),
  washout: duration.prefault(0).describe('Outcomes this early in a period are left out.'),
  cooldown: duration.prefault(0).describe('Outcomes this late in a period are left out.'),
  grace: duration.optional().describe('The wait for stragglers before a period is published.'),
  first: periodNumber.prefault(0).describe('The number of the period that begins at `start`.'),
  count: integer(1, MAX_PERIOD).optional().describe('The planned number of periods.'),
  end: place.optional().describe('The period or time from which events are ignored.'),
  exclude: z
    .array(exclusion, 'a list of { from, until, reason }')
    .max(LIMITS.exclusions, `at most ${LIMITS.exclusions.toLocaleString('en')} stretches`)
    .prefault([])
    .describe('Stretches of time that teach nothing to estimates, forecast or checks.'),
  timezone: name
    .refine((zone) => IANAZone.isValidZone(zone), 'a time zone such as UTC or Europe/Berlin')
    .optional()
    .describe('The zone of timestamps that have no offset, and of a local clock. Default: UTC.'),
  clock: choice('elapsed', 'local')
    .optional()
    .describe('With local, boundaries keep their wall-clock time in `timezone`. Default: elapsed.'),
  assignmentLead: duration
    .prefault(0)
    .describe(
      'An assignment that is stamped at most this long before a period is for that period.',
    ),
});

/** `one` serves for two arms. With more, each arm after control has a value of its own. */
function orByArm(
  one: typeof fraction,
  expected: string,
): z.ZodType<number | Record<string, number>, number | string | Record<string, number | string>> {
  return z.union([one, z.record(z.string(), one)], `${expected}, or one for each arm`);
}

const FRACTION = 'a number from 0 to 1';
const treatedUnits = orByArm(integer(1, LIMITS.units), 'a number of units');

const rampStep = section({
  from: periodNumber.describe('The first period of this step.'),
  value: orByArm(fraction, FRACTION).describe('The probability from then on.'),
});

const probability = z
  .union(
    [
      strictFraction,
      z.record(z.string(), strictFraction),
      list(rampStep, 'steps', LIMITS.scheduleEntries),
    ],
    'a number above 0 and below 1, one for each arm, or a list of { from, value }',
  )
  .describe('The chance that a coin comes up treated (two-stage: high), or a ramp of them.');

const schedule = {
  hold: integer(1, MAX_PERIOD).prefault(1).describe('Periods for which a draw is kept.'),
  draws: list(periodNumber, 'periods', LIMITS.scheduleEntries)
    .optional()
    .describe('The periods that begin with a new draw.'),
};

function typeAmong(types: string): { error: z.core.$ZodErrorMap } {
  return {
    error: ({ code }) =>
      `${code === 'invalid_type' ? 'a mapping whose type is ' : ''}one of ${types}`,
  };
}

const design = z.discriminatedUnion(
  'type',
  [
    section({
      type: z.literal('bernoulli').describe('A coin for each unit.'),
      probability,
      ...schedule,
    }),
    section({
      type: z.literal('cluster').describe('A coin for each cluster.'),
      probability,
      ...schedule,
    }),
    section({
      type: z.literal('two-stage').describe('A coin for each cluster, then one for each unit.'),
      probability,
      high: orByArm(fraction, FRACTION).describe('The chance of treatment in a high cluster.'),
      low: orByArm(fraction, FRACTION).describe('The chance of treatment in a low cluster.'),
      ...schedule,
    }),
    section({
      type: z.literal('complete').describe('A fixed number of units is treated.'),
      treated: treatedUnits.describe('The number of treated units in each draw.'),
      ...schedule,
    }),
    section({
      type: z.literal('stratified').describe('A fixed number of units of each stratum is treated.'),
      treated: treatedUnits.prefault(1).describe('The number of treated units in each stratum.'),
      ...schedule,
    }),
    section({
      type: z
        .literal('logged')
        .describe('A coin for each unit, whose chance its assignment gives.'),
      of: choice('treated', 'given')
        .prefault('treated')
        .describe('Whether that is the chance of treatment, or of the arm that was given.'),
      ...schedule,
    }),
    section({
      type: z.literal('blocks').describe('Each run of draws has each arm equally often.'),
      size: integer(2, LIMITS.blockSize).describe(
        'The number of draws in a run, counted from `periods.first`.',
      ),
      by: choice('unit', 'cluster').prefault('unit').describe('What has an order of its own.'),
      ...schedule,
    }),
  ],
  typeAmong('"bernoulli", "cluster", "two-stage", "complete", "stratified", "logged", "blocks"'),
);

const edgesFile = section({
  file: text.describe('A table with a row for each pair of neighbours.'),
  from: name.optional().describe('The column of one end. Default: the first.'),
  to: name.optional().describe('The column of the other end. Default: the second.'),
  skipUnknown: flag.prefault(false).describe('Leave out edges to units outside the experiment.'),
});

const edge = z.array(name, 'a pair of units, such as [north, south]').length(2);

const edges = z.union(
  [z.array(edge, 'a list of pairs').max(LIMITS.edges), edgesFile],
  'a list of pairs, or { file: PATH }',
);

const interference = z.discriminatedUnion(
  'type',
  [
    section({
      type: z.literal('none').describe('No unit affects another.'),
      edges: edges.optional().describe('The pairs of neighbours on which to test that.'),
    }),
    section({ type: z.literal('group').describe("A unit's neighbours share its group.") }),
    section({
      type: z.literal('network').describe('Neighbours are joined by an edge.'),
      edges: edges.describe('The pairs of neighbours, in either order.'),
    }),
  ],
  typeAmong('"none", "group", "network"'),
);

function bounds(
  bound: typeof fraction,
): z.ZodType<Bounds, Partial<Record<keyof Bounds, number | string>>> {
  return section({
    gt: bound.optional().describe('More than this.'),
    gte: bound.optional().describe('At least this.'),
    lt: bound.optional().describe('Less than this.'),
    lte: bound.optional().describe('At most this.'),
  });
}

const condition = section({
  own: integer(0, 1).optional().describe("The unit's arm: 1 is treated, 0 is control."),
  count: bounds(nonNegative).optional().describe('The number of treated neighbours.'),
  share: bounds(fraction).optional().describe('The fraction of neighbours that are treated.'),
});

const exposure = z.union(
  [condition, list(condition, 'conditions', LIMITS.carryover + 1)],
  'a condition on own, count and share, or a list of them',
);

const contrast = section({
  id: id.describe('Names the contrast in reports and labels.'),
  arm: name.optional().describe('With more than two arms, the one whose effect is estimated.'),
  against: name.optional().describe('The arm that it is set against. Default: control.'),
  treated: exposure.optional().describe('The exposure whose effect is estimated.'),
  control: exposure.optional().describe('The exposure that it is set against.'),
  segment: section({
    column: name.describe(
      'A column of the units file; for listed units, id, group, cluster or stratum.',
    ),
    values: names.describe('The values that put a unit in the segment.'),
  })
    .optional()
    .describe('Limits the contrast to some of the units.'),
  assume: choice('additive')
    .optional()
    .describe('With additive, the total effect is estimated as if the effects of coins add up.'),
});

const CAP = 'a size above 0, or [lowest, highest]';

const cap = z
  .union([numeric(z.number(CAP).gt(0)), z.tuple([finite, finite], CAP)], CAP)
  .transform((value): [number, number] => (typeof value === 'number' ? [-value, value] : value))
  .refine(([lowest, highest]) => lowest < highest, '[lowest, highest], with the lower first');

const metric = section({
  id: id.describe('Names the metric in reports and labels.'),
  kind: choice('sum', 'count', 'reading', 'mean', 'ratio')
    .prefault('sum')
    .describe("How events make a unit's outcome in a period."),
  from: name.optional().describe('The outcome or column that feeds it. Default: its id.'),
  where: where.optional().describe('Only events that pass this feed the metric.'),
  default: finite.optional().describe('The value when the field is absent or empty.'),
  scale: finite
    .refine((value) => value !== 0, 'a number other than 0')
    .optional()
    .describe('Multiplies each value, as 0.01 does for cents.'),
  cap: cap.optional().describe('Holds each scaled value within a size, or [lowest, highest].'),
  numerator: name.optional().describe('For a ratio: the id of the metric above the line.'),
  denominator: name.optional().describe('For a ratio: the id of the metric below the line.'),
  maturity: duration.prefault(0).describe('How long after its end a period is first estimated.'),
  goal: choice('increase', 'decrease').prefault('increase').describe('Which way is better.'),
  margin: sizeOrShare
    .prefault(0)
    .describe(
      "The harm that is tolerated: in the metric's units, or of the level under control, as in 2%.",
    ),
  role: choice('primary', 'guardrail', 'secondary')
    .optional()
    .describe('Its part in the decision. Default: the first is primary, the others guardrails.'),
});

const shrinkage = section({
  window: integer(1, LIMITS.window).prefault(12).describe('The most periods that are blended.'),
  weights: choice('pooled', 'plug-in').prefault('pooled').describe('How weights are estimated.'),
  interval: choice('gaussian', 'chebyshev').prefault('gaussian').describe('The kind of range.'),
  epsilon: nonNegative.optional().describe('The most that an outcome drifts in one period.'),
  maxBias: nonNegative.optional().describe('A cap on the bias of the smoothed estimate.'),
});

const analysis = section({
  confidence: strictFraction.prefault(0.95).describe('The confidence of all ranges.'),
  slack: numeric(z.number('a number from 0 to below 1').min(0).lt(1))
    .prefault(0)
    .describe('Widens ranges by 1 / sqrt(1 - slack).'),
  adjustment: choice('forecast', 'none')
    .prefault('forecast')
    .describe('Whether a forecast is subtracted from outcomes.'),
  variance: choice('auto', 'upper', 'lower').prefault('auto').describe('The variance estimator.'),
  correction: choice('none', 'bonferroni')
    .prefault('none')
    .describe("Whether the experiment's results share one error rate."),
  weighting: choice('precision', 'equal')
    .optional()
    .describe("How a ramp's periods weigh. Default: precision, or equal unless variance is auto."),
  shrinkage: shrinkage.prefault({}).describe('The estimate that blends recent periods.'),
});

export const experimentSchema = section({
  id: id.describe('Names the experiment in events, reports and labels.'),
  units: z
    .union(
      [list(unit, 'units', LIMITS.units), unitsFile],
      'a list of units, or { file: PATH, column: NAME }',
    )
    .describe('What is assigned to an arm: zones, shops, people or one whole market.'),
  periods: periods.prefault({}).describe('How time is cut into periods.'),
  design: design.describe('How the arms are drawn.'),
  interference: interference.prefault({ type: 'none' }).describe('Which units affect each other.'),
  carryover: integer(0, LIMITS.carryover)
    .prefault(0)
    .describe('Past periods whose assignments still matter.'),
  arms: z
    .object(
      {
        treated: names.optional().describe('The values of the treatment field that mean treated.'),
        control: names.describe('The values that mean control.'),
      },
      'a mapping of control and the other arms to their values',
    )
    .catchall(names.describe('The values that mean the arm of this name.'))
    .optional()
    .describe('Your names for the arms. Default: 1/0, true/false, treatment/control.'),
  contrasts: list(contrast, 'contrasts', LIMITS.contrasts)
    .optional()
    .describe(
      "The effects to estimate. Default: each arm's total effect, as in one without exposures.",
    ),
  metrics: list(metric, 'metrics', LIMITS.metrics).describe('What is measured.'),
  analysis: analysis.prefault({}).describe('The statistical settings.'),
});

/** One entry of `experiments`: each value is valid alone, but not yet checked against others. */
export type ExperimentEntry = z.output<typeof experimentSchema>;
export type UnitsFile = z.output<typeof unitsFile>;
export type EdgesFile = z.output<typeof edgesFile>;
