/** Which column names the units, and which identifies events. */
import { foldName } from '../events/names.js';
import { guessArms } from './arms.js';
import {
  DEFAULT_ARM_NAMES,
  freeColumns,
  holdsTimes,
  isNumber,
  isWhole,
  type Roles,
} from './roles.js';
import { EMPTY, type Column, type Sample } from './sample.js';
import type { Times } from './time.js';
import {
  assignmentsOf,
  isAttribute,
  isConsistent,
  isSimultaneous,
  isSwitch,
  stepsOf,
} from './timeline.js';

/** In a file this short, a unit may appear only once. */
const FEW = 10;
const PLACE_WORD =
  /^(unit|zone|region|city|market|store|shop|area|geo|geohash|hex|h3|cell|district|site|location|branch|hub|station|restaurant|warehouse|cluster)$/;
const PERSON_WORD = /^(id|user|participant|subject|person|patient|customer|driver|account|device)$/;
const EVENT_ID = /^(event|order|trip|ride|transaction|request|message|booking)?(id|uuid)$/;

/** The columns that could name units, in tiers of falling likelihood. */
function unitCandidates(sample: Sample, roles: Roles): Column[][] {
  const free = freeColumns(sample, roles);
  const repeating = free.filter((column) => column.distinct <= Math.max(FEW, 0.6 * column.filled));
  const names = repeating.filter((column) => !column.mostly(isNumber) || column.mostly(isWhole));
  const idLike = (pattern: RegExp): Column[] =>
    names.filter(
      (column) =>
        column.mentions(pattern) &&
        (!column.mostly(isNumber) ||
          column.words.length === 1 ||
          column.mentions(/^(id|no|nr|number|code)$/)),
    );
  const text = names.filter((column) => !column.mostly(isNumber) && !holdsTimes(column));
  return [
    free.filter((column) => column.words.join() === 'unit'),
    idLike(PLACE_WORD),
    idLike(PERSON_WORD),
    text.filter((column) => !column.mostly((value) => DEFAULT_ARM_NAMES.includes(foldName(value)))),
  ].filter((tier) => tier.length > 0);
}

/** The likeliest column under which a unit has one arm at a time; none for a whole market. */
export function chooseUnit(
  sample: Sample,
  roles: Roles,
  times: Times,
  rows: readonly number[],
): Column | undefined {
  const tiers = unitCandidates(sample, roles);
  const { isTreated } = guessArms(rows, roles.treatment, () => undefined);
  const timeOf = (row: number): number =>
    Number.isNaN(times.period(row)) ? times.instant(row) : times.period(row);
  const assignments = assignmentsOf(rows, isTreated, timeOf);
  if (assignments.length === 0 || tiers[0]?.[0].name === 'unit') return tiers.at(0)?.[0];

  /** The runs of one arm that it takes to explain the file: a wrong column takes far more. */
  const runs = (column: Column | undefined): number => {
    const steps = stepsOf(assignments, column);
    if (!isConsistent(steps)) return Infinity;
    return assignments.length - steps.length + steps.filter(isSwitch).length;
  };
  for (const tier of tiers) {
    const ranked = tier.map((column) => ({ column, runs: runs(column) }));
    const [best] = ranked.sort((a, b) => a.runs - b.runs);
    if (best.runs === Infinity) continue;
    // If it only groups the values of another column, those are the units, and it is their cluster.
    const within = tier.filter(
      (column) =>
        column.distinct > best.column.distinct && isAttribute(best.column, column, assignments),
    );
    return within.at(0) ?? best.column;
  }
  if (runs(undefined) < Infinity) return undefined;
  // Whatever its name, a column of numbers that has one row for each period numbers the units.
  const numbersUnits = (column: Column): boolean => {
    const steps = stepsOf(assignments, column);
    return steps.length >= assignments.length / 2 && !steps.some(isSimultaneous);
  };
  const whole = freeColumns(sample, roles).filter((column) => column.mostly(isWhole));
  return whole.find(numbersUnits) ?? tiers.at(0)?.[0];
}

/** An id is safe only if the rows that share one, and an outcome, are copies of each other. */
export function chooseId(sample: Sample, roles: Roles): Column | undefined {
  const free = freeColumns(sample, roles);
  const candidates = free.filter((column) => column.isCalled(EVENT_ID));
  const values = [roles.value ?? [], free.filter((column) => column.mostly(isNumber))].flat();
  return (
    candidates.find((column) => column.words.join() === 'id') ??
    candidates.find((id) => {
      const firstRows = new Map<string, number>();
      return sample.rows.every((row) => {
        if (id.code(row) === EMPTY) return true;
        const key = `${id.code(row)} ${roles.metric?.code(row)}`;
        const first = firstRows.get(key) ?? row;
        firstRows.set(key, first);
        return values.every((column) => column.code(row) === column.code(first));
      });
    })
  );
}
