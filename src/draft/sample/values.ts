/** What kind of values a column holds. */
import { Rejection } from '../../events/rejection.js';
import { DEFAULT_ARMS, foldName } from '../../events/values/names.js';
import { parseNumber } from '../../events/values/number.js';
import { parseTimestamp } from '../../events/values/timestamp.js';
import type { Column } from './column.js';

const TIME_WORD =
  /^(timestamp|ts|time|datetime|date|at|epoch|created|placed|ordered|updated|modified|start|from|hour|day)$/;

export function isNumber(value: string): boolean {
  const number = parseNumber(value, 'unknown');
  return typeof number === 'number' || number.reason === 'ambiguous-value';
}

/** NaN for anything else. A doubtful mark is read as a point, which serves to judge sizes. */
export function toNumber(value: string): number {
  const number = parseNumber(value, 'probably-point');
  const settled = typeof number === 'number' ? number : parseNumber(value, '.');
  return typeof settled === 'number' ? settled : NaN;
}

export function isWhole(value: string): boolean {
  return /^-?\d{1,9}([.,]0{1,2})?$/.test(value);
}

export function isTrue(value: string): boolean {
  return DEFAULT_ARMS.treated.includes(foldName(value));
}

/** 1 or 0, yes or no, and the like. */
export function isFlag(value: string): boolean {
  return isTrue(value) || DEFAULT_ARMS.control.includes(foldName(value));
}

function isWrittenTime(value: string): boolean {
  const stamp = parseTimestamp(value, null);
  return !(stamp instanceof Rejection) || stamp.reason === 'ambiguous-timestamp';
}

function isEpoch(value: string): boolean {
  const stamp = parseTimestamp(value, null);
  if (stamp instanceof Rejection) return false;
  return (
    stamp.kind !== 'instant' || (stamp.time > Date.UTC(2000, 0) && stamp.time < Date.UTC(2100, 0))
  );
}

export function holdsTimes(column: Column): boolean {
  if (!column.mostly(isNumber)) return column.mostly(isWrittenTime);
  // A number is a time only under a name that says so, and from this century.
  const named = column.mentions(TIME_WORD) || column.isCalled(/^(t|time.*)$/);
  return named && column.mostly(isEpoch);
}

/** Milliseconds or finer since 1970, which no amount is large enough to look like. */
export function isLongEpoch(value: string): boolean {
  return /^\d{13,}$/.test(value) && isEpoch(value);
}

/** The rows with each distinct value as arms are compared, commonest first. */
export function armCounts(column: Column): [arm: string, rows: number][] {
  const tally = new Map<string, number>();
  for (const [value, count] of column.tally) {
    const arm = foldName(value);
    if (arm !== '') tally.set(arm, (tally.get(arm) ?? 0) + count);
  }
  return [...tally].sort((a, b) => b[1] - a[1]);
}

export function armsOf(column: Column): string[] {
  return armCounts(column).map(([arm]) => arm);
}

export function hasTwoValues(column: Column): boolean {
  return column.distinct <= 100 && armsOf(column).length === 2;
}

/** A part of a Kafka record beside its value, which a file of the same events does not have. */
export function isRecordPart({ name }: Column): boolean {
  return /^\$(key|headers|timestamp)(\.|$)/.test(name);
}

/** What producers and their libraries say of an event's passage, rather than of what happened. */
export function isPlumbing(column: Column): boolean {
  return (
    /^(__|(context|integrations|traits|_metadata)\.)/.test(column.name) ||
    column.isCalled(/^(ce)?(specversion|(data)?contenttype|dataschema|traceparent|writekey)$/)
  );
}
