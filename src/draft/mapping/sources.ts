/** Writes a mapping as `fields`, and as `sources` where one set of fields cannot read all the events. */
import { isOpen } from '../../config/open-keys.js';
import { quote, quoteSome } from '../../events/rejection.js';
import { FIELD_NAMES } from '../../events/settings.js';
import { columnKey } from '../../files/layout.js';
import { columnNames, type Column } from '../sample/column.js';
import type { Inquiry } from '../inquiry.js';
import { hasWallEpochs, unscaledDecimals } from './debezium.js';
import type { MappingGuess } from './mapping.js';
import { describeKind, type DraftSource } from './source.js';
import { columnsOf, ROLES, type FieldRole } from './roles.js';
import { isRecordPart } from '../sample/values.js';

type Setting = string | string[] | false;
type FieldsEntry = Partial<Record<FieldRole, Setting>>;

const PHRASES: Record<FieldRole, string> = {
  experiment: 'names the experiment',
  unit: 'names the unit',
  period: 'numbers the periods',
  timestamp: 'holds the time',
  treatment: 'holds the arm',
  metric: 'names the outcome',
  value: "holds the outcome's value",
  id: 'identifies an event, so that a repeated one counts once',
  version: 'orders the versions of an id, of which the latest counts',
  deleted: 'marks an id as deleted',
};
const NOT_OURS: Partial<Record<FieldRole, string>> = {
  period: 'does not number the periods of the experiment',
  id: 'is shared by different events, so it cannot tell a repeat',
};

const WALL_EPOCHS =
  'Debezium writes times as numbers for a column without a zone, so they are read in periods.timezone.';

export function writeMapping(
  { sources, unread }: MappingGuess,
  isTable: boolean,
  inquiry: Inquiry,
): { fields: FieldsEntry; sources?: object[] } {
  const settings = sources.map((source) => settingsOf(source, isTable));
  const isMixed =
    sources.some((source) => source.typeField ?? source.table ?? source.set) ||
    unread.some((kind) => kind.type ?? kind.table ?? kind.topic !== sources[0].topic);
  const fields: FieldsEntry = {};
  const contested: FieldRole[] = [];
  for (const role of ROLES) {
    const shared = sharedSetting(role, sources, settings, isMixed);
    if (shared === null) contested.push(role);
    else if (shared !== undefined && shared !== role) fields[role] = shared;
  }
  explain(fields, inquiry.at('fields'));
  if (!isMixed && contested.length === 0) return { fields };

  if (unread.length > 0) {
    const kinds = [...new Set(unread.map(describeKind))];
    const more = kinds.length > 8 ? `, and ${kinds.length - 8} more kinds` : '';
    const left = `No source reads ${kinds.slice(0, 8).join(', ')}${more}.`;
    inquiry.say(['sources'], `${left} Add one for any that matter.`);
  }
  const entries = sources.map((source, index) => {
    const own: FieldsEntry = {};
    for (const role of contested)
      if (settings[index][role] !== role) own[role] = settings[index][role];
    const here = inquiry.at('sources', index);
    here.say([], describeSource(source));
    explain(own, here.at('fields'));
    const isWall = hasWallEpochs(source);
    if (isWall) here.say(['input'], WALL_EPOCHS);
    const where = {
      ...whereOf(source, sources.slice(index + 1), index),
      ...absencesOf(source),
    };
    return {
      topics: source.topic === undefined ? undefined : [source.topic],
      where: Object.keys(where).length > 0 ? where : undefined,
      envelope: source.table && 'debezium',
      fields: Object.values(own).some((name) => name !== undefined) ? own : undefined,
      input: isWall ? { epochTimes: 'local' } : undefined,
      set: source.set,
    };
  });
  return { fields, sources: entries };

  function whereOf(
    source: DraftSource,
    later: readonly DraftSource[],
    index: number,
  ): object | undefined {
    const { typeField, types, table, topic } = source;
    if (typeField) return { [typeField]: types.length === 1 ? types[0] : types };
    const tables = [...sources, ...unread].filter((other) => other.table && other.topic === topic);
    if (table) return tables.length > 1 ? { '$envelope.source.table': table.name } : undefined;
    // Files have no topics, so a field must tell their events apart.
    const rivals = [...later, ...unread.filter((kind) => kind.topic === topic)];
    if (rivals.length === 0 || (later.length === 0 && index > 0 && !isMixed)) return undefined;
    const mustDiffer = rivals.some((other) => other.topic === topic);
    const [time] = [source.roles.period, source.roles.timestamp].flatMap(columnsOf);
    const marker = markerOf(source, rivals) ?? (mustDiffer ? time?.name : undefined);
    return marker === undefined ? undefined : { [marker]: { exists: true } };
  }
}

/** Keeps out the events that have their type in another field. */
export function absencesOf({ lacks = [] }: DraftSource): object {
  return Object.fromEntries(lacks.map((field) => [field, { exists: false }]));
}

/** A field that all of a source's events have, and none of the others. Those with a role come first. */
export function markerOf(
  { roles, columns, rows }: DraftSource,
  others: readonly { columns: readonly Column[] }[],
): string | undefined {
  const theirs = new Set(others.flatMap((other) => columnNames(other.columns)));
  return [roles.treatment, roles.period, roles.timestamp, roles.unit]
    .flatMap(columnsOf)
    .concat(columns)
    .find((each) => each.filled === rows.length && !theirs.has(each.name) && !isRecordPart(each))
    ?.name;
}

/** Each role's name in a source, and false where a field has a role's own name but not the role. */
function settingsOf({ roles, columns }: DraftSource, isTable: boolean): FieldsEntry {
  const entry: FieldsEntry = {};
  const taken = columnNames(Object.values(roles).flatMap(columnsOf));
  for (const role of ROLES) {
    const choice = roles[role];
    const names = columnNames(columnsOf(choice));
    const isRead = FIELD_NAMES.some((name) => name === role) && role !== 'value';
    const hasNamesake = columnNames(columns).some(
      (name) => (isTable ? columnKey(name) : name) === role && !taken.includes(name),
    );
    if (isOpen(choice)) entry[role] = choice;
    else if (names.length > 0) entry[role] = names.length === 1 ? names[0] : names;
    else if (isRead && hasNamesake) entry[role] = false;
  }
  return entry;
}

/** The top-level setting under which each source reads a role rightly; null if there is none. */
function sharedSetting(
  role: FieldRole,
  sources: readonly DraftSource[],
  settings: readonly FieldsEntry[],
  isMixed: boolean,
): Setting | undefined | null {
  const own = settings.map((each) => each[role]);
  const shared =
    own.find((setting) => setting !== undefined && setting !== role) ?? own.find(Boolean);
  if (shared === undefined) return undefined;
  const suits = (setting: Setting | undefined, index: number): boolean => {
    if (String(setting) === String(shared)) return true;
    const isAbsent = !sources[index].columns.some(({ name }) => [shared].flat().includes(name));
    // After a top-level name, a field is looked for under its own.
    if (setting === role) return isAbsent && typeof shared === 'string' && !isMixed;
    return setting === undefined && isAbsent && !isMixed;
  };
  return own.every(suits) ? shared : null;
}

function explain(fields: FieldsEntry, inquiry: Inquiry): void {
  for (const role of ROLES) {
    const setting = fields[role];
    if (setting === undefined || isOpen(setting)) continue;
    inquiry.say(
      [role],
      setting === false
        ? `The events' own ${quote(role)} ${NOT_OURS[role] ?? 'means something else'}, and is not read.`
        : typeof setting === 'string'
          ? `${quote(setting)} ${PHRASES[role]}.`
          : `${quoteSome(setting)} together identify an event, so that a repeated one counts once.`,
    );
  }
}

function describeSource(source: DraftSource): string {
  const { types, table, roles, rows } = source;
  const events = types.length > 0 ? `the events ${quoteSome(types)}` : describeKind(source);
  const job = roles.treatment && !isOpen(roles.treatment) ? 'Arms' : 'Outcomes';
  const changes = table ? ' The latest state of each row counts.' : '';
  const decimals = columnNames(unscaledDecimals(source));
  const unread =
    decimals.length > 0
      ? ` The numbers in ${quoteSome(decimals)} cannot be read without their scale: set the connector's decimal.handling.mode to string.`
      : '';
  return `${job} come from ${events} (${rows.length.toLocaleString('en')} in the sample).${changes}${unread}`;
}
