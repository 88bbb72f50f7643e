/** Which field names the unit. */
import { tidyName } from '../../events/values/names.js';
import { determines, keyOf, type Column } from '../sample/column.js';
import {
  isAttribute,
  isConsistent,
  isSimultaneous,
  isSwitch,
  stepsOf,
  type SampledAssignment,
} from '../sample/timeline.js';
import {
  holdsTimes,
  isFlag,
  isNumber,
  isPlumbing,
  isRecordPart,
  isWhole,
} from '../sample/values.js';

/** In a file this short, a unit may appear only once. */
const FEW = 10;
const PLACE_WORD =
  /^(unit|zone|region|city|market|store|shop|area|geo|geohash|hex|h3|cell|district|site|location|branch|hub|station|restaurant|warehouse|cluster|county|country)$/;
const PERSON_WORD =
  /^(id|user|userid|participant|subject|person|patient|customer|driver|account|device)$/;
const NOT_A_UNIT = /^(cetype|cesource|type|status|currency|event|kind)$/;

/** Whether a column that has each value about once names something that other events name too. */
type Recurs = (column: Column) => boolean;

/** The columns that could name units, in tiers of falling likelihood. The last is of any text. */
function candidates(free: readonly Column[], recurs: Recurs): Column[][] {
  const names = free.filter(
    (column) =>
      (column.distinct <= Math.max(FEW, 0.6 * column.filled) || recurs(column)) &&
      column.filled >= 0.5 * column.rows.length &&
      (!column.mostly(isNumber) || column.mostly(isWhole)) &&
      !holdsTimes(column),
  );
  const idLike = (pattern: RegExp): Column[] =>
    names.filter(
      (column) =>
        column.mentions(pattern) &&
        !column.isCalled(/^(ce|message|event|experiment|variation)id$/) &&
        (!column.mostly(isNumber) ||
          column.leaf.length === 1 ||
          column.mentions(/^(id|no|nr|number|code)$/)),
    );
  const text = names.filter(
    (column) =>
      column.distinct > 1 &&
      (!column.mostly(isNumber) || column.name === '$key') &&
      !column.mostly(isFlag) &&
      !column.isCalled(NOT_A_UNIT) &&
      !isPlumbing(column),
  );
  const tiers = [
    free.filter((column) => column.words.join() === 'unit'),
    idLike(PLACE_WORD),
    idLike(PERSON_WORD),
    text,
  ];
  return tiers.map((tier) => tier.sort((a, b) => +isRecordPart(a) - +isRecordPart(b)));
}

/** The likeliest column under which a unit has one arm at a time; none for a whole market. */
export function unitOfAssignments(
  free: readonly Column[],
  assignments: readonly SampledAssignment[],
  recurs: Recurs,
): Column | undefined {
  const tiers = candidates(free, recurs);
  /** The runs of one arm that it takes to explain the file: a wrong column takes far more. */
  const runs = (column: Column | undefined): number => {
    const steps = stepsOf(assignments, column);
    if (!isConsistent(steps)) return Infinity;
    return assignments.length - steps.length + steps.filter(isSwitch).length;
  };
  /** Whatever its name, a column that has one row for each time and value lays out a panel. */
  const laysOutPanel = (column: Column): boolean => {
    const steps = stepsOf(assignments, column);
    const times = new Set(assignments.map(({ time }) => time)).size;
    const isShared = times < 0.9 * assignments.length;
    return isShared && steps.length >= assignments.length / 2 && !steps.some(isSimultaneous);
  };
  const asOneMarket = runs(undefined);
  // A page or a price that goes with the arm is another name for it.
  const restatesArm = (column: Column): boolean =>
    asOneMarket < Infinity && column.distinct === 2 && !stepsOf(assignments, column).some(isSwitch);
  tiers.push((tiers.pop() ?? []).filter((column) => !restatesArm(column)));
  for (const tier of tiers) {
    const [best] = tier
      .map((column) => ({ column, runs: runs(column) }))
      .sort((a, b) => a.runs - b.runs);
    if (best === undefined || best.runs === Infinity) continue;
    // Orders of one market also have a way of payment, which is no unit.
    const isAnyText = tier === tiers.at(-1);
    if (isAnyText && asOneMarket < best.runs / 1.5 && !laysOutPanel(best.column)) continue;
    // If it only groups the values of another column, those are the units, and it is their cluster.
    const within = tier.filter(
      (column) =>
        column.distinct > best.column.distinct && isAttribute(best.column, column, assignments),
    );
    return within.at(0) ?? best.column;
  }
  if (asOneMarket < Infinity) return undefined;
  return free.filter((column) => column.mostly(isWhole)).find(laysOutPanel) ?? tiers.flat().at(0);
}

/**
 * For events without arms: one column if the choice is plain, none for a whole market, and
 * otherwise `unsure` with those that it could be. `time` is the column of periods or times.
 */
export function unitOfHistory(
  free: readonly Column[],
  time: Column | undefined,
): { columns: readonly Column[]; unsure: boolean } {
  const [own, places, people, text] = candidates(free, () => false);
  const isKey = (column: Column): boolean =>
    time !== undefined &&
    time.distinct < 0.9 * time.rows.length &&
    column.distinct <= time.rows.length / 2 &&
    new Set(time.rows.map((row) => keyOf([column, time], row))).size >= 0.99 * time.rows.length;
  const named = [own, places, people].find((tier) => tier.length > 0);
  const whole = free.filter((column) => column.mostly(isWhole));
  const keys = [named ?? [], text, whole].map((tier) => tier.filter(isKey));
  const likely = [own, ...keys, named ?? []].find((tier) => tier.length > 0);
  if (likely === undefined) {
    const isSeries = time !== undefined && text.length === 0 && time.distinct >= 0.9 * time.filled;
    const columns = text.length > 0 ? text : whole;
    return isSeries || columns.length === 0
      ? { columns: [], unsure: false }
      : { columns, unsure: true };
  }
  // A code and a name for the same units are no choice, and nor are a zone and its city.
  const finest = likely
    .toSorted((a, b) => a.distinct - b.distinct)
    .find(
      (column) =>
        determines([column], likely, column.rows) ||
        (likely === keys[2] && column.distinct * (time?.distinct ?? 0) <= 1.1 * column.rows.length),
    );
  return finest ? { columns: [finest], unsure: false } : { columns: likely, unsure: true };
}

/** The columns whose values are mostly these units, best first. Several only if nothing tells them apart. */
export function columnsNaming(units: Column, free: readonly Column[]): Column[] {
  const known = new Set(units.values.map(tidyName));
  const shareKnown = (column: Column): number => {
    let rows = 0;
    for (const [value, count] of column.tally) if (known.has(tidyName(value))) rows += count;
    return rows / column.rows.length;
  };
  const same = free.find(({ name }) => name === units.name);
  if (same && shareKnown(same) > 0) return [same];
  const matching = free.filter((column) => shareKnown(column) >= 0.5);
  const shared = units.leaf.filter((word) => word !== 'id');
  const tiers = [
    matching.filter((column) => column.leaf.join() === units.leaf.join()),
    // Small numbers, such as quantities, match numbered units by chance.
    matching.filter(
      (column) =>
        !column.mostly(isNumber) ||
        column.name === '$key' ||
        column.mentions(PLACE_WORD) ||
        column.leaf.some((word) => shared.includes(word)),
    ),
    same ? [same] : [],
  ];
  const best = tiers.find((tier) => tier.length > 0) ?? [];
  const [first] = best.sort((a, b) => +isRecordPart(a) - +isRecordPart(b));
  return best.filter(
    (column) => column === first || first.rows.some((row) => column.text(row) !== first.text(row)),
  );
}
