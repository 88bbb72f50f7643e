// Checks events before a producer sends them.
import { assignmentSchema, eventSchema, outcomeSchema } from 'switchwatch';

const assignment = assignmentSchema.parse({
  experiment: 'surge-pricing',
  unit: 'north',
  period: 7,
  treatment: 1,
});
const outcome = outcomeSchema.parse({
  unit: 'north',
  timestamp: '2026-03-02T03:41:09Z',
  metric: 'revenue',
  value: 18.4,
  id: 'order-991',
});
for (const event of [assignment, outcome]) console.log(JSON.stringify(event));

const timeless = eventSchema.safeParse({ unit: 'north', metric: 'revenue', value: 18.4 });
console.log(`An event without a time is valid: ${timeless.success}`);
