/** Tells apart the kinds of event in a sample: by topic, by Debezium's table, and by a type field. */
import { tidyName } from '../../events/values/names.js';
import { groupBy } from '../../experiment/group-by.js';
import { columnsWithin, wordsOf, type Column } from '../sample/column.js';
import type { Sample } from '../sample/sample.js';
import { isNumber, isPlumbing } from '../sample/values.js';
import { splitChanges } from './debezium.js';
import type { Kind } from './source.js';

const MOST_TYPES = 500;
const EVENT_TYPE = /^(event|eventtype|eventname|cetype|detailtype|messagetype|recordtype)$/;
/** Marks CloudEvents and Segment's calls, in which `type` is the event's. */
const STANDARD_FIELD = /^(specversion|anonymousId|messageId)$/;
const MAYBE_EVENT_TYPE = /^(type|kind|action|name|activity)$/;
const NAMES_AN_EVENT = /^(\p{L}{3,}ed|view|pageview|click|cart|checkout|purchase|exposure)$/u;
const SALE = /^(order|orders|purchase|purchased|trip|ride|booking|payment|sale|transaction)$/;
const BROWSING =
  /^(view|viewed|pageview|page|screen|identify|cart|basket|quote|click|clicked|search|searched|impression|opened|heartbeat|ping|checkout|product|session)$/;
const LONG_VALUE = /^(metric|event|outcome)?(value|val|amount|measurement)$/;
const LONG_METRIC = /^(metric|measure|kpi|variable|indicator|outcome)(id|name|key)?$/;
const LONG_EVENT = /^(event)?(name|type|event)$/;

function says(type: string, pattern: RegExp): boolean {
  return wordsOf(type).some((word) => pattern.test(word));
}

/** Whether events of this type come before a sale. A completed checkout is one, and a step of it is not. */
export function isBrowsing(type: string): boolean {
  return (
    says(type, BROWSING) && !(says(type, /^(completed?|placed|paid)$/) && !says(type, /^step$/))
  );
}

export function isSale(type: string): boolean {
  return says(type, SALE) && !isBrowsing(type);
}

export function splitKinds({ rows, columns, topic }: Sample): Kind[] {
  const topics: Kind[] = topic
    ? [...groupBy(rows, (row) => topic.text(row))].map(([name, own]) => ({
        topic: name,
        rows: own,
        columns: columnsWithin(columns, own),
      }))
    : [{ rows, columns }];
  return topics
    .map(withoutConnectSchema)
    .flatMap(splitChanges)
    .flatMap((kind) => (kind.table ? kind : splitTypes(kind)));
}

/** Kafka Connect's JSON converter writes a schema beside each payload. */
function withoutConnectSchema(kind: Kind): Kind {
  if (!kind.columns.some(({ name }) => name.startsWith('payload.'))) return kind;
  return { ...kind, columns: kind.columns.filter(({ name }) => !name.startsWith('schema.')) };
}

/** In a long table, one column names the outcome and another holds its value. */
export function longFields(columns: readonly Column[]): { metric?: Column; value?: Column } {
  const numbers = columns.filter((column) => column.mostly(isNumber));
  const texts = columns.filter((column) => !numbers.includes(column));
  const exactly = (name: string) => (column: Column) => column.words.join() === name;
  const value = numbers.find(exactly('value')) ?? numbers.find((each) => each.isCalled(LONG_VALUE));
  const isFlat = ({ name }: Column): boolean => !/[.$]/.test(name);
  const namesOutcomes = (column: Column): boolean =>
    column.isCalled(LONG_EVENT) && isFlat(column) && column.distinct <= 100;
  const metric =
    texts.find(exactly('metric')) ??
    (value && texts.find((column) => column.isCalled(LONG_METRIC))) ??
    // Where events nest their values, each type has fields of its own.
    (value && isFlat(value) ? texts.find(namesOutcomes) : undefined);
  return metric ? { metric, value } : {};
}

function splitTypes(kind: Kind): Kind[] {
  const column = longFields(kind.columns).metric ? undefined : typeField(kind);
  if (column === undefined) return [kind];
  return [...groupBy(kind.rows, column.reader(tidyName))].flatMap(([value, rows]) => {
    const own = { ...kind, rows, columns: columnsWithin(kind.columns, rows) };
    if (value !== '') return { ...own, type: { field: column.name, value } };
    // Events without this field may have another for their type.
    return splitTypes({ ...own, lacks: [...(kind.lacks ?? []), column.name] });
  });
}

/** Of Segment's `type` and `event`, the latter tells more apart. */
function typeField({ columns }: Kind): Column | undefined {
  const texts = columns.filter(
    (column) => column.distinct <= MOST_TYPES && !isPlumbing(column) && !column.mostly(isNumber),
  );
  const isStandard = columns.some(({ name }) => STANDARD_FIELD.test(name));
  const depth = ({ name }: Column): number => name.replace('$headers.', '').split('.').length;
  const named = texts
    .filter((column) => column.isCalled(EVENT_TYPE))
    .sort((a, b) => depth(a) - depth(b) || b.distinct - a.distinct)
    .at(0);
  const plain = named ?? texts.find(({ name }) => isStandard && name === 'type');
  if (plain) return plain;
  return texts.find(
    (column) =>
      column.distinct > 1 &&
      column.distinct <= column.filled / 5 &&
      ((column.values.some(isSale) && column.values.some(isBrowsing)) ||
        (column.isCalled(MAYBE_EVENT_TYPE) &&
          (namesEvents(column) || decidesShape(column, columns)))),
  );
}

function namesEvents(column: Column): boolean {
  const named = column.values.filter((value) => wordsOf(value).some((w) => NAMES_AN_EVENT.test(w)));
  return named.length >= column.distinct / 2;
}

/** Whether some field is in all the events of one value, and in none of another's. */
function decidesShape(type: Column, columns: readonly Column[]): boolean {
  const typed = type.rows.filter((row) => type.text(row) !== '');
  const groups = [...groupBy(typed, (row) => type.text(row)).values()].filter(
    (rows) => rows.length >= 5,
  );
  return columns.some(
    (column) =>
      groups.some((rows) => rows.every((row) => column.text(row) !== '')) &&
      groups.some((rows) => rows.every((row) => column.text(row) === '')),
  );
}
