import { EVERY_EVENT, isVersioned } from '../events/mapping/sources.js';
import { partOf } from '../events/mapping/surroundings.js';
import { quote, quoteSome } from '../events/rejection.js';
import {
  FIELD_NAMES,
  type EventSettings,
  type Fields,
  type Source,
  type SourceFields,
} from '../events/settings.js';
import { nearest, refuse, type KeyPath } from './problem.js';
import type { ConfigEntries } from './schema/config.js';

/** The top-level `fields` keep their plain names. Whatever else they say goes to every source. */
export function buildMappings(entries: ConfigEntries): Pick<EventSettings, 'fields' | 'sources'> {
  const isPlain = ([field, name]: [string, unknown]): boolean =>
    typeof name === 'string' && FIELD_NAMES.some((known) => known === field);
  const given = Object.entries(entries.fields);
  const fields: Fields = Object.fromEntries(given.filter(isPlain));
  const shared: SourceFields = Object.fromEntries(given.filter((entry) => !isPlain(entry)));
  refuseSharedNames({}, entries.fields, ['fields']);
  if (entries.sources === undefined && Object.keys(shared).length === 0) return { fields };

  const sources = entries.sources?.map((entry, index): Source => {
    const at = ['sources', index];
    const { topics = null, where = [], set, envelope = null } = entry;
    refuseSharedNames(entries.fields, entry.fields, [...at, 'fields']);
    for (const field of Object.keys(set)) {
      if (entry.fields[field as keyof typeof set]) {
        refuse([...at, 'set', field], `the source also has fields.${field}: keep one of the two`);
      }
    }
    const { version } = entry.fields;
    if (envelope !== null && version && partOf(version) === null) {
      refuse(
        [...at, 'fields', 'version'],
        'the envelope gives the version, which a deleted row lacks: leave this out, or name a field of the envelope, such as $envelope.ts_ms',
      );
    }
    refuseUnread(topics ?? [], entries.kafka?.topics, [...at, 'topics']);
    const epochTimes = entry.input?.epochTimes;
    return {
      topics,
      where,
      fields: {
        ...shared,
        ...(envelope !== null && shared.version && { version: false }),
        ...entry.fields,
      },
      set,
      envelope,
      ...(epochTimes && { input: { epochTimes } }),
    };
  }) ?? [{ ...EVERY_EVENT, fields: shared }];
  refuseDeletionsOfNothing(sources);
  return { fields, sources };
}

/** A field plays one part. Were the unit also the id, a cell would keep only one of its outcomes. */
function refuseSharedNames(inherited: SourceFields, own: SourceFields, path: KeyPath): void {
  const all = { ...inherited, ...own };
  for (const [index, field] of FIELD_NAMES.entries()) {
    const name = all[field];
    const other = FIELD_NAMES.slice(0, index).find((each) => all[each] === name);
    if (typeof name !== 'string' || other === undefined) continue;
    const [here, there] = own[field] === undefined ? [other, field] : [field, other];
    refuse([...path, here], `${quote(name)} is already the name of fields.${there}`);
  }
}

/** A misspelt topic would have all of the right one's events ignored. */
function refuseUnread(
  topics: readonly string[],
  read: readonly string[] | undefined,
  path: KeyPath,
): void {
  const unread = read && topics.find((topic) => !read.includes(topic));
  if (read === undefined || unread === undefined) return;
  const { name, likely } = nearest(unread, read);
  if (likely)
    refuse(
      path,
      `${quote(unread)} is not in kafka.topics (${quoteSome(read)}); did you mean ${quote(name)}?`,
    );
}

function refuseDeletionsOfNothing(sources: readonly Source[]): void {
  if (sources.some(({ fields, envelope }) => fields.version || envelope !== null)) return;
  const index = sources.findIndex(isVersioned);
  if (index < 0) return;
  refuse(
    sources[index].implicit ? ['fields', 'deleted'] : ['sources', index],
    'a deletion removes the versions of an id, so the events that it removes need fields.version; their time will do',
  );
}
