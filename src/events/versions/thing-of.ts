/** Reads an event as a version or a deletion of a thing. */
import { versionBefore, type Change } from '../mapping/debezium.js';
import type { Mapping } from '../mapping/mapping.js';
import { Rejection } from '../rejection.js';
import { idOf, present } from '../routing/routed-event.js';
import type { MappedEvent } from '../schema.js';
import { isRounded, ROUNDED } from '../values/number.js';
import { Thing } from './thing.js';
import { HIGHEST_VERSION, LOWEST_VERSION, readVersion } from './version.js';

/** Null for an event that has no id, and so cannot be replaced. */
export function thingOf<R>(
  event: MappedEvent,
  record: R,
  mapping: Mapping<R>,
  change: Change | null,
): Thing | Rejection | null {
  const given = mapping.version(record);
  if (isRounded(given)) return ROUNDED;
  const deleted = (change?.deleted ?? false) || mapping.isDeleted(record);
  const id = idOf(event);
  const version = readVersion(given, mapping.notation);
  if (id === null) {
    const isNew =
      (change === null && version === LOWEST_VERSION) || present(event.treatment) !== null;
    if (isNew && !deleted) return null;
    return new Rejection(
      'missing-id',
      `the event is a version of something, but lacks ${mapping.label('id')}: name its key in fields.id`,
    );
  }
  if (version instanceof Rejection) return version;
  if (change === null) {
    return new Thing(
      id,
      deleted && version === LOWEST_VERSION ? HIGHEST_VERSION : version,
      deleted,
    );
  }
  // Debezium fills in the columns that a deletion lacks: text as empty, and a number as 0.
  if (change.deleted && id === '0') {
    return new Rejection(
      'missing-id',
      `the deletion has only a placeholder for ${mapping.label('id')}: name the table's primary key in fields.id`,
    );
  }
  const own = mapping.source.fields.version ? versionBefore(version, change) : change.version;
  return new Thing(`${change.table}\u001e${id}`, own, deleted);
}
