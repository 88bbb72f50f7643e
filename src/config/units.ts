import { quote, quoteSome } from '../events/rejection.js';
import { NameIndex, tidyName } from '../events/values/names.js';
import type { Unit } from '../experiment/experiment.js';
import { placed } from './periods.js';
import { spanOf, type Places } from './places.js';
import { refuse, refuseRepeatedIds, type KeyPath } from './problem.js';
import type { ExperimentEntry } from './schema/experiment.js';

/** An experiment's units, with the columns that its segments may name. */
export interface UnitTable {
  readonly units: readonly Unit[];
  /** By the name that the configuration gives the column, then by unit. */
  readonly columns: ReadonlyMap<string, readonly (string | undefined)[]>;
}

export function listedUnits(entry: ExperimentEntry, at: KeyPath, places: Places): UnitTable {
  if (!Array.isArray(entry.units)) refuseFile([...at, 'units']);
  const units = entry.units.map((unit, index): Unit => {
    if (typeof unit === 'string') return { id: tidyName(unit) };
    const { from, until, ...labels } = unit;
    const path = [...at, 'units', index];
    const [joins, leaves] = Object.entries({ from, until }).map(([key, place]) =>
      place === undefined ? undefined : placed(places.position(place), [...path, key]),
    );
    const span = placed(spanOf(joins, leaves), [...path, 'until']);
    return { ...labels, id: tidyName(unit.id), ...span };
  });
  refuseRepeatedIds(units, [...at, 'units']);
  const keys = ['id', 'group', 'cluster', 'stratum'] as const;
  return { units, columns: new Map(keys.map((key) => [key, units.map((unit) => unit[key])])) };
}

/**
 * What two spellings of a group, cluster or segment value share. `Centre` and `CENTRE.` are one
 * word, but letter case may be all that tells two codes apart.
 */
export function labelKey(label: string): string {
  const text = tidyName(label.normalize('NFKC'));
  const isWords = /^\p{L}[\p{L} '-]{3,}\.?$/u.test(text);
  const isCode = /\p{Ll}/u.test(text) && /\p{L}\p{Lu}/u.test(text);
  return isWords && !isCode ? text.toLowerCase().replace(/\.$/, '') : text;
}

export function refuseFile(path: KeyPath): never {
  refuse([...path, 'file'], 'parseConfig reads no files: use loadConfig');
}

/** Finds units as events do, so that `7.0` is the unit 7. */
export function indexUnits(units: readonly Unit[]): NameIndex<number> {
  return new NameIndex(
    units.map((unit, index) => [unit.id, index]),
    tidyName,
  );
}

export function describeUnknownUnit(id: string, units: readonly Unit[]): string {
  const ids = units.map((unit) => unit.id);
  return `unknown unit ${quote(id)}; the units are ${quoteSome(ids, 5)}`;
}

export function listedEdges(
  pairs: readonly (readonly string[])[],
  units: readonly Unit[],
  path: KeyPath,
): Int32Array {
  const indexes = indexUnits(units);
  const edges = new Int32Array(2 * pairs.length);
  pairs.forEach((pair, row) => {
    pair.forEach((id, end) => {
      edges[2 * row + end] =
        indexes.find(id) ?? refuse([...path, row, end], describeUnknownUnit(id, units));
    });
  });
  return edges;
}

/** Refuses units that lack the group, cluster or stratum that the setting at `path` depends on. */
export function requireOfEveryUnit(
  key: 'group' | 'cluster' | 'stratum',
  units: readonly Unit[],
  path: KeyPath,
): void {
  const lacking = units.filter((unit) => unit[key] === undefined).map((unit) => unit.id);
  if (lacking.length === 0) return;
  refuse(
    path,
    `every unit needs a ${key}, and there is none for ${quoteSome(lacking, 3)}: ` +
      `list units as { id, ${key} }, or name the units file's column in units.${key}`,
  );
}
