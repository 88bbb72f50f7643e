/** Which fields identify an outcome, so that a repeat counts once and an update replaces it. */
import { quote, quoteSome } from '../../events/rejection.js';
import { groupBy } from '../../experiment/group-by.js';
import { determines, keyOf, columnNames, type Column } from '../sample/column.js';
import type { ChangedTable } from './source.js';
import { isNone, type Inquiry } from '../inquiry.js';
import { isOutcome } from '../metrics/outcomes.js';
import { answered, columnCalled, columnsOf, freeColumns, type Roles } from './roles.js';
import { STRAY } from '../sample/timeline.js';
import { holdsTimes, isNumber, isRecordPart } from '../sample/values.js';

const THING_ID =
  /^(order|trip|ride|transaction|request|booking|payment|delivery|invoice)(id|uuid|no|number)?$/;
const EVENT_ID = /^(event|message|ce|insert)?(id|uuid)$/;
const VERSION =
  /^(rev|revision|(row|order|entity|aggregate)?version|lsn|sourcetsms|(last)?(updated|modified)(at|time|on)?)$/;
const DELETED = /^(is)?(deleted|removed)(at)?$/;
/** With an order's id, these tell its sale from its refund, its lines apart, or one shop's from another's. */
const QUALIFIER =
  /^(ce)?(kind|type|source|(line|item|product|shop|store|tenant|merchant)(id|no|number)?|sku)$/;
export const STATUS = /^(order|trip|ride|booking|payment)?(status|state)$/;

type Identity = Pick<Roles, 'id' | 'version' | 'deleted'>;

/** Events of one source, with the roles that are known. */
interface Events {
  readonly columns: readonly Column[];
  readonly roles: Roles;
  readonly table?: ChangedTable;
  /** The field of their type, if they have one. */
  readonly typeField?: string;
}

export function namesAThing(column: Column): boolean {
  return column.isCalled(THING_ID);
}

export function chooseIdentity(events: Events, inquiry: Inquiry): Identity {
  const free = freeColumns(events.columns, events.roles);
  const answers = inquiry.answers('fields.id');
  const given = answers
    .map((answer) => answer.split(',').map((name) => columnCalled(free, name)))
    .findLast((columns): columns is Column[] => !columns.includes(undefined));
  if (!given && answers.some(isNone)) return {};
  if (events.table) return { id: given ?? primaryKey(free, events.table, inquiry) };

  const found = guessIdentity(free, events, given, inquiry);
  if (found.version === undefined) return found;
  const deleted = answered('deleted', free, inquiry);
  if (deleted !== undefined) return { ...found, deleted: deleted ?? undefined };
  return { ...found, deleted: free.find((c) => c.isCalled(DELETED)) };
}

function primaryKey(free: readonly Column[], table: ChangedTable, inquiry: Inquiry): Roles['id'] {
  const key = table.key.flatMap((name) => columnCalled(free, name) ?? []);
  if (key.length > 0) return key;
  const names = ['id', `${table.name.replace(/s$/, '')}_id`];
  const [named] = names.flatMap((name) => columnCalled(free, name) ?? []);
  if (named) return [named];
  return inquiry.ask(
    'fields.id',
    `Which columns are the primary key of the table ${quote(table.name)}? It has ${quoteSome(columnNames(free), 20)}.`,
  );
}

function guessIdentity(
  free: readonly Column[],
  { roles, typeField }: Events,
  given: readonly Column[] | undefined,
  inquiry: Inquiry,
): Identity {
  const values = [...columnsOf(roles.value), ...free.filter(isOutcome)];
  const context = [roles.metric, roles.experiment].flatMap(columnsOf);
  const [unit, time] = [columnsOf(roles.unit), [roles.period, roles.timestamp].flatMap(columnsOf)];
  const status = free.filter((column) => column.isCalled(STATUS));
  const rowsOf = ([first]: readonly Column[]): number[] =>
    first.rows.filter((row) => first.text(row) !== '');
  /** The groups of rows that share an id, and yet differ in these columns. */
  const differing = (id: readonly Column[], columns: readonly Column[]): number[][] =>
    [...groupBy(rowsOf(id), (row) => keyOf([...id, ...context], row)).values()].filter(
      (rows) => !determines([], columns, rows),
    );
  const isSafe = (id: readonly Column[]): boolean =>
    determines([...id, ...context, ...unit, ...columnsOf(roles.period)], values, rowsOf(id));

  // `order` is an id, unless it is a number of orders, which repeats far more.
  const things = free.filter((c) => namesAThing(c) && (c.leaf.length > 1 || isVaried(c)));
  const own = free.filter((column) => column.isCalled(EVENT_ID));
  const keys = free.filter(({ name }) => /^\$key(\.|$)/.test(name)).filter(isVaried);
  const singles = (columns: Column[]): Column[][] => columns.map((column) => [column]);
  const updatable = given ? [given] : singles([...things, ...own, ...keys]);

  const answer = answered('version', free, inquiry) ?? answered('version', time, inquiry);
  const versions = free.filter((c) => c.isCalled(VERSION) && (c.mostly(isNumber) || holdsTimes(c)));
  for (const id of updatable) {
    if (answer) return { id, version: answer };
    const version = (answer === null ? [] : versions).find(
      (column) =>
        differing(id, [column]).length > 0 &&
        determines([...id, ...context, column], [...values, ...status], rowsOf(id)),
    );
    if (version) return { id, version };
  }

  for (const id of answer === null ? [] : updatable) {
    const byType = free.filter(({ name }) => name === typeField);
    const restated = differing([...id, ...byType], status).length;
    // An `id` that comes again at the same time with another value is no customer's.
    const revalued = id[0].isCalled(/^id$/) ? differing([...id, ...unit, ...time], values) : [];
    const isStamped = time.some(holdsTimes) && revalued.length > 0 && isVaried(id[0]);
    if (Math.max(restated, isStamped ? revalued.length : 0) <= STRAY * id[0].distinct) continue;
    const question =
      `The same ${quote(id[0].name)} comes again with another status or value. Which field tells ` +
      'the latest of them? If they are separate events, both this and id are false.';
    return { id, version: inquiry.ask('fields.version', question) };
  }
  if (given) return { id: given };

  const byName = (a: Column, b: Column): number =>
    Number(b.words.join() === 'id') - Number(a.words.join() === 'id') ||
    Number(isRecordPart(a)) - Number(isRecordPart(b));
  // Events of several types, such as an order and its refund, may well agree in an order's id and value.
  const ids = [...own.sort(byName), ...things].filter((c) => isVaried(c) || c.distinct > 10);
  const qualifiers = free.filter((column) => column.isCalled(QUALIFIER) && column.distinct > 1);
  const isTyped = (id: Column): boolean =>
    things.includes(id) &&
    qualifiers.some((type) => type.name === typeField && !determines([], [type], rowsOf([id])));
  const candidates = [
    ...singles(ids.filter((id) => !isTyped(id))),
    ...ids.flatMap((id) => qualifiers.map((qualifier) => [id, qualifier])).filter(isWhole),
  ];
  return { id: candidates.find(isSafe) };
}

/** Events that have only the qualifier would all pass for one. */
function isWhole([id, qualifier]: readonly Column[]): boolean {
  return qualifier.rows.every((row) => (id.text(row) === '') === (qualifier.text(row) === ''));
}

/** Whether it has too many values to be a count or a category. */
function isVaried(column: Column): boolean {
  return column.distinct >= 0.2 * column.filled;
}
