/** Drafts a configuration from a file of events. */
import { basename } from 'node:path';
import { foldName } from '../events/names.js';
import { quote, quoteSome } from '../events/rejection.js';
import { DEFAULT_INPUT, FIELD_NAMES, type FieldName } from '../events/settings.js';
import { InputError } from '../experiment/input-error.js';
import { sniffNotation } from '../files/notation.js';
import { STANDARD_INPUT } from '../files/read.js';
import type { ConfigInput } from '../config/schema/config.js';
import { draftExperiment } from './experiment.js';
import type { Guess, Say } from './guesses.js';
import { chooseId, chooseUnit } from './identity.js';
import { unusedId } from './metrics.js';
import { freeColumns, guessRoles, isNumber, type Roles } from './roles.js';
import { EMPTY, readSample, type Column, type Sample } from './sample.js';
import { readTimes } from './time.js';

const MOST_EXPERIMENTS = 100;
const ROLE_PHRASES: Record<FieldName, string> = {
  experiment: 'names the experiment',
  unit: 'names the unit',
  period: 'numbers the periods',
  timestamp: 'holds the time',
  treatment: 'holds the arm',
  metric: 'names the outcome',
  value: "holds the outcome's value",
  id: 'identifies an event, so that a repeated one counts once',
};

export interface Draft {
  readonly config: ConfigInput;
  readonly guesses: readonly Guess[];
}

export interface DraftOptions {
  /** How the draft is to name the file, should it have too many units to list. Null if it cannot. */
  readonly file: string | null;
  readonly onBytes?: (bytes: number) => void;
}

export async function draftConfig(path: string, { file, onBytes }: DraftOptions): Promise<Draft> {
  const sample = await readSample(path, DEFAULT_INPUT, onBytes);
  const guesses: Guess[] = [];
  const say: Say = (key, text) => guesses.push({ path: key, text });
  if (!sample.whole) {
    say([], `Only the first ${sample.rows.length.toLocaleString('en')} events were looked at.`);
  }

  const roles = guessRoles(sample);
  const name = path === STANDARD_INPUT ? 'experiment' : basename(path).split('.')[0];
  const groups = groupByExperiment(sample, roles.experiment, name);
  let times = readTimes(roles, say);
  roles.unit = chooseUnit(sample, roles, times, groups[0].rows);
  roles.id = chooseId(sample, roles);
  const timeless = !roles.period && !roles.timestamp;
  if (timeless) times = { ...times, period: countRows(sample, roles.unit, say) };

  const fields: Partial<Record<FieldName, string>> = {};
  for (const role of FIELD_NAMES) {
    const column = roles[role];
    if (column === undefined || column.name === role) continue;
    fields[role] = column.name;
    say(['fields', role], `${quote(column.name)} ${ROLE_PHRASES[role]}.`);
  }
  const input = {
    decimal: guessDecimal(sample, roles, say),
    dateOrder: times.dateOrder,
    rows: timeless ? ('periods' as const) : undefined,
  };

  const ids = new Set<string>();
  const experiments = groups.map((group, index) => {
    const sayHere: Say = (key, text) => say(['experiments', index, ...key], text);
    const id = unusedId(group.name, ids);
    if (roles.experiment && id !== group.name) {
      sayHere(['id'], `${quote(group.name)} is not a valid id: rename it in the events too.`);
    }
    return draftExperiment(id, group.rows, { sample, roles, times, file }, sayHere);
  });
  return { config: { fields, input, experiments }, guesses };
}

/** An event that names no experiment belongs to each. */
function groupByExperiment(
  { rows }: Sample,
  column: Column | undefined,
  fallback: string,
): { name: string; rows: readonly number[] }[] {
  if (column === undefined) return [{ name: fallback, rows }];
  const keys = column.values.map(foldName);
  const names = new Set(keys.slice(1));
  if (names.size > MOST_EXPERIMENTS) {
    throw new InputError(
      `The column ${quote(column.name)} names ${names.size} experiments: ` +
        `draft from a file with at most ${MOST_EXPERIMENTS}.`,
    );
  }
  return [...names].map((key) => ({
    name: column.values[keys.indexOf(key)],
    rows: rows.filter((row) => column.code(row) === EMPTY || keys[column.code(row)] === key),
  }));
}

function countRows(sample: Sample, unit: Column | undefined, say: Say): (row: number) => number {
  const unread = sample.columns.find((column) =>
    column.isCalled(/^(timestamp|date|datetime|time|period)$/),
  );
  if (unread) {
    throw new InputError(
      `The column ${quote(unread.name)} holds neither times nor whole numbers: it has ` +
        `${quoteSome(unread.values.slice(1), 3)}. Write times as 2026-03-02 03:41:09.`,
    );
  }
  if (sample.delimiter === null) {
    const names = quoteSome(
      sample.columns.map(({ name }) => name),
      20,
    );
    throw new InputError(`No field holds a time or a period's number. The fields are ${names}.`);
  }
  const whose = unit ? "each of a unit's rows" : 'each row';
  say(['input', 'rows'], `No column holds a time, so ${whose} is taken for the next period.`);
  const seen = unit?.values.map(() => 0) ?? [0];
  const periods = sample.rows.map((row) => seen[unit?.code(row) ?? 0]++);
  return (row) => periods[row];
}

function guessDecimal(sample: Sample, roles: Roles, say: Say): '.' | ',' | undefined {
  const numbers = [roles.value ?? [], freeColumns(sample, roles)]
    .flat()
    .filter((column) => column.mostly(isNumber))
    .flatMap((column) => column.values.filter((value) => /[.,]/.test(value)).slice(0, 1000));
  if (numbers.length === 0) return undefined;
  const { decimal } = sniffNotation({ numbers, dates: [] }, sample.delimiter ?? ',', DEFAULT_INPUT);
  if (decimal === '.' || decimal === 'probably-point') return undefined;
  const mark = decimal === ',' || sample.delimiter === ';' ? ',' : '.';
  const doubt = decimal === 'unknown' ? ' The file does not settle this: check it.' : '';
  say(['input', 'decimal'], `The decimal mark is "${mark}", as in ${quote(numbers[0])}.${doubt}`);
  return mark;
}
