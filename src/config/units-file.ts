import { quote, quoteSome } from '../events/rejection.js';
import type { Fields } from '../events/settings.js';
import { tidyName } from '../events/values/names.js';
import { isMissing } from '../events/values/number.js';
import { usesClusters } from '../experiment/coins.js';
import type { Unit } from '../experiment/experiment.js';
import { LIMITS } from './limits.js';
import type { NamedFile } from './named-file.js';
import type { Places } from './places.js';
import { refuse, type KeyPath } from './problem.js';
import type { RowChunk } from './rows.js';
import type { ExperimentEntry, UnitsFile } from './schema/experiment.js';
import { SpanColumns } from './span-columns.js';
import { labelKey, type UnitTable } from './units.js';

/** A cell that is empty, a dash, or the end of a code block. */
const NO_UNIT = /^[-–—`]*$/;
const TOTALS = /^(grand )?(totals?|sum|summe|gesamt):?$/i;

/** A column that says one thing of each unit. */
class Attribute {
  readonly byUnit: (string | undefined)[] = [];
  private readonly spellings = new Map<string, string>();

  /** `path` is the key that asks for it. */
  constructor(
    readonly name: string,
    readonly path: KeyPath,
  ) {}

  /** False if the unit already has another value. */
  set(unit: number, cell: string): boolean {
    const key = labelKey(cell);
    const value = cell === '' ? undefined : (this.spellings.get(key) ?? tidyName(cell));
    if (value !== undefined) this.spellings.set(key, value);
    return (this.byUnit[unit] ??= value) === value || value === undefined;
  }

  /** Units that each lack a group, as `NaN` says, do not form one. */
  present(unit: number): string | undefined {
    return isMissing(this.byUnit[unit]) ? undefined : this.byUnit[unit];
  }
}

/** Each distinct value of one column is a unit, so a file of events serves as well as a list. */
export async function readUnits(
  file: NamedFile,
  settings: UnitsFile,
  entry: ExperimentEntry,
  fields: Fields,
  places: Places,
): Promise<UnitTable> {
  const { group, cluster, stratum, segments } = attributesOf(settings, entry, file.at);
  const attributes = [group ?? [], cluster ?? [], stratum ?? [], segments].flat();
  const idNames = settings.column ? [settings.column] : [fields.unit ?? 'unit', 'unit', 'id'];
  const spans = new SpanColumns(file, settings, places);
  const { ids, last, isLog } = await readRows(file, idNames, attributes, spans);

  if (!idNames.some((name) => file.find(last, name) >= 0)) {
    const path = [...file.at, 'column'];
    if (settings.column) file.refuseColumn(last.header, settings.column, path);
    refuse(path, `name the column of units; ${file.name} has ${quoteSome(last.header, 20)}`);
  }
  for (const { name, path } of attributes) {
    if (file.find(last, name) < 0) file.refuseColumn(last.header, name, path);
  }
  if (ids.length === 0) file.refuse(null, 'the file lists no units');

  const spanOf = spans.finish(last, ids, isLog);
  const units = ids.map((id, index): Unit => ({
    id,
    ...(group && { group: group.present(index) }),
    ...(cluster && { cluster: cluster.present(index) }),
    ...(stratum && { stratum: stratum.present(index) }),
    ...spanOf(index),
  }));
  return { units, columns: new Map(segments.map(({ name, byUnit }) => [name, byUnit])) };
}

/** Gives the distinct ids and fills the attributes. Only the last chunk has every JSON column. */
async function readRows(
  file: NamedFile,
  idNames: readonly string[],
  attributes: readonly Attribute[],
  spans: SpanColumns,
): Promise<{ ids: string[]; last: RowChunk; isLog: boolean }> {
  const indexes = new Map<string, number>();
  let idName: string | undefined;
  let last: RowChunk | undefined;
  let fault: RowChunk['faults'][number] | undefined;
  let lastNew: { id: string; line: number } | undefined;
  let rowCount = 0;

  for await (const chunk of file.chunks([...idNames, ...attributes.map(({ name }) => name)])) {
    last = chunk;
    fault ??= chunk.faults.at(0);
    idName ??= idNames.find((name) => file.find(chunk, name) >= 0);
    if (idName === undefined) continue;
    const idColumn = file.find(chunk, idName);
    const columns = attributes.map(({ name }) => file.find(chunk, name));
    const readSpan = spans.readerOf(chunk, idColumn);
    for (const { line, cells } of chunk.rows) {
      const id = tidyName(cells[idColumn] ?? '');
      if (NO_UNIT.test(id)) continue;
      rowCount++;
      const index = indexes.get(id) ?? indexes.size;
      if (index === LIMITS.units) file.refuse(line, `there are more than ${LIMITS.units} units`);
      lastNew = index === indexes.size ? { id, line } : undefined;
      indexes.set(id, index);
      readSpan(index, line, cells);
      attributes.forEach((attribute, at) => {
        const cell = cells[columns[at]] ?? '';
        if (attribute.set(index, cell)) return;
        const both = quoteSome([attribute.byUnit[index] ?? '', cell]);
        file.refuse(line, `unit ${quote(id)} has two values of ${quote(attribute.name)}: ${both}`);
      });
    }
  }

  if (last === undefined) file.refuse(null, 'the file is empty');
  // Where units repeat, the file is a log, and a broken line of it loses no unit.
  const isLog = rowCount > 2 * indexes.size;
  if (fault && !isLog) file.refuse(fault.line, fault.message);
  // A unit that does not exist would dilute every estimate.
  if (lastNew && TOTALS.test(lastNew.id)) {
    const advice = 'delete it, or move it up if it is a unit';
    file.refuse(lastNew.line, `${quote(lastNew.id)} looks like a row of totals: ${advice}`);
  }
  return { ids: [...indexes.keys()], last, isLog };
}

/** Unless it is named, a column is read only if needed: in a file of events, `group` may be the arm. */
function attributesOf(
  settings: UnitsFile,
  { design, interference, contrasts }: ExperimentEntry,
  at: KeyPath,
): { group?: Attribute; cluster?: Attribute; stratum?: Attribute; segments: Attribute[] } {
  const own = (key: 'group' | 'cluster' | 'stratum', needed: boolean): Attribute | undefined =>
    (settings[key] ?? needed) ? new Attribute(settings[key] ?? key, [...at, key]) : undefined;
  return {
    group: own('group', interference.type === 'group'),
    cluster: own('cluster', usesClusters(design)),
    stratum: own('stratum', design.type === 'stratified'),
    segments: (contrasts ?? []).flatMap(({ segment }, index) => {
      const path = [...at.slice(0, -1), 'contrasts', index, 'segment', 'column'];
      return segment ? [new Attribute(segment.column, path)] : [];
    }),
  };
}
