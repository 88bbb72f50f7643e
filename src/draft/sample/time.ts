/** The times of a sample's rows. */
import { quote, Rejection } from '../../events/rejection.js';
import type { DateOrder } from '../../events/settings.js';
import { tidyName } from '../../events/values/names.js';
import { dateOrderEvidence, parseTimestamp } from '../../events/values/timestamp.js';
import { refuseAnswer, type Inquiry, type Open } from '../inquiry.js';
import type { Column } from './column.js';

/** The time of each row; NaN where it has none. */
export interface Times {
  readonly period: (row: number) => number;
  /** Times without an offset are taken as UTC. */
  readonly instant: (row: number) => number;
  readonly isLocal: (row: number) => boolean;
}

function instantOf(value: string, order?: DateOrder): number {
  const stamp = parseTimestamp(value, order ?? null);
  return stamp instanceof Rejection ? NaN : stamp.time;
}

/** Without an order, dates are read in the likelier one. */
export function readTimes(period?: Column, timestamp?: Column, given?: DateOrder): Times {
  const order = given ?? (timestamp && likelierOrder(timestamp)?.order) ?? null;
  const stampOf = timestamp?.reader((value) => parseTimestamp(value, order));
  return {
    period:
      period?.reader((value) => (value === '' ? NaN : Number(tidyName(value)))) ?? (() => NaN),
    instant(row) {
      const stamp = stampOf?.(row);
      return stamp && 'time' in stamp ? stamp.time : NaN;
    },
    isLocal(row) {
      const stamp = stampOf?.(row);
      return stamp !== undefined && 'kind' in stamp && stamp.kind !== 'instant';
    },
  };
}

/** A row's period if it has one, and otherwise its instant. */
export function timeReader({ period, instant }: Times): (row: number) => number {
  return (row) => (Number.isNaN(period(row)) ? instant(row) : period(row));
}

/** Undefined if no date needs it. */
export function guessDateOrder(column: Column, inquiry: Inquiry): DateOrder | Open | undefined {
  const answer = inquiry.answer('input.dateOrder');
  if (answer === 'dmy' || answer === 'mdy') return answer;
  if (answer !== undefined) refuseAnswer('input.dateOrder', answer, 'dmy or mdy');
  const found = likelierOrder(column);
  if (found === undefined) return undefined;
  const { order, doubtful, proof, isClear } = found;
  const first = order === 'dmy' ? 'day first' : 'month first';
  const doubt = `${quote(doubtful)} can be read two ways.`;
  if (!isClear) {
    return inquiry.ask('input.dateOrder', `${doubt} Is the day first (dmy), or the month (mdy)?`);
  }
  inquiry.say(
    ['input', 'dateOrder'],
    proof === undefined
      ? `${doubt} It is read ${first}, which puts the dates closest together. Check this.`
      : `Dates have the ${first}, as ${quote(proof)} shows.`,
  );
  return order;
}

function likelierOrder({
  values,
}: Column): { order: DateOrder; doubtful: string; proof?: string; isClear: boolean } | undefined {
  const doubtful = values.find((value) => {
    const stamp = parseTimestamp(value, null);
    return stamp instanceof Rejection && stamp.reason === 'ambiguous-timestamp';
  });
  if (doubtful === undefined) return undefined;
  const proof = values.find((value) => dateOrderEvidence(value) !== null);
  const proven = proof === undefined ? null : dateOrderEvidence(proof);
  if (proven !== null) return { order: proven, doubtful, proof, isClear: true };
  const [dmy, mdy] = [spanOf(values, 'dmy'), spanOf(values, 'mdy')];
  const isClear = Math.max(dmy, mdy) > 2 * Math.min(dmy, mdy);
  return { order: dmy <= mdy ? 'dmy' : 'mdy', doubtful, isClear };
}

function spanOf(values: readonly string[], order: DateOrder): number {
  let [earliest, latest] = [Infinity, -Infinity];
  for (const time of values.map((value) => instantOf(value, order)).filter(Number.isFinite)) {
    [earliest, latest] = [Math.min(earliest, time), Math.max(latest, time)];
  }
  return latest - earliest;
}
