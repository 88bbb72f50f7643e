/** Which column of a file of events plays which part, by its name and its values. */
import { DEFAULT_ARMS, foldName } from '../events/names.js';
import { parseNumber } from '../events/number.js';
import { Rejection } from '../events/rejection.js';
import type { FieldName } from '../events/settings.js';
import { parseTimestamp } from '../events/timestamp.js';
import type { Column, Sample } from './sample.js';

export type Roles = Partial<Record<FieldName, Column>>;

const EXPERIMENT = /^(experiment|exp|test|abtest)(id|name|key)?$/;
const METRIC = /^(metric|measure|kpi|variable|indicator|outcome)(id|name|key)?$/;
const KIND_OF_EVENT = /^(event)?(name|type|event)$/;
const VALUE = /^(metric|event|outcome)?(value|val|amount|measurement)$/;
const TIME_WORD = /^(timestamp|ts|time|datetime|date|at|epoch|created|start|hour|day)$/;
const PERIOD = /^(t|time|timestep|timeid|timeindex|timeslot)$/;
const PERIOD_WORD = /^(periods?|slot|window|interval|round|wave|step|block|tick|epoch)$/;
const CALENDAR_WORD = /^(hours?|days?|weeks?|months?|quarters?|years?)$/;
const ARM_WORD = /^(treatment|treated|treat|trt|arm|variant|variation|assignment|assigned)$/;
const WEAK_ARM = /^([adtwz]|.*(group|condition|bucket|policy|version|algorithm|mode|flag))$/;
const ARM_VALUE = /control|ctrl|treat|variant|baseline|^test$|^[ab]$/;

export const DEFAULT_ARM_NAMES = [...DEFAULT_ARMS.treated, ...DEFAULT_ARMS.control];

export function isNumber(value: string): boolean {
  const number = parseNumber(value, 'unknown');
  return typeof number === 'number' || number.reason === 'ambiguous-value';
}

export function isWhole(value: string): boolean {
  return /^-?\d{1,9}([.,]0{1,2})?$/.test(value);
}

export function holdsTimes(column: Column): boolean {
  const numeric = column.mostly(isNumber);
  // A number is a time only under a name that says so, and from this century.
  if (numeric && !column.mentions(TIME_WORD) && !column.isCalled(PERIOD)) return false;
  return column.mostly((value) => {
    const stamp = parseTimestamp(value, null);
    if (stamp instanceof Rejection) return stamp.reason === 'ambiguous-timestamp';
    return !numeric || (stamp.time > Date.UTC(2000, 0) && stamp.time < Date.UTC(2100, 0));
  });
}

/** The distinct values as arms are compared, commonest first. */
export function armsOf(column: Column, counts = column.counts): [name: string, rows: number][] {
  const tally = new Map<string, number>();
  column.values.forEach((value, code) => {
    const arm = foldName(value);
    if (arm !== '' && counts[code] > 0) tally.set(arm, (tally.get(arm) ?? 0) + counts[code]);
  });
  return [...tally].sort((a, b) => b[1] - a[1]);
}

/** Every role but the unit's and the id's, which depend on how the arms change over time. */
export function guessRoles(sample: Sample): Roles {
  const roles: Roles = {};
  /** Gives a role to the first free column that passes the first test that any passes. */
  function assign(role: FieldName, eligible: Test, ...tests: Test[]): void {
    const free = freeColumns(sample, roles).filter(eligible);
    const own: Test = (column) => column.words.join() === role;
    for (const test of [own, ...tests]) roles[role] ??= free.find(test);
  }
  const any: Test = () => true;
  const whole: Test = (column) => column.mostly(isWhole);
  const twoValued: Test = (column) => armsOf(column).length === 2;

  assign('experiment', any, called(EXPERIMENT));
  assign('timestamp', holdsTimes, mentions(/^(timestamp|ts|datetime)$/), finest(sample), any);
  // Beside a timestamp, a column such as `hour` is more likely a part of it than a period.
  if (roles.timestamp) assign('period', whole);
  else assign('period', whole, mentions(PERIOD_WORD), called(PERIOD), countsUp(CALENDAR_WORD));
  assign(
    'treatment',
    (column) => column.distinct <= 100,
    (column) => column.mentions(ARM_WORD) && twoValued(column),
    (column) => column.mentions(ARM_WORD) && !column.mostly(isNumber),
    (column) => column.isCalled(WEAK_ARM) && twoValued(column),
    (column) => twoValued(column) && armsOf(column).some(([arm]) => ARM_VALUE.test(arm)),
    (column) =>
      twoValued(column) && armsOf(column).every(([arm]) => DEFAULT_ARM_NAMES.includes(arm)),
  );
  assign('value', (column) => column.mostly(isNumber), called(VALUE));
  const named: Test = (column) => !column.mostly(isNumber);
  if (roles.value) assign('metric', named, called(METRIC), called(KIND_OF_EVENT));
  else assign('metric', named);
  if (!roles.metric) delete roles.value;
  return roles;
}

type Test = (column: Column) => boolean;

function called(pattern: RegExp): Test {
  return (column) => column.isCalled(pattern);
}

function mentions(pattern: RegExp): Test {
  return (column) => column.mentions(pattern);
}

/** Of a date and a time of day, or a sign-up and an order, the latter has more values. */
function finest({ columns }: Sample): Test {
  return (column) =>
    columns.every((other) => other.distinct <= 2 * column.distinct || !holdsTimes(other));
}

/** `days_since_start` counts periods; `day_of_week` does not. */
function countsUp(pattern: RegExp): Test {
  return (column) => column.mentions(pattern) && !column.mentions(/^of$/);
}

export function freeColumns({ columns }: Sample, roles: Roles): Column[] {
  const taken = Object.values(roles);
  return columns.filter((column) => !taken.includes(column));
}
