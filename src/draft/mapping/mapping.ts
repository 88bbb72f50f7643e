/** Finds the role of each field in each kind of event, and joins the kinds that are read alike. */
import { isOpen } from '../../config/open-keys.js';
import { quoteSome } from '../../events/rejection.js';
import { foldName } from '../../events/values/names.js';
import { groupBy } from '../../experiment/group-by.js';
import type { Inquiry } from '../inquiry.js';
import { isOutcome } from '../metrics/outcomes.js';
import { columnsWithin, joinRows, columnNames, type Column } from '../sample/column.js';
import type { Sample } from '../sample/sample.js';
import { readTimes, timeReader } from '../sample/time.js';
import { sampledAssignments } from '../sample/timeline.js';
import { armsOf, isFlag, isNumber } from '../sample/values.js';
import { chooseArmFields } from './arm-field.js';
import { chooseIdentity, namesAThing } from './identity.js';
import { isBrowsing, isSale, longFields, splitKinds } from './kinds.js';
import { answered, chosen, freeColumns, refuseUnknownFields, ROLES } from './roles.js';
import type { ColumnChoice, Roles } from './roles.js';
import { describeKind, type Kind, type DraftSource } from './source.js';
import { chooseTimeFields } from './time-fields.js';
import { columnsNaming, unitOfAssignments, unitOfHistory } from './unit-field.js';

const EXPERIMENT = /^((experiment|exp|test|abtest)(id|name|key)?|(feature)?flag(key|name))$/;

/** Events of one kind that have the same roles. */
interface Part extends Kind {
  readonly roles: Roles;
}

export interface MappingGuess {
  readonly sources: readonly DraftSource[];
  /** The kinds of event that no source is for. */
  readonly unread: readonly Kind[];
}

export function guessMapping(sample: Sample, inquiry: Inquiry): MappingGuess {
  const kinds = splitKinds(sample);
  refuseUnknownFields(
    kinds.flatMap(({ columns }) => columns),
    inquiry,
  );
  const arms = chooseArmFields(kinds, inquiry);
  const all = kinds.flatMap((kind) =>
    splitParts(kind, isOpen(arms) ? arms : arms.get(kind), inquiry),
  );
  const timed = all.filter(({ roles }) => roles.period ?? roles.timestamp);
  const wanted = withoutBrowsing(timed.length > 0 ? timed : all);
  const parts = withUnits(wanted, inquiry);
  const read = new Set(parts.map(({ rows }) => rows));
  return {
    sources: joinParts(parts).map((source) => ({
      ...source,
      roles: { ...source.roles, ...chooseIdentity(source, inquiry) },
    })),
    unread: all.filter(({ rows }) => !read.has(rows)),
  };
}

/** Splits a kind into assignments and outcomes, and each by the field that holds its time. */
function splitParts(kind: Kind, treatment: ColumnChoice, inquiry: Inquiry): Part[] {
  const pick = (role: 'experiment' | 'metric' | 'value', guess?: Column): Column | undefined => {
    const answer = answered(role, kind.columns, inquiry);
    return answer === undefined ? guess : (answer ?? undefined);
  };
  const free = freeColumns(kind.columns, { treatment });
  const long = kind.type || kind.table ? {} : longFields(free);
  const shared = {
    experiment: pick('experiment', experimentField(free)),
    metric: pick('metric', long.metric),
    value: pick('value', long.value),
  };

  const parts: Part[] = [];
  const arm = chosen(treatment);
  const byArm = groupBy(kind.rows, (row) => arm !== undefined && arm.text(row) !== '');
  for (const hasArm of [true, false]) {
    let rows: readonly number[] =
      byArm.size === 1 && byArm.has(hasArm) ? kind.rows : (byArm.get(hasArm) ?? []);
    while (rows.length > 0) {
      const known = { ...shared, treatment: hasArm || !arm ? treatment : undefined };
      const candidates = freeColumns(columnsWithin(kind.columns, rows), known);
      const time = chooseTimeFields(candidates, hasArm, inquiry);
      const columns = [chosen(time.period) ?? [], chosen(time.timestamp) ?? []].flat();
      const hasTime = (row: number): boolean => columns.some((column) => column.text(row) !== '');
      // Rows of another producer have a time of their own. Other rows have none, and are left over.
      const rest = columns.length > 0 ? rows.filter((row) => !hasTime(row)) : [];
      const own = rest.length > 0 ? rows.filter(hasTime) : rows;
      parts.push(partOf(kind, own, { ...known, ...time }));
      rows = rest;
    }
  }
  return parts;
}

function partOf<K extends Omit<Kind, 'type'>>(
  kind: K,
  rows: readonly number[],
  roles: Roles,
): K & { roles: Roles } {
  const columns = columnsWithin(kind.columns, rows);
  const own = (choice: ColumnChoice): ColumnChoice =>
    isOpen(choice) ? choice : columns.find(({ name }) => name === choice?.name);
  const entries = Object.entries(roles).map(([role, choice]) => [
    role,
    own(choice as ColumnChoice),
  ]);
  return { ...kind, rows, columns, roles: Object.fromEntries(entries) as Roles };
}

function experimentField(columns: readonly Column[]): Column | undefined {
  // A bare `exp` or `test` of numbers or flags is years of experience, or a score.
  const named = columns.filter(
    (column) =>
      column.isCalled(EXPERIMENT) &&
      !(column.isCalled(/^(exp|test)$/) && (column.mostly(isNumber) || column.mostly(isFlag))),
  );
  return named.find((column) => column.words.join() === 'experiment') ?? named.at(0);
}

/** Beside sales, views and carts are noise, and their totals are not revenue. */
function withoutBrowsing(parts: readonly Part[]): readonly Part[] {
  if (!parts.some(({ type }) => type && isSale(type.value))) return parts;
  return parts.filter(
    ({ type, roles }) => chosen(roles.treatment) ?? !isBrowsing(type?.value ?? ''),
  );
}

/** The assignments show which field is the unit, and other events must have the same names in one. */
function withUnits(parts: readonly Part[], inquiry: Inquiry): Part[] {
  const freeOf = ({ columns, roles, type }: Part): Column[] =>
    freeColumns(columns, roles).filter(({ name }) => name !== type?.field);
  const ask = (part: Part, columns: readonly Column[]): ColumnChoice =>
    inquiry.ask(
      'fields.unit',
      `Which field names the unit${parts.length > 1 ? ` in ${describeKind(part)}` : ''}: the ` +
        `zone, shop or person that gets an arm? It could be ${quoteSome(columnNames(columns), 12)}. ` +
        'For one whole market, the answer is false.',
    );
  const assigning = parts.filter(({ roles }) => chosen(roles.treatment));
  const [largest] = parts.toSorted((a, b) => b.rows.length - a.rows.length);
  const [lead] = assigning.length > 0 ? assigning.sort(bySize) : [largest];
  const recurs = (column: Column): boolean =>
    parts.some((part) => part !== lead && columnsNaming(column, freeOf(part)).length > 0);

  let unit: ColumnChoice | null = answered('unit', freeOf(lead), inquiry);
  const { period, timestamp, treatment } = lead.roles;
  if (unit === undefined && assigning.length > 0) {
    const [commonest] = armsOf(treatment as Column);
    const isCommonest = (treatment as Column).reader((value) => foldName(value) === commonest);
    const timeOf = timeReader(readTimes(chosen(period), chosen(timestamp)));
    const isTimed = chosen(period) ?? chosen(timestamp);
    const assignments = sampledAssignments(lead.rows, isCommonest, isTimed ? timeOf : (row) => row);
    unit = unitOfAssignments(freeOf(lead), assignments, recurs);
  } else if (unit === undefined) {
    const { columns, unsure } = unitOfHistory(freeOf(lead), chosen(period) ?? chosen(timestamp));
    unit = unsure ? ask(lead, columns) : columns.at(0);
  }

  const leading = unit ?? undefined;
  return parts.flatMap((part) => {
    const using = (choice: ColumnChoice): Part[] => [
      { ...part, roles: { ...part.roles, unit: choice } },
    ];
    if (part === lead || leading === undefined || isOpen(leading)) return using(leading);
    const free = freeOf(part);
    const answer = answered('unit', free, inquiry);
    const found = answer ? [answer] : columnsNaming(leading, free);
    if (found.length === 1) return using(found[0]);
    if (found.length > 1) return using(ask(part, found));
    if (leading.distinct === 1) return using(undefined);
    // Without the unit, only events that seem to matter are worth a question.
    const matters = answer !== null && (part.roles.metric ?? free.some(isOutcome));
    const isStray = part.rows.length < 0.05 * largest.rows.length;
    return matters && !isStray ? using(ask(part, free)) : [];
  });
}

function bySize(a: Part, b: Part): number {
  return b.rows.length - a.rows.length;
}

/** Assignments come first, and changes of tables last, as a deletion has few fields to be known by. */
function joinParts(parts: readonly Part[]): DraftSource[] {
  const nameOf = (choice: ColumnChoice): string | undefined =>
    isOpen(choice) ? choice : choice?.name;
  const groups = groupBy(parts, ({ topic, table, type, roles, columns }) => {
    const fields = [roles.unit, roles.period, roles.timestamp, type && roles.treatment];
    // Types that tell of no order or ride cannot share an id with those that do.
    const hasThing = type && columns.some(namesAThing);
    return JSON.stringify([topic, table?.name, type?.field, hasThing, ...fields.map(nameOf)]);
  });
  const sources = [...groups.values()].map((group): DraftSource => {
    const { topic, table, type, lacks } = group[0];
    const everyColumn = group.flatMap(({ columns }) => columns);
    const columns = [...new Map(everyColumn.map((column) => [column.name, column])).values()];
    const roles = Object.fromEntries(
      ROLES.map((role) => [role, group.find((part) => part.roles[role])?.roles[role]]),
    );
    const types = [...new Set(group.flatMap((part) => part.type?.value ?? []))];
    const rows = joinRows(group);
    return partOf(
      { topic, table, lacks, typeField: type?.field, types, columns, rows },
      rows,
      roles,
    );
  });
  const rank = ({ table, typeField, roles }: DraftSource): number =>
    (table ? 4 : typeField ? 0 : 2) + (roles.treatment ? 0 : 1);
  return sources.sort((a, b) => rank(a) - rank(b));
}
