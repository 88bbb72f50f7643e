/** What the events say of each cell's chance of treatment, in a column of their own or by their arms. */
import { quote } from '../../events/rejection.js';
import { groupBy } from '../../experiment/group-by.js';
import type { Column } from '../sample/column.js';
import {
  agreement,
  CHANCE,
  excessSwitches,
  stepsOf,
  treatedShare,
  type SampledAssignment,
} from '../sample/timeline.js';
import { hasTwoValues, isFlag, isTrue, toNumber } from '../sample/values.js';
import type { SeveralArms } from './arms.js';

export const CHANCE_WORD = /^(prob|probability|propensity|pscore|chance)$/;
export const ELIGIBILITY_WORD = /^(avail|available|availability|eligible|eligibility|ineligible)$/;
/** In standard errors. Coins stray this far about once in 100,000 samples. */
const TOO_FAR = 4.5;

/** One number, or one for each arm after control. */
export type Chance = number | Record<string, number>;

export interface Logged {
  readonly column: Column;
  /** From each period in which it changes. Absent if units have different chances in one period. */
  readonly ramp?: readonly { from: number; value: Chance }[];
  /** For such chances: whose the column gives, if only one reading fits the arms. */
  readonly of?: 'treated' | 'given';
}

type ChanceReader = (cell: SampledAssignment) => number;

/** Undefined without a column of chances. */
export function guessLoggedChances(
  cells: readonly SampledAssignment[],
  others: readonly Column[],
  several: SeveralArms | undefined,
): Logged | undefined {
  const isChance = (value: string): boolean => toNumber(value) >= 0 && toNumber(value) <= 1;
  const column = others.find(
    (each) =>
      (each.mentions(CHANCE_WORD) || each.isCalled(/^(p|ps|ptreat)$/)) && each.mostly(isChance),
  );
  if (column === undefined) return undefined;
  const numberOf = column.reader(toNumber);
  const known = cells.filter(({ row }) => Number.isFinite(numberOf(row)));
  if (known.length < cells.length / 2) return undefined;
  if (several) return ofSeveralArms(known, column, several);

  // The column has the chance of treatment, or of the arm that was given.
  const readings = [false, true].map((ofGiven): ChanceReader => ({ row, treated }) => {
    const chance = ofGiven && !treated ? 1 - numberOf(row) : numberOf(row);
    return Number(chance.toFixed(6));
  });
  const periods = [...groupBy(known, ({ time }) => time).values()];
  const ramps = readings
    .filter((read) => periods.every((own) => own.every((cell) => read(cell) === read(own[0]))))
    // Clusters and held draws share coins, so a tenth is forgiven.
    .filter((read) => isCalibrated(known, read, 0.1))
    .map((read) =>
      periods
        .map(([cell]) => ({ from: cell.time, value: read(cell) }))
        .filter(({ value }, index, all) => value !== all[index - 1]?.value),
    )
    .sort((a, b) => a.length - b.length);
  if (ramps.length > 0) return { column, ramp: ramps[0] };
  const differs = periods.some((own) =>
    own.some(({ row }) => numberOf(row) !== numberOf(own[0].row)),
  );
  if (!differs || !(isPlainlyNamed(column) || predictsArms(known, readings[0]))) return undefined;
  const [ofTreated, ofGiven] = readings.map((read) =>
    [...groupBy(known, (cell) => Math.floor(4 * read(cell))).values()].every((alike) =>
      isCalibrated(alike, read),
    ),
  );
  return { column, ...(ofTreated !== ofGiven && { of: ofTreated ? 'treated' : 'given' }) };
}

/** A predicted chance of a sale, say, has nothing to do with the arms. */
function isPlainlyNamed(column: Column): boolean {
  return column.leaf.length === 1 || column.mentions(/^(treat.*|rand.*|assign.*|arm|a|score)$/);
}

/** If the column has the chance p of the arm that was given, then 1 / p has the number of arms for its mean. */
function ofSeveralArms(
  cells: readonly SampledAssignment[],
  column: Column,
  { names, nameOf }: SeveralArms,
): Logged | undefined {
  const numberOf = column.reader(toNumber);
  const weights = cells.map(({ row }) => 1 / numberOf(row)).filter((weight) => weight !== 1);
  const excess = weights.reduce((sum, weight) => sum + weight - (names.length + 1), 0);
  const squares = weights.reduce((sum, weight) => sum + (weight - (names.length + 1)) ** 2, 0);
  const fits = Math.abs(excess) <= TOO_FAR * Math.sqrt(squares) + 0.1 * weights.length;
  if (!(fits && squares < Infinity)) return isPlainlyNamed(column) ? { column } : undefined;
  const byArm = groupBy(cells, ({ row }) => nameOf(row));
  const chances = names.map((name) => [
    ...new Set(byArm.get(name)?.map(({ row }) => numberOf(row))),
  ]);
  if (chances.some(({ length }) => length !== 1)) return { column, of: 'given' };
  const value = Object.fromEntries(names.map((name, at) => [name, chances[at][0]]));
  return { column, ramp: [{ from: cells[0].time, value }] };
}

/** `forgiven` is a share of the cells. */
function isCalibrated(
  cells: readonly SampledAssignment[],
  chanceOf: ChanceReader,
  forgiven = 0,
): boolean {
  let [excess, variance] = [0, 0];
  for (const cell of cells) {
    excess += Number(cell.treated) - chanceOf(cell);
    variance += chanceOf(cell) * (1 - chanceOf(cell));
  }
  return Math.abs(excess) <= TOO_FAR * Math.sqrt(variance) + forgiven * cells.length;
}

/** Advice on chances that differ within a period. */
export function howToDeclare({ column, ramp }: Logged): string | undefined {
  if (ramp) return undefined;
  return `${quote(column.name)} gives units different chances of treatment in one period. If each unit tosses its own coin, the design is { type: logged }, with fields: { probability: ${column.name} }. Add of: given if that is the chance of the arm that was given.`;
}

/** A column of flags that is named for it, and false only where no unit is treated. */
export function eligibilityIn(
  cells: readonly SampledAssignment[],
  others: readonly Column[],
): Column | undefined {
  return others.find((column) => {
    const isNamed = column.mentions(ELIGIBILITY_WORD) && !column.mentions(/^(ineligible|not|un)$/);
    if (!isNamed || !hasTwoValues(column) || !column.mostly(isFlag)) return false;
    const barred = cells.filter(({ row }) => column.text(row) !== '' && !isTrue(column.text(row)));
    return barred.length > 0 && treatedShare(barred) === 0;
  });
}

function predictsArms(cells: readonly SampledAssignment[], chanceOf: ChanceReader): boolean {
  const sorted = cells.toSorted((a, b) => chanceOf(a) - chanceOf(b));
  const half = sorted.length >> 1;
  return areUneven([sorted.slice(0, half), sorted.slice(half)]);
}

/** Why no design has these cells, if a column marks some in which no coin was tossed. */
export function ineligibility(
  cells: readonly SampledAssignment[],
  others: readonly Column[],
): string | undefined {
  for (const column of others.filter(hasTwoValues)) {
    const groups = [...groupBy(cells, ({ row }) => column.text(row))].filter(
      ([value]) => value !== '',
    );
    const [barred] = groups.filter(([, own]) => treatedShare(own) === 0);
    const [drawn] = groups.map(([, own]) => treatedShare(own)).filter((p) => p > 0 && p < 1);
    if (barred === undefined || drawn === undefined) continue;
    const isNamed = column.mentions(ELIGIBILITY_WORD);
    // A column that follows the treatment, such as whether a message was opened, is true only under it.
    if (!isNamed && ((1 - drawn) ** barred[1].length > CHANCE ** 2 || drawn > 0.9)) continue;
    return `No unit is treated where ${quote(column.name)} is ${quote(barred[0])}, so coins are tossed only for the eligible. The estimates are wrong unless the draft gets fields: { eligible: ${column.name} }, which must be false for the others.`;
  }
  return undefined;
}

/** How the arms stray from coins with one chance, if they do. `tosses` has one assignment for each coin. */
export function strayingOf(
  tosses: readonly SampledAssignment[],
  coin: Column | undefined,
): string | undefined {
  const share = treatedShare(tosses);
  const steps = stepsOf(tosses, coin);
  const times = [...new Set(tosses.map(({ time }) => time))];
  if (tosses.length >= 20 && (share === 0 || share === 1)) {
    return `${share === 1 ? 'Every' : 'No'} unit is treated, so there is nothing to compare.`;
  }
  const excess = excessSwitches(steps, share);
  const goesBack = steps.some(([before, after]) => before.treated && !after.treated);
  if (excess < -3 && !goesBack) {
    return 'Units join the treatment and never leave it. That is not a series of draws, and no design here fits it.';
  }
  if (excess > TOO_FAR) {
    return 'Arms switch far more often than coins would make them, as when they alternate, are balanced in blocks, or are sent only when they change. Of those, only blocks in random order can be declared, as { type: blocks, size: 2 }, counted from the first period.';
  }
  if (
    excess > -TOO_FAR * 2 &&
    areUneven([...groupBy(tosses, ({ row }) => coin?.text(row)).values()])
  ) {
    return "Some units are treated far more often than others. That needs { type: logged }, and each assignment's chance in fields.probability.";
  }
  if (excess < -TOO_FAR) {
    return 'Arms switch far less often than coins would make them: draws may be held, or ramped, or not be random.';
  }
  const quarterOf = new Map(
    times.map((time, index) => [time, Math.floor((4 * index) / times.length)]),
  );
  if (areUneven([...groupBy(tosses, ({ time }) => quarterOf.get(time)).values()])) {
    return 'The share of treated units changes over time. For a ramp, the probability is a list of { from, value }.';
  }
  return undefined;
}

/** Names two that always share an arm, if coins of their own would hardly have. */
export function twinsIn(
  tosses: readonly SampledAssignment[],
  coin: Column | undefined,
): string | undefined {
  const histories = [...groupBy(tosses, ({ row }) => coin?.text(row))];
  const agree = agreement(treatedShare(tosses));
  const pairs = (histories.length * (histories.length - 1)) / 2;
  const alike = groupBy(
    histories.filter(([, own]) => pairs * agree ** own.length < 10 * CHANCE),
    ([, own]) => own.map(({ time, treated }) => `${time} ${treated}`).join(),
  );
  const twins = [...alike.values()].find((group) => group.length > 1);
  return (
    twins &&
    `${quote(twins[0][0])} and ${quote(twins[1][0])} always have the same arm. If they share a coin, the type is cluster, and each unit needs its cluster.`
  );
}

/** Whether the groups' shares of treated differ by more than chance, by Pearson's test. */
function areUneven(groups: readonly (readonly SampledAssignment[])[]): boolean {
  const share = treatedShare(groups.flat());
  const freedom = groups.length - 1;
  const statistic = groups.reduce(
    (sum, own) => sum + (own.length * (treatedShare(own) - share) ** 2) / (share * (1 - share)),
    0,
  );
  // Wilson and Hilferty's cube root is close to normal.
  const spread = 2 / (9 * freedom);
  return (Math.cbrt(statistic / freedom) - (1 - spread)) / Math.sqrt(spread) > TOO_FAR;
}
