import { z } from 'zod';
import { MAX_PERIOD, MAX_VALUE } from './settings.js';

const name = z.union([z.string().min(1), z.number()]);

const place = z.looseObject({
  experiment: name.optional(),
  unit: name.optional(),
  period: z.int().min(-MAX_PERIOD).max(MAX_PERIOD).optional(),
  /** ISO 8601, or epoch seconds or milliseconds. */
  timestamp: z
    .union([z.iso.datetime({ offset: true, local: true }), z.iso.date(), z.number()])
    .optional(),
});

const hasTime = (event: z.infer<typeof place>): boolean =>
  event.period !== undefined || event.timestamp !== undefined;
const NEEDS_TIME = 'An event needs a period or a timestamp';

/** For producers: a unit's arm in a period. */
export const assignmentSchema = place
  .extend({ treatment: z.union([name, z.boolean()]) })
  .refine(hasTime, NEEDS_TIME);

/** For producers: one measurement. `value` may be left out if only `count` metrics read it. */
export const outcomeSchema = place
  .extend({
    metric: name,
    value: z.number().min(-MAX_VALUE).max(MAX_VALUE).optional(),
    id: name.optional(),
  })
  .refine(hasTime, NEEDS_TIME);

/** For producers: an assignment, an outcome or both, under the default field names. */
export const eventSchema = z.union([
  assignmentSchema.and(outcomeSchema),
  assignmentSchema.safeExtend({ metric: z.undefined().optional() }),
  outcomeSchema.safeExtend({ treatment: z.undefined().optional() }),
]);

export type AssignmentEvent = z.infer<typeof assignmentSchema>;
export type OutcomeEvent = z.infer<typeof outcomeSchema>;
export type SwitchwatchEvent = z.infer<typeof eventSchema>;

const scalar = z.union([z.string(), z.number()]).nullish();

/**
 * What the monitor asks of every event once its fields are mapped. It is wider than the producers'
 * schemas, as tables hold only text; the experiment then decides what each field means.
 */
export const mappedEventSchema = z.compile(
  z.object({
    experiment: scalar,
    unit: scalar,
    period: scalar,
    timestamp: z.union([z.string(), z.number(), z.date()]).nullish(),
    treatment: z.union([z.string(), z.number(), z.boolean()]).nullish(),
    metric: scalar,
    value: z.unknown(),
    id: scalar,
  }),
);
export type MappedEvent = z.infer<typeof mappedEventSchema>;
