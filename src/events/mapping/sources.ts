/** What follows from a configuration's sources. */
import { FIELD_NAMES, type FieldName, type Fields, type Source } from '../settings.js';

interface Mapped {
  readonly fields: Fields;
  readonly sources?: readonly Source[];
}

export const EVERY_EVENT: Source = {
  topics: null,
  where: [],
  fields: {},
  set: {},
  envelope: null,
  implicit: true,
};

export function sourcesOf({ sources }: Pick<Mapped, 'sources'>): readonly Source[] {
  return sources ?? [EVERY_EVENT];
}

/** Whether the configuration itself lists sources. */
export function hasSources(settings: Pick<Mapped, 'sources'>): boolean {
  return sourcesOf(settings).some(({ implicit }) => !implicit);
}

export function isVersioned({ fields, set, envelope }: Source): boolean {
  return (
    envelope !== null || Boolean(fields.version || fields.deleted) || set.deleted !== undefined
  );
}

/**
 * The names under which a field is looked for, in turn. After a top-level name comes the field's
 * own, so that a topic with the default names can be read beside one with the user's. A name serves
 * only one field.
 */
export function namesOf(
  field: FieldName,
  fields: Fields,
  source: Source = EVERY_EVENT,
  identify: (path: string) => unknown = (path) => path,
): string[] {
  const own = source.fields[field];
  if (own !== undefined) return own === false ? [] : [own].flat();
  const isTaken = FIELD_NAMES.some((other) => {
    const name = source.fields[other] ?? fields[other];
    return typeof name === 'string' && identify(name) === identify(field);
  });
  return [fields[field] ?? [], isTaken ? [] : field].flat();
}

/** Whether it takes the column `id` for a table's key, unasked. The record's key shows if it is. */
export function assumesKey(fields: Fields, source: Source): boolean {
  return source.envelope !== null && (source.fields.id ?? fields.id) === undefined;
}

/** Every path that a source reads. */
export function pathsOf(fields: Fields, source: Source): string[] {
  const { version, deleted, probability, eligible } = source.fields;
  return [
    ...FIELD_NAMES.flatMap((field) => namesOf(field, fields, source)),
    ...[version, deleted, probability, eligible].filter((path) => typeof path === 'string'),
    ...(assumesKey(fields, source) ? ['$key'] : []),
    ...source.where.map(({ path }) => path),
  ];
}
