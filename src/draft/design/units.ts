/** The list of an experiment's units. */
import { quote } from '../../events/rejection.js';
import { tidyName } from '../../events/values/names.js';
import { groupBy } from '../../experiment/group-by.js';
import type { Panel } from '../findings.js';
import { pending, type Inquiry } from '../inquiry.js';
import type { Column } from '../sample/column.js';
import type { DesignGuess } from './design.js';
import type { Joins } from './joins.js';

const MOST_LISTED_UNITS = 2000;

/** `rows` are those that have a time. */
export function draftUnits(
  rows: readonly number[],
  joining: Joins,
  { unit, open, whole, unitsFile }: Panel,
  { cluster, stratum }: DesignGuess,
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
    return { file: unitsFile, column: unit.name, cluster: cluster?.name, stratum: stratum?.name };
  }
  inquiry.say(
    ['units'],
    `The units are the ${rowsByUnit.size} ${values}. Add any that have no events yet, and give from to any that joined late.`,
  );
  const labelOf = (
    column: Column | 'all' | undefined,
    own: readonly number[],
  ): string | undefined =>
    typeof column === 'object'
      ? (own.map((row) => tidyName(column.text(row))).find(Boolean) ?? 'all')
      : column;
  const byName = new Intl.Collator('en', { numeric: true });
  return [...rowsByUnit]
    .sort(([a], [b]) => byName.compare(a, b))
    .map(([id, own]) =>
      cluster || stratum || joining.has(id)
        ? {
            id,
            cluster: labelOf(cluster, own),
            stratum: labelOf(stratum, own),
            from: joining.get(id),
          }
        : id,
    );
}
