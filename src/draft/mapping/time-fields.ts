/** Which field holds an event's time, or its period's number. */
import { isOpen } from '../../config/open-keys.js';
import { quote, quoteSome } from '../../events/rejection.js';
import { determines, columnNames, type Column } from '../sample/column.js';
import type { Inquiry } from '../inquiry.js';
import { answered, type ColumnChoice } from './roles.js';
import { readTimes } from '../sample/time.js';
import { holdsTimes, isNumber, isRecordPart, isWhole, toNumber } from '../sample/values.js';

const PERIOD = /^(t|time|timestep|timeid|timeindex|timeslot)$/;
const PERIOD_WORD = /^(periods?|slot|window|interval|round|wave|step|block|tick|epoch)$/;
const OCCASION = /^(decisionpoint|occasion|visit|yr)$/;
const CALENDAR_WORD = /^(hours?|days?|weeks?|months?|quarters?|years?)$/;
const TAKES_EFFECT = /^(validfrom|effective.*|(period|window|slot|interval)?starts?(at|time)?)$/;
/** Times of an event's passage, or of something that followed it. */
const LATER_TIME =
  /^(updated|modified|received|sent|loaded|ingested|inserted|processed|published|original|end|ends|until|to|expires|deleted|cancelled|canceled|dropoff|delivered|completed|finished|shipped|closed)$/;

export interface TimeFields {
  readonly period?: ColumnChoice;
  readonly timestamp?: ColumnChoice;
}

/** `areAssignments` if the events say an arm. */
export function chooseTimeFields(
  columns: readonly Column[],
  areAssignments: boolean,
  inquiry: Inquiry,
): TimeFields {
  const [period, timestamp] = (['period', 'timestamp'] as const).map((role) =>
    answered(role, columns, inquiry),
  );
  const whole = period === null ? [] : columns.filter((column) => column.mostly(isWhole));
  const stamps = timestamp === null ? [] : columns.filter((c) => c !== period && holdsTimes(c));
  const own = stamps.filter(({ name }) => name !== '$timestamp');
  const stamp = timestamp ?? likeliestTime(own, areAssignments, inquiry);
  if (isOpen(stamp)) return period ? { period } : { timestamp: stamp };
  if (period) return { period, timestamp: stamp };

  // Beside a timestamp, a column such as `hour` is more likely a part of it than a period.
  const named = whole.find((column) => column.words.join() === 'period' && column !== stamp);
  if (stamp)
    return { timestamp: stamp, period: named && follows(named, stamp) ? named : undefined };
  const numbered = named ?? likeliestPeriod(whole, inquiry);
  return numbered ? { period: numbered } : { timestamp: stamps.at(0) };
}

function likeliestTime(
  stamps: readonly Column[],
  areAssignments: boolean,
  inquiry: Inquiry,
): ColumnChoice {
  const prompt = stamps.filter((column) => !column.leaf.some((word) => LATER_TIME.test(word)));
  // Of two that fit alike, one in writing can say its zone.
  const pool = (prompt.length > 0 ? prompt : stamps).toSorted(
    (a, b) => Number(a.mostly(isNumber)) - Number(b.mostly(isNumber)),
  );
  // Of a date and a time of day, or a sign-up and an order, the latter has more values.
  const isFine = (column: Column): boolean =>
    pool.every((other) => other.distinct <= 2 * column.distinct);
  const tests: ((column: Column) => boolean)[] = [
    (column) => areAssignments && column.isCalled(TAKES_EFFECT) && column.distinct > 2,
    (column) => column.words.join() === 'timestamp',
    (column) => column.isCalled(/^(created|placed|ordered|occurred)(at)?$/) && isFine(column),
    (column) => column.mentions(/^(timestamp|ts|datetime)$/),
  ];
  const named = tests.flatMap((test) => pool.find(test) ?? []).at(0);
  if (named) return named;
  const own = pool.filter((column) => isFine(column) && !isRecordPart(column));
  const rivals = own.filter((column) => column === own[0] || areApart(own[0], column));
  if (rivals.length < 2) return own.at(0) ?? pool.find(isFine);
  return inquiry.ask(
    'fields.timestamp',
    `Which time puts an event in its period: ${quoteSome(columnNames(rivals))}? Take the one at which the arm acted on it.`,
  );
}

/** Whether many events have both times, and more than a minute between them. */
function areApart(one: Column, other: Column): boolean {
  const [first, second] = [one, other].map((column) => readTimes(undefined, column).instant);
  const apart = one.rows.filter((row) => Math.abs(first(row) - second(row)) > 60_000);
  return apart.length > 0.05 * one.rows.length;
}

/** Whether the numbers rise with the times. A billing period, or a time of day, does not. */
function follows(period: Column, stamp: Column): boolean {
  const [numberOf, instantOf] = [period.reader(toNumber), readTimes(undefined, stamp).instant];
  const pairs = period.rows
    .map((row) => [numberOf(row), instantOf(row)])
    .filter((pair) => pair.every(Number.isFinite));
  // A schedule that is sent at once has one time.
  if (pairs.length < 3 || stamp.distinct < period.distinct) return true;
  if (period.distinct === 1) return stamp.distinct === 1;
  return correlation(pairs) > 0.7;
}

function correlation(pairs: readonly number[][]): number {
  const mean = (of: (pair: number[]) => number): number =>
    pairs.reduce((sum, pair) => sum + of(pair), 0) / pairs.length;
  const centre = [mean(([x]) => x), mean(([, y]) => y)];
  const moment = (i: number, j: number): number =>
    mean((pair) => (pair[i] - centre[i]) * (pair[j] - centre[j]));
  return moment(0, 1) / Math.sqrt(moment(0, 0) * moment(1, 1));
}

function likeliestPeriod(whole: readonly Column[], inquiry: Inquiry): ColumnChoice {
  // `days_since_start` counts periods; `day_of_week` does not.
  const calendar = whole.filter((c) => c.mentions(CALENDAR_WORD) && !c.mentions(/^of$/));
  const tiers = [
    whole.filter((column) => column.mentions(PERIOD_WORD)),
    whole.filter((column) => column.isCalled(PERIOD)),
    calendar.filter((column) => column.isCalled(/^(hour|day|week|month|quarter|year)$/)),
    calendar,
    whole.filter((column) => column.isCalled(OCCASION)),
  ];
  const named = tiers.find((tier) => tier.length > 0);
  if (named === undefined) return undefined;
  const counting = tiers.map((tier) => tier.filter(countsPeriods)).find((tier) => tier.length > 0);
  // Of `day` and `week`, the day will do if it goes on counting from one week to the next.
  const finest = counting?.find((column) => determines([column], counting, column.rows));
  if (finest) return finest;
  const doubt = counting
    ? `None of ${quoteSome(columnNames(counting))} counts them alone: join such columns into one date.`
    : `${quote(named[0].name)} is named like one, but its values do not count up.`;
  return inquiry.ask('fields.period', `Which field numbers the periods? ${doubt}`);
}

/** Whether its values are evenly spaced, as a measurement's or a code's need not. */
function countsPeriods(column: Column): boolean {
  const numbers = [...new Set(column.values.map(toNumber).filter(Number.isFinite))];
  numbers.sort((a, b) => a - b);
  const steps = numbers.slice(1).map((number, index) => number - numbers[index]);
  const least = steps.reduce((a, b) => Math.min(a, b), Infinity);
  return steps.filter((step) => step === least).length >= steps.length / 2;
}
