/** Which of a source's events feed a metric. */
import { isOpen } from '../../config/open-keys.js';
import { quote, quoteSome } from '../../events/rejection.js';
import type { Panel } from '../findings.js';
import { isNone, mappingOf, type Inquiry, type Open } from '../inquiry.js';
import { STATUS } from '../mapping/identity.js';
import { freeColumns } from '../mapping/roles.js';
import { describeKind } from '../mapping/source.js';
import { absencesOf, markerOf } from '../mapping/sources.js';
import { columnsWithin, wordsOf, type Column } from '../sample/column.js';
import { isFlag, isNumber, isPlumbing, isRecordPart, isTrue } from '../sample/values.js';
import type { Outcome } from './outcomes.js';

const VOID = /^(cancel.*|void.*|refunded|failed|rejected|declined|deleted|expired)$/;
const MONEY =
  /^(revenue|sales|amount|total|subtotal|value|price|gmv|profit|costs?|fares?|fees?|tips?|cents)$/;
const NOT_REAL = /^is(test|internal|bot|sandbox)(order|user|account)?$/;
const MOST_CATEGORIES = 5;

export function guessWhere(
  id: string,
  outcome: Outcome,
  panel: Panel,
  inquiry: Inquiry,
): object | Open | undefined {
  const key = `metrics.${id}.where`;
  const answer = inquiry.answer(key);
  if (answer !== undefined) return isNone(answer) ? undefined : mappingOf(key, answer);
  const own = ownEvents(key, outcome, panel, inquiry);
  if (isOpen(own)) return own;

  const { source, from = '', values, rows } = outcome;
  const varied = columnsWithin(freeColumns(source.columns, source.roles), rows).filter(
    (column) => column.distinct > 1 && !isPlumbing(column) && !isRecordPart(column),
  );
  const currency = varied.find((column) => column.isCalled(/^currency(code)?$/));
  if (currency && values && MONEY.test(wordsOf(from).at(-1) ?? '')) {
    return inquiry.ask(
      key,
      `${quote(from)} comes with the currencies ${quoteSome(currency.values)}. Which events count, such as { ${currency.name}: ${currency.values[0]} }? If its values are all in one currency, the answer is none.`,
    );
  }
  const where = { ...own, ...standing(outcome, inquiry), ...real(source.columns, inquiry) };
  const categories = varied.filter(
    (column) =>
      column.distinct <= Math.min(MOST_CATEGORIES, rows.length / 10) &&
      !column.mostly(isNumber) &&
      !column.mostly(isFlag) &&
      !(column.name in where),
  );
  for (const { name, values } of categories.slice(0, 3)) {
    inquiry.say(
      [],
      `Events count whatever their ${quote(name)} (${quoteSome(values)}): add where to leave some out.`,
    );
  }
  return Object.keys(where).length > 0 ? where : undefined;
}

/** Tells its events from others that have a field of the same name. */
function ownEvents(
  key: string,
  { source, type, qualifier }: Outcome,
  { sources }: Panel,
  inquiry: Inquiry,
): object | Open {
  if (!qualifier) return {};
  if (source.typeField) return { [source.typeField]: type ?? source.types, ...absencesOf(source) };
  const others = sources.filter((other) => other !== source);
  const marker = markerOf(source, others);
  if (marker !== undefined) return { [marker]: { exists: true } };
  return inquiry.ask(
    key,
    `Other events have the same fields as ${describeKind(source)}. What tells these apart, such as { status: paid }? To add them all up, the answer is none: keep one such metric.`,
  );
}

/** Leaves out the things whose latest version is cancelled. */
function standing({ source, type }: Outcome, inquiry: Inquiry): object {
  if (type !== undefined || !(source.roles.version ?? source.table)) return {};
  const isVoid = (value: string): boolean => wordsOf(value).some((word) => VOID.test(word));
  const status = source.columns.find(
    (column) =>
      (column.isCalled(STATUS) || column.name === source.typeField) && column.values.some(isVoid),
  );
  if (status === undefined) return {};
  const voided = status.values.filter(isVoid);
  inquiry.say(
    ['where'],
    `The latest version counts, unless its ${quote(status.name)} is ${quoteSome(voided)}.`,
  );
  return { [status.name]: { not: voided.length === 1 ? voided[0] : voided } };
}

function real(columns: readonly Column[], inquiry: Inquiry): object {
  const mark = columns.find((column) => column.isCalled(NOT_REAL) && column.values.some(isTrue));
  if (mark === undefined) return {};
  inquiry.say(['where'], `Events with a true ${quote(mark.name)} are left out.`);
  return { [mark.name]: { not: mark.values.filter(isTrue) } };
}
