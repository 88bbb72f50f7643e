import { tidyName } from '../events/names.js';
import { quote, quoteSome } from '../events/rejection.js';
import type { Fields } from '../events/settings.js';
import type { Unit } from '../experiment/experiment.js';
import { LIMITS } from './limits.js';
import type { NamedFile } from './named-file.js';
import { refuse, type KeyPath } from './problem.js';
import type { RowChunk } from './rows.js';
import type { ExperimentEntry, UnitsFile } from './schema/experiment.js';
import type { UnitTable } from './units.js';

/** A column that says one thing of each unit. */
interface Attribute {
  readonly name: string;
  /** The key that asks for it. */
  readonly path: KeyPath;
  readonly byUnit: (string | undefined)[];
}

/** Each distinct value of one column is a unit, so a file of events serves as well as a list. */
export async function readUnits(
  file: NamedFile,
  settings: UnitsFile,
  entry: ExperimentEntry,
  fields: Fields,
): Promise<UnitTable> {
  const { group, cluster, segments } = attributesOf(settings, entry, file.at);
  const attributes = [group ?? [], cluster ?? [], segments].flat();
  const idNames = settings.column ? [settings.column] : [fields.unit ?? 'unit', 'unit', 'id'];
  const indexes = new Map<string, number>();
  let idName: string | undefined;
  let last: RowChunk | undefined;
  let fault: RowChunk['faults'][number] | undefined;
  let rowCount = 0;

  for await (const chunk of file.chunks([...idNames, ...attributes.map(({ name }) => name)])) {
    last = chunk;
    fault ??= chunk.faults.at(0);
    idName ??= idNames.find((name) => file.find(chunk, name) >= 0);
    if (idName === undefined) continue;
    const idColumn = file.find(chunk, idName);
    const columns = attributes.map(({ name }) => file.find(chunk, name));
    for (const { line, cells } of chunk.rows) {
      const id = tidyName(cells[idColumn] ?? '');
      if (id === '') continue;
      rowCount++;
      const index = indexes.get(id) ?? indexes.size;
      if (index === LIMITS.units) file.refuse(line, `there are more than ${LIMITS.units} units`);
      indexes.set(id, index);
      attributes.forEach(({ name, byUnit }, at) => {
        const value = cells[columns[at]] ? tidyName(cells[columns[at]]) : undefined;
        const known = (byUnit[index] ??= value);
        if (value === undefined || value === known) return;
        file.refuse(
          line,
          `unit ${quote(id)} has two values of ${quote(name)}: ${quoteSome([known ?? '', value])}`,
        );
      });
    }
  }

  // Where units repeat, the file is a log, and a broken line of it loses no unit.
  if (fault && rowCount < 2 * indexes.size + 1) file.refuse(fault.line, fault.message);
  if (last === undefined) file.refuse(null, 'the file is empty');
  if (idName === undefined) {
    const path = [...file.at, 'column'];
    if (settings.column) file.refuseColumn(last.header, settings.column, path);
    refuse(path, `name the column of units; ${file.name} has ${quoteSome(last.header, 20)}`);
  }
  for (const { name, path } of attributes) {
    if (file.find(last, name) < 0) file.refuseColumn(last.header, name, path);
  }
  if (indexes.size === 0) file.refuse(null, `the column ${quote(idName)} holds no units`);

  const units = [...indexes.keys()].map((id, index): Unit => ({
    id,
    ...(group && { group: group.byUnit[index] }),
    ...(cluster && { cluster: cluster.byUnit[index] }),
  }));
  return { units, columns: new Map(segments.map(({ name, byUnit }) => [name, byUnit])) };
}

/** Unless it is named, a column is read only if needed: in a file of events, `group` may be the arm. */
function attributesOf(
  settings: UnitsFile,
  { design, interference, contrasts }: ExperimentEntry,
  at: KeyPath,
): { group?: Attribute; cluster?: Attribute; segments: Attribute[] } {
  const own = (key: 'group' | 'cluster', needed: boolean): Attribute | undefined =>
    (settings[key] ?? needed)
      ? { name: settings[key] ?? key, path: [...at, key], byUnit: [] }
      : undefined;
  return {
    group: own('group', interference.type === 'group'),
    cluster: own('cluster', design.type === 'cluster' || design.type === 'two-stage'),
    segments: contrasts.flatMap(({ segment }, index) => {
      const path = [...at.slice(0, -1), 'contrasts', index, 'segment', 'column'];
      return segment ? [{ name: segment.column, path, byUnit: [] }] : [];
    }),
  };
}
