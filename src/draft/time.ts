import { tidyName } from '../events/names.js';
import { quote, Rejection } from '../events/rejection.js';
import type { DateOrder } from '../events/settings.js';
import { dateOrderEvidence, parseTimestamp } from '../events/timestamp.js';
import type { Say } from './guesses.js';
import type { Roles } from './roles.js';
import type { Column } from './sample.js';

/** The time of each row; NaN where it has none. */
export interface Times {
  readonly period: (row: number) => number;
  /** Times without an offset are taken as UTC. */
  readonly instant: (row: number) => number;
  readonly hasLocalTimes: boolean;
  /** Set if the dates need it. */
  readonly dateOrder?: DateOrder;
}

export function readTimes({ period, timestamp }: Roles, say: Say): Times {
  const periods = period?.values.map((value) => (value === '' ? NaN : Number(tidyName(value))));
  const dateOrder = timestamp && guessDateOrder(timestamp, say);
  const stamps = timestamp?.values.map((value) => parseTimestamp(value, dateOrder ?? null)) ?? [];
  const instants = stamps.map((stamp) => (stamp instanceof Rejection ? NaN : stamp.time));
  return {
    period: (row) => (period && periods ? periods[period.code(row)] : NaN),
    instant: (row) => (timestamp ? instants[timestamp.code(row)] : NaN),
    hasLocalTimes: stamps.some((stamp) => 'kind' in stamp && stamp.kind !== 'instant'),
    dateOrder,
  };
}

function guessDateOrder({ values }: Column, say: Say): DateOrder | undefined {
  const doubtful = values.find((value) => {
    const stamp = parseTimestamp(value, null);
    return stamp instanceof Rejection && stamp.reason === 'ambiguous-timestamp';
  });
  if (doubtful === undefined) return undefined;
  const describe = (order: DateOrder): string => (order === 'dmy' ? 'day first' : 'month first');
  const proof = values.find((value) => dateOrderEvidence(value) !== null);
  const proven = proof === undefined ? null : dateOrderEvidence(proof);
  if (proven !== null) {
    say(['input', 'dateOrder'], `Dates have the ${describe(proven)}, as ${quote(proof)} shows.`);
    return proven;
  }
  const order = spanOf(values, 'dmy') <= spanOf(values, 'mdy') ? 'dmy' : 'mdy';
  say(
    ['input', 'dateOrder'],
    `${quote(doubtful)} can be read two ways. It is read ${describe(order)}, ` +
      'which puts the dates closest together. Check this.',
  );
  return order;
}

function spanOf(values: readonly string[], order: DateOrder): number {
  let [earliest, latest] = [Infinity, -Infinity];
  for (const value of values) {
    const stamp = parseTimestamp(value, order);
    if (stamp instanceof Rejection) continue;
    [earliest, latest] = [Math.min(earliest, stamp.time), Math.max(latest, stamp.time)];
  }
  return latest - earliest;
}
