import { foldName } from '../events/names.js';
import { isMissing } from '../events/number.js';
import { quote, quoteSome } from '../events/rejection.js';
import type { ConfigInput } from '../config/schema/config.js';
import { ID_PATTERN } from '../config/schema/values.js';
import type { Say } from './guesses.js';
import { isNumber, type Roles } from './roles.js';
import { wordsOf, type Column } from './sample.js';

type Metric = ConfigInput['experiments'][number]['metrics'][number];

const MOST_METRICS = 20;
const NOT_AN_OUTCOME =
  /^(id|uuid|key|code|index|prob|probability|propensity|lat|lon|lng|latitude|longitude|zip|year|month|weekday|dow|hour|version|offset|partition)$/;
const AVERAGED =
  /^(wait|waiting|time|duration|delay|latency|eta|minutes|seconds|rating|rate|score|price|share|ratio|pct|percent|avg|average|mean)$/;
const BETTER_LOW =
  /^(wait|waiting|duration|delay|latency|eta|cost|costs|errors?|cancel.*|churn|refunds?|complaints?|late|failed|failures?)$/;

/** An outcome of the file, and how its values fall into cells. */
interface Outcome {
  readonly name: string;
  readonly rows: readonly number[];
  readonly valued: boolean;
}

export function guessMetrics(
  rows: readonly number[],
  roles: Roles,
  columns: readonly Column[],
  cellOf: (row: number) => string,
  say: Say,
): Metric[] {
  const found = roles.metric
    ? namedOutcomes(rows, roles.metric, roles.value)
    : columnOutcomes(rows, columns, roles.id);
  const outcomes = found.slice(0, MOST_METRICS);
  if (found.length > outcomes.length) {
    const rest = found.slice(MOST_METRICS).map(({ name }) => name);
    say(['metrics'], `These outcomes are left out, to keep the draft short: ${quoteSome(rest)}.`);
  }
  const ids = new Set<string>();
  return outcomes.map(({ name, rows: own, valued }, index): Metric => {
    const words = wordsOf(name);
    const several = new Set(own.map(cellOf)).size < 0.95 * own.length;
    const averaged = words.some((word) => AVERAGED.test(word));
    const kind = !valued ? 'count' : !averaged ? 'sum' : several ? 'mean' : 'reading';
    const lowIsBetter =
      words.some((word) => BETTER_LOW.test(word)) ||
      /(delivery|response|pickup)time/.test(words.join(''));
    const reading = {
      count: 'events are counted',
      sum: 'values are summed, and a period without any is 0',
      mean: 'values are averaged over events',
      reading: 'a period without a value is missing',
    }[kind];
    say(
      ['metrics', index],
      `${quote(name)}: ${reading}; ${lowIsBetter ? 'less' : 'more'} is better.`,
    );
    const id = unusedId(name, ids);
    return {
      id,
      kind,
      ...(id !== name && { from: name }),
      goal: lowIsBetter ? 'decrease' : 'increase',
    };
  });
}

/** A long table: one column names the outcome. */
function namedOutcomes(rows: readonly number[], metric: Column, value?: Column): Outcome[] {
  const outcomes = new Map<string, { name: string; rows: number[]; valued: boolean }>();
  const keys = metric.values.map(foldName);
  for (const row of rows) {
    const code = metric.code(row);
    if (keys[code] === '') continue;
    const outcome = outcomes.get(keys[code]) ?? {
      name: metric.values[code],
      rows: [],
      valued: false,
    };
    outcome.rows.push(row);
    outcome.valued ||= !isMissing(value?.values[value.code(row)]);
    outcomes.set(keys[code], outcome);
  }
  return [...outcomes.values()];
}

/** A wide table: each column of numbers is an outcome. Without any, the events are counted. */
function columnOutcomes(
  rows: readonly number[],
  columns: readonly Column[],
  id?: Column,
): Outcome[] {
  const numeric = columns.filter(
    (column) => column.mostly(isNumber) && !column.mentions(NOT_AN_OUTCOME),
  );
  const chosen = numeric.length > 0 || id === undefined ? numeric : [id];
  return chosen
    .map((column) => ({
      name: column.name,
      rows: rows.filter((row) => !isMissing(column.values[column.code(row)])),
      valued: column !== id,
    }))
    .filter((outcome) => outcome.rows.length > 0);
}

/** The name itself if it is a valid id, and otherwise its words. */
export function unusedId(name: string, used: Set<string>): string {
  const base = ID_PATTERN.test(name) ? name : wordsOf(name).join('_').slice(0, 90) || 'unnamed';
  let id = base;
  for (let copy = 2; used.has(id); copy++) id = `${base}_${copy}`;
  used.add(id);
  return id;
}
