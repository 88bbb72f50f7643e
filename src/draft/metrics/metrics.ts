/** A metric for each outcome. */
import { ID_PATTERN } from '../../config/schema/values.js';
import { quote, quoteSome } from '../../events/rejection.js';
import type { Panel } from '../findings.js';
import { isNone, refuseAnswer, type Inquiry, type Open } from '../inquiry.js';
import { describeKind } from '../mapping/source.js';
import { wordsOf } from '../sample/column.js';
import { toNumber } from '../sample/values.js';
import { findExtremes, type Extremes } from './extremes.js';
import { guessDefault, guessKind, type MetricKind, type Occurrence } from './kind.js';
import type { Outcome } from './outcomes.js';
import { guessWhere } from './where.js';

const MOST_METRICS = 20;
const BETTER_LOW =
  /^(wait|waiting|duration|delay|latency|eta|cost|costs|errors?|cancel.*|churn.*|refund.*|complaints?|late|failed|failures?|stress|pain)$/;
const SCALES = new Map([
  ['cents', 0.01],
  ['pence', 0.01],
  ['micros', 1e-6],
]);
const MEANINGS: Record<MetricKind, string> = {
  count: 'events are counted',
  sum: 'values are summed, and a period without any is 0',
  mean: 'values are averaged over events',
  reading: 'a period without a value is missing',
};

export interface MetricsGuess {
  readonly metrics: readonly object[];
  /** A stretch of periods in which a metric's values are all extreme. */
  readonly incident?: Extremes & { readonly from: string };
}

/** `periodOf` is undefined while the periods are open. */
export function guessMetrics(
  found: readonly Outcome[],
  panel: Panel,
  armedCells: number,
  periodOf: ((row: number) => number) | undefined,
  inquiry: Inquiry,
): MetricsGuess {
  if (found.length > MOST_METRICS) {
    const rest = quoteSome(found.slice(MOST_METRICS).map(nameOf));
    inquiry.say(['metrics'], `These outcomes are left out, to keep the draft short: ${rest}.`);
  }
  const ids = new Set<string>();
  let incident: MetricsGuess['incident'];
  const metrics = found.slice(0, MOST_METRICS).map((outcome, index) => {
    const here = inquiry.at('metrics', index);
    const { from, values } = outcome;
    const id = unusedId(nameOf(outcome), ids);
    const spread = spreadOf(outcome, panel, armedCells, periodOf);
    const kind = guessKind(id, outcome, spread, here);
    const words = wordsOf(nameOf(outcome));
    const lowIsBetter =
      words.some((word) => BETTER_LOW.test(word)) ||
      /(delivery|response|pickup)time/.test(words.join(''));
    const scale = scaleOf(outcome);
    // With one metric, there is no choice to show.
    const role = found.length === 1 ? undefined : index === 0 ? 'primary' : 'guardrail';
    const sayings = [
      MEANINGS[kind as MetricKind],
      scale && `each is multiplied by ${scale}`,
      `${lowIsBetter ? 'less' : 'more'} is better`,
      role === 'primary' && 'as the first, it is taken to be the one that shipping must improve',
    ];
    const place = outcome.qualifier ? ` in ${placeOf(outcome)}` : '';
    const subject = from === undefined ? quote(outcome.type) : quote(from) + place;
    here.say([], `${subject}: ${sayings.filter(Boolean).join('; ')}.`);

    const extremes =
      values && periodOf && kind !== 'count'
        ? findExtremes(values, panel.unit, periodOf)
        : undefined;
    if (extremes?.stretch) incident ??= { ...extremes, from: from ?? id };
    return {
      id,
      kind,
      from: from === id ? undefined : from,
      where: guessWhere(id, outcome, panel, here),
      default: guessDefault(id, outcome, kind, spread, here),
      scale,
      cap: guessCap(id, extremes?.stretch ? undefined : extremes, scale ?? 1, here),
      goal: lowIsBetter ? 'decrease' : 'increase',
      role,
    };
  });
  return { metrics, incident };
}

function placeOf({ source, type }: Outcome): string {
  return type === undefined ? describeKind(source) : `the events ${quote(type)}`;
}

function scaleOf({ from, values }: Outcome): number | undefined {
  const words = wordsOf(from ?? '');
  const isTime = words.some((word) => /^(time|latency|duration|wait|delay)$/.test(word));
  return values && !isTime ? SCALES.get(words.at(-1) ?? '') : undefined;
}

function nameOf(outcome: Outcome): string {
  const { from = '', qualifier, source } = outcome;
  const leaf = source.typeField ? from.replace(/^(properties|data|payload|detail)\./, '') : from;
  const name = scaleOf(outcome) ? wordsOf(leaf).slice(0, -1).join('_') || 'amount' : leaf;
  return qualifier === undefined ? name : wordsOf(`${qualifier} ${name}`).join('_');
}

/** The name itself if it is a valid id, and otherwise its words. */
export function unusedId(name: string, used: Set<string>): string {
  const base = ID_PATTERN.test(name) ? name : wordsOf(name).join('_').slice(0, 90) || 'unnamed';
  let id = base;
  for (let copy = 2; used.has(id); copy++) id = `${base}_${copy}`;
  used.add(id);
  return id;
}

function spreadOf(
  { rows, lacking }: Outcome,
  { unit, treatment, hasOutcome, open }: Panel,
  armedCells: number,
  periodOf: ((row: number) => number) | undefined,
): Occurrence {
  const cellsIn = (own: readonly number[]): number =>
    new Set(own.map((row) => `${periodOf ? periodOf(row) : ''} ${unit?.text(row)}`)).size;
  const isArmed = (row: number): boolean => Boolean(treatment?.text(row));
  const events = lacking.filter((row) => hasOutcome(row) || !isArmed(row));
  const cells = cellsIn(rows);
  const several = periodOf && !open.unit ? cells < 0.95 * rows.length : undefined;
  const withArms = rows.every(isArmed);
  return {
    several,
    withArms,
    hasGaps: cells < 0.99 * armedCells,
    lacking: events.length,
    empty: events.filter((row) => !hasOutcome(row)).length,
    hasBlanks: several === false && withArms && lacking.length > 0.01 * rows.length,
  };
}

function guessCap(
  id: string,
  extremes: Extremes | undefined,
  scale: number,
  inquiry: Inquiry,
): number | Open | undefined {
  const key = `metrics.${id}.cap`;
  const answer = inquiry.answer(key);
  if (answer !== undefined) {
    if (isNone(answer)) return undefined;
    return toNumber(answer) > 0 ? toNumber(answer) : refuseAnswer(key, answer, 'a size, or none');
  }
  if (extremes === undefined) return undefined;
  const [least, usual] = [extremes.least, extremes.usual].map(
    (size) => +(size * scale).toPrecision(6),
  );
  const some =
    extremes.count === 1
      ? `One value is ${least}`
      : `${extremes.count} values are ${least} or more`;
  return inquiry.ask(
    key,
    `${some}, and no other is above ${usual}. That can decide the estimate. Within what size should values be held? To keep them whole, the answer is none.`,
  );
}
