/** Whether an outcome's values are summed or averaged, and what an absent one means. */
import { quote } from '../../events/rejection.js';
import { wordsOf, type Column } from '../sample/column.js';
import { isNone, pending, refuseAnswer, type Inquiry, type Open } from '../inquiry.js';
import type { Outcome } from './outcomes.js';
import { toNumber } from '../sample/values.js';

const KINDS = ['sum', 'count', 'mean', 'reading'] as const;
export type MetricKind = (typeof KINDS)[number];

const AVERAGED =
  /^(wait|waiting|time|duration|delay|latency|eta|minutes|seconds|rating|stars|rate|score|price|share|ratio|pct|percent|avg|average|mean|median|mood|stress|pain|happiness|satisfaction|nps|level|temp|temperature|speed|multiplier)$/;
const SUMMED =
  /^(revenue|sales|amount|total|subtotal|gmv|spend|profit|costs?|fares?|fees?|tips?|discounts?|count|num|quantity|qty|items|units|orders|trips|rides|bookings|clicks|visits|views|steps|demand|purchases|conversions|umsatz|refunds?|errors)$/;
const OFTEN_ZERO = /^(tips?|discounts?|fees?|surcharge|refund|tax)$/;
/** The share of cells or events below which an oddity is not worth a question. */
const RARE = 0.05;

/** How an outcome's events fall into the cells that have an arm. */
export interface Occurrence {
  /** Whether a cell may have several values. Undefined while the cells are not known. */
  readonly several: boolean | undefined;
  /** Whether each value comes with its cell's arm, so that no cell with an arm lacks one. */
  readonly withArms: boolean;
  /** Whether many cells that have an arm have no value. */
  readonly hasGaps: boolean;
  /** The events that lack it, apart from those that are only assignments. */
  readonly lacking: number;
  /** Those of them that have no other outcome either. */
  readonly empty: number;
  /** Whether each cell has one row, and some of those rows lack it. */
  readonly hasBlanks: boolean;
}

export function guessKind(
  id: string,
  { from = id, values, rows }: Outcome,
  spread: Occurrence,
  inquiry: Inquiry,
): MetricKind | Open {
  const key = `metrics.${id}.kind`;
  const answer = inquiry.answer(key);
  if (answer !== undefined) {
    return KINDS.find((kind) => kind === answer) ?? refuseAnswer(key, answer, KINDS.join(', '));
  }
  if (values === undefined) return 'count';
  const words = wordsOf(from);
  if (words.some((word) => AVERAGED.test(word)))
    return spread.several === false ? 'reading' : 'mean';
  if (words.some((word) => SUMMED.test(word))) return 'sum';
  const isOftenAbsent = spread.hasBlanks || spread.empty > RARE * rows.length;
  if (!isOftenAbsent && !looksLikeALevel(values)) return 'sum';
  if (spread.several === undefined) return pending('Is it a sum, a mean or a reading?');
  // With one value in every cell, all the kinds agree.
  if (!isOftenAbsent && !spread.several && !spread.hasGaps)
    return spread.withArms ? 'reading' : 'sum';
  const doubt = isOftenAbsent ? 'is often absent' : 'looks like a rating or a level';
  return inquiry.ask(
    key,
    `${quote(from)} ${doubt}. Is the effect wanted on its sum, where no value counts as 0; on its mean over events; or on a reading of each unit and period, where no value is missing?`,
  );
}

/** Amounts vary widely, and are seldom negative. A scale has few steps, and a level stays near one value. */
function looksLikeALevel(values: Column): boolean {
  const numbers = values.rows.slice(0, 10_000).map(values.reader(toNumber)).filter(Number.isFinite);
  const distinct = new Set(numbers).size;
  if (distinct <= 2) return false;
  const mean = numbers.reduce((sum, number) => sum + number) / numbers.length;
  const variance = numbers.reduce((sum, number) => sum + (number - mean) ** 2, 0) / numbers.length;
  const highest = numbers.reduce((a, b) => Math.max(a, b));
  const isScale = highest <= 10 ? distinct <= 21 || highest <= 1 : highest === 100;
  const isSigned = numbers.filter((number) => number < 0).length > 0.25 * numbers.length;
  return isScale || isSigned || Math.sqrt(variance) < 0.2 * Math.abs(mean);
}

/** Protobuf and some JSON writers leave out a 0, so a field that is often absent and never 0 may be one. */
export function guessDefault(
  id: string,
  { from = id, values, rows }: Outcome,
  kind: MetricKind | Open,
  spread: Occurrence,
  inquiry: Inquiry,
): number | Open | undefined {
  const key = `metrics.${id}.default`;
  const answer = inquiry.answer(key);
  if (answer !== undefined) {
    if (isNone(answer)) return undefined;
    return Number.isNaN(toNumber(answer))
      ? refuseAnswer(key, answer, 'a number, or none')
      : toNumber(answer);
  }
  if (values === undefined || kind === 'count' || spread.hasBlanks) return undefined;
  const absent = wordsOf(from).some((word) => OFTEN_ZERO.test(word))
    ? spread.lacking
    : spread.empty;
  if (absent <= RARE * rows.length || values.values.some((value) => toNumber(value) === 0)) {
    return undefined;
  }
  const sign = `${quote(from)} is absent from ${absent.toLocaleString('en')} events, and is never 0.`;
  if (kind !== 'sum') {
    const question = `${sign} Does an absent one count as 0? If it was not measured, the answer is none.`;
    return inquiry.ask(key, question);
  }
  inquiry.say(['default'], `${sign} It is taken for a 0 that was left out.`);
  return 0;
}
