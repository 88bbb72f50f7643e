import { z } from 'zod';
import { choice, commaList, flag, list, name, section } from './values.js';
import { scalar, where } from './where.js';

/** The environment has only text, so the word turns a field off too. */
const offIfFalse = <T>(value: T): T | false => (value === 'false' ? false : value);
const path = name.transform(offIfFalse).optional();

export const fields = section({
  experiment: path.describe('The field that names the experiment.'),
  unit: path.describe('The field that names the unit.'),
  period: path.describe("The field with the period's number."),
  timestamp: path.describe('The field with the time.'),
  treatment: path.describe('The field with the arm.'),
  probability: path.describe("Under a logged design, the field with the assignment's chance."),
  eligible: path.describe('The field that is false where no coin was tossed.'),
  metric: path.describe('The field that names the outcome.'),
  value: path.describe("The field with the outcome's value."),
  id: z
    .union([name, list(name, 'names', 20)], 'a name or a list of names')
    .transform(offIfFalse)
    .optional()
    .describe('The field, or the fields together, by which a repeated outcome is known.'),
  version: path.describe('The field with a number or a time. Only the highest of an id counts.'),
  deleted: path.describe('The field that is true in a version that removes its id.'),
});

const set = section({
  experiment: name.optional().describe('The experiment that its events are for.'),
  unit: name.optional().describe('The unit of its events.'),
  period: name.optional().describe('The period of its events.'),
  timestamp: name.optional().describe('The time of its events.'),
  treatment: name.optional().describe('The arm of its events.'),
  metric: name.optional().describe('The outcome that its events are.'),
  value: scalar.optional().describe('The value of its events.'),
  deleted: flag.optional().describe('Whether its events remove their ids.'),
});

export const epochTimes = choice('utc', 'local')
  .optional()
  .describe(
    'With local, times given as epoch numbers are local to periods.timezone. Default: utc.',
  );

const source = section({
  topics: commaList.optional().describe('The Kafka topics that it reads. Default: all.'),
  where: where.optional().describe('What its events have in common.'),
  fields: fields.prefault({}).describe('Laid over the top-level fields.'),
  set: set.prefault({}).describe('Constant values for fields.'),
  envelope: choice('debezium').optional().describe('Its events are changes to rows of a table.'),
  input: section({ epochTimes }).optional().describe('Laid over the top-level input.'),
});

export const sources = list(source, 'sources', 1000);
