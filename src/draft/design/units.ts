/** The list of an experiment's units. */
import { tidyName } from '../../events/names.js';
import { quote } from '../../events/rejection.js';
import { groupBy } from '../../experiment/group-by.js';
import type { Column } from '../sample/column.js';
import type { Panel } from '../findings.js';
import { pending, type Inquiry } from '../inquiry.js';
import type { Joins } from './joins.js';

const MOST_LISTED_UNITS = 2000;

/** `rows` are those that have a time. */
export function draftUnits(
  rows: readonly number[],
  joining: Joins,
  { unit, open, whole, unitsFile }: Panel,
  cluster: Column | 'all' | undefined,
  inquiry: Inquiry,
): unknown {
  if (open.unit) return pending('Which units are there, such as [north, south]?');
  if (unit === undefined) {
    inquiry.say(['units'], 'No field names a unit, so the whole market is one.');
    return ['market'];
  }
  const nameOf = unit.reader(tidyName);
  const rowsByUnit = groupBy(rows, nameOf);
  rowsByUnit.delete('');
  const values = `distinct values of ${quote(unit.name)}`;
  if (unitsFile !== null && cluster !== 'all' && (rowsByUnit.size > MOST_LISTED_UNITS || !whole)) {
    inquiry.say(['units'], `The units are the ${values} in the file of events.`);
    return { file: unitsFile, column: unit.name, cluster: cluster?.name };
  }
  inquiry.say(
    ['units'],
    `The units are the ${rowsByUnit.size} ${values}. Add any that have no events yet, and give from to any that joined late.`,
  );
  const clusterOf = (own: readonly number[]): string | undefined => {
    if (typeof cluster !== 'object') return cluster;
    return own.map((row) => tidyName(cluster.text(row))).find(Boolean) ?? 'all';
  };
  const byName = new Intl.Collator('en', { numeric: true });
  return [...rowsByUnit]
    .sort(([a], [b]) => byName.compare(a, b))
    .map(([id, own]) =>
      cluster || joining.has(id) ? { id, cluster: clusterOf(own), from: joining.get(id) } : id,
    );
}
