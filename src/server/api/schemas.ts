/**
 * The shapes of the API's answers. The compiler holds the routes to them, and the OpenAPI document is
 * made from them. They allow further fields, as later releases add some.
 */
import { z } from 'zod';
import {
  CHECK_STATUSES,
  DECISIONS,
  REASONS_WITHHELD,
  VERDICTS,
  type ExperimentSummary,
  type ResultSummary,
} from '../../estimators/report.js';

/** An optional field that a schema lacked would otherwise pass the compiler. */
type EveryField<Shape> = Record<keyof Shape, z.ZodType>;

/** The schemas that the document gives a name. */
export const components = z.registry<{ id: string }>();

function named<Schema extends z.ZodType>(id: string, schema: Schema): Schema {
  components.add(schema, { id });
  return schema;
}

function list<Item extends z.ZodType>(item: Item): z.ZodReadonly<z.ZodArray<Item>> {
  return z.array(item).readonly();
}

const whole = z.number().meta({ type: 'integer' });
const number = z.number().nullable();
const instant = z.iso.datetime().meta({ pattern: undefined });
const interval = named('Interval', z.tuple([z.number(), z.number()]).readonly()).nullable();
const sequence = interval.describe('Valid however often one looks.');
const oneLook = interval.describe('For one look, at a time fixed in advance.');

const estimate = {
  estimate: number,
  variance: number,
  interval: oneLook,
  note: z
    .enum([...REASONS_WITHHELD, 'pooled-variance'])
    .optional()
    .describe('Why there is no range, or that it borrows the variance of recent periods.'),
};

const periodEstimate = named(
  'PeriodEstimate',
  z.object({
    period: whole,
    ...estimate,
    exposed: z.object({ treated: whole, control: whole }),
    dropped: z.object({ unknownAssignment: whole, missingReading: whole }),
    shrunk: z.object({
      ...estimate,
      weights: list(z.number()).describe('Oldest first.'),
      epsilon: z.number(),
      biasBound: z.number(),
    }),
    running: z.object({ estimate: number, sequence }).describe('The average up to this period.'),
    weight: z.number().optional().describe('In that average. Absent where it is 1.'),
    recentHarm: z.boolean(),
  }),
);

const average = named(
  'Average',
  z
    .object({
      periods: whole,
      ...estimate,
      weighting: z.literal('precision').optional(),
      sequence,
      baseline: number.describe("The metric's level under control."),
      relative: z
        .object({ estimate: number, interval: oneLook, sequence })
        .describe("As a fraction of the baseline's size: 0.05 is +5%."),
    })
    .describe('The effect on the average unit in one period, over all periods.'),
);

const result = {
  metric: z.string(),
  contrast: z.string(),
  arm: z.string().optional().describe('With several treatments: the one whose effect this is.'),
  against: z
    .string()
    .optional()
    .describe('With several treatments: the arm that it is set against.'),
  role: z.enum(['primary', 'guardrail', 'secondary']),
  goal: z.enum(['increase', 'decrease']).nullable(),
  margin: number.describe("The harm that is tolerated, in the metric's units."),
  marginShare: z.number().optional().describe('The same, as a share of the level under control.'),
  finding: z
    .object({
      status: z.enum([...VERDICTS, 'within-margin', 'recent-harm', 'poor-overlap']),
      since: whole.nullable(),
      sinceTime: z.iso
        .datetime({ offset: true })
        .meta({ pattern: undefined })
        .optional()
        .describe("When that period began, with the offset of the experiment's zone."),
    })
    .nullable()
    .describe(
      "What it shows at the decision's error rates. Null if the decision does not rest on it.",
    ),
  assume: z.literal('additive').optional(),
  units: whole,
  verdict: z.enum(VERDICTS),
  verdictSince: whole.nullable(),
  recentHarm: z.object({ period: whole }).nullable(),
  warmUp: whole,
  maturing: whole.optional(),
  average,
} satisfies EveryField<Omit<ResultSummary, 'latest'>>;

const decided = {
  decision: named('Decision', z.enum(DECISIONS)),
  reason: z.string().describe('For people to read. Its wording may change.'),
};

const experiment = {
  id: z.string(),
  ...decided,
  arm: z.string().optional().describe('With several treatments: the one to stop or ship.'),
  arms: list(z.object({ arm: z.string(), ...decided })).optional(),
  ended: z.boolean(),
  switchedOff: whole.optional().describe('The period since which every unit is kept in control.'),
  lastPeriod: whole.nullable(),
  skipped: list(whole).describe('Periods without assignments; at most the first 1,000.'),
  excluded: list(z.object({ from: whole, until: whole, reason: z.string().nullable() })),
  rebuilding: z.boolean().describe('The estimates are from before a change of configuration.'),
  checks: list(
    named(
      'Check',
      z.object({
        id: z.string(),
        status: z.enum(CHECK_STATUSES),
        message: z.string(),
        untested: z.literal(true).optional(),
      }),
    ),
  ),
} satisfies EveryField<Omit<ExperimentSummary, 'results'>>;

const counts = {
  accepted: whole,
  duplicate: whole,
  ignored: whole.optional(),
  rejected: z.record(z.string(), whole).describe('By reason.'),
};

export const experimentReport = named(
  'ExperimentReport',
  z.object({
    ...experiment,
    results: list(named('Result', z.object({ ...result, periods: list(periodEstimate) }))),
  }),
);

const experimentSummary = named(
  'ExperimentSummary',
  z.object({
    ...experiment,
    results: list(
      named('ResultSummary', z.object({ ...result, latest: periodEstimate.nullable() })),
    ),
    publishedAt: instant.nullable().describe('When its last period first appeared.'),
    revisions: whole.describe('How often late events have revised periods already shown.'),
  }),
);

export const experimentList = named(
  'ExperimentList',
  z.object({ experiments: list(experimentSummary), events: z.object(counts) }),
);

const slice = {
  periods: whole,
  estimate: number,
  interval: interval.describe('For one look at this slice alone.'),
  baseline: number,
  relative: z.object({ estimate: number, interval }),
};

const breakdown = named(
  'Breakdown',
  z.object({
    lastPeriod: whole.nullable(),
    metrics: list(
      z.object({ metric: z.string(), periods: list(whole), values: list(number) }),
    ).describe('Each metric over all units: the total of a sum or a count, and else the mean.'),
    results: list(
      z.object({
        metric: z.string(),
        contrast: z.string(),
        periods: whole.describe('Those that it rests on: the latest of `allPeriods`.'),
        allPeriods: whole,
        units: whole,
        byUnit: list(z.object({ unit: z.string(), ...slice })),
        byHour: list(z.object({ hour: whole, ...slice })),
        byWeekday: list(z.object({ weekday: whole.describe('Monday is 1.'), ...slice })),
      }),
    ),
  }),
);

export const breakdownAnswer = named(
  'BreakdownAnswer',
  z.object({
    breakdown: breakdown.nullable().describe('Null while the estimates are being rebuilt.'),
  }),
);

const rejection = { reason: z.string(), message: z.string() };

export const receipt = named(
  'Receipt',
  z.object({
    ...counts,
    errors: list(
      z.object({
        line: whole.describe("The body's line, from 1."),
        index: whole.describe("The event's position, from 0."),
        ...rejection,
      }),
    ).describe('The first 1,000 rejections.'),
  }),
);

export const rejectedList = named(
  'RejectedList',
  z.object({
    rejected: list(
      z.object({
        id: whole,
        at: instant,
        ...rejection,
        origin: z.string(),
        text: z.string(),
        truncated: z.boolean(),
      }),
    ),
  }),
);

export const status = named(
  'Status',
  z.object({
    status: z.enum(['ok', 'starting', 'store-failing', 'kafka-unavailable', 'stopping']),
  }),
);

export const refusal = named('Refusal', z.object({ error: z.string(), message: z.string() }));

/** A server that no longer listens refuses every route alike. */
export const unready = named('Unready', z.union([status, refusal]));
