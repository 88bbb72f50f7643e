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
  type Assignment,
} from '../sample/timeline.js';
import { hasTwoValues, toNumber } from '../sample/values.js';

export const CHANCE_WORD = /^(prob|probability|propensity|pscore|chance)$/;
export const ELIGIBILITY_WORD = /^(avail|available|availability|eligible|eligibility|ineligible)$/;
/** In standard errors. Coins stray this far about once in 100,000 samples. */
const TOO_FAR = 4.5;

export interface Logged {
  readonly column: Column;
  /** The chance of treatment from each period in which it changes. */
  readonly ramp: readonly { from: number; value: number }[];
}

/** The chances that a column gives, or else why no design has them. Undefined without such a column. */
export function loggedChances(
  cells: readonly Assignment[],
  others: readonly Column[],
): Logged | string | undefined {
  const isChance = (value: string): boolean => toNumber(value) >= 0 && toNumber(value) <= 1;
  const column = others.find(
    (each) =>
      (each.mentions(CHANCE_WORD) || each.isCalled(/^(p|ps|ptreat)$/)) && each.mostly(isChance),
  );
  if (column === undefined) return undefined;
  const numberOf = column.reader(toNumber);
  const known = cells.filter(({ row }) => Number.isFinite(numberOf(row)));
  if (known.length < cells.length / 2) return undefined;

  // The column has the chance of treatment, or of the arm that was given.
  const readings = [false, true].map((ofGiven) => ({ row, treated }: Assignment) => {
    const chance = ofGiven && !treated ? 1 - numberOf(row) : numberOf(row);
    return Number(chance.toFixed(6));
  });
  const periods = [...groupBy(known, ({ time }) => time).values()];
  const ramps = readings
    .filter((read) => periods.every((own) => own.every((cell) => read(cell) === read(own[0]))))
    .filter((read) => isCalibrated(known, read))
    .map((read) =>
      periods
        .map(([cell]) => ({ from: cell.time, value: read(cell) }))
        .filter(({ value }, index, all) => value !== all[index - 1]?.value),
    )
    .sort((a, b) => a.length - b.length);
  if (ramps.length > 0) return { column, ramp: ramps[0] };
  // A predicted chance of a sale, say, has nothing to do with the arms.
  const isPlainlyNamed =
    column.leaf.length === 1 || column.mentions(/^(treat.*|rand.*|assign.*|arm|a|score)$/);
  const differs = periods.some((own) =>
    own.some(({ row }) => numberOf(row) !== numberOf(own[0].row)),
  );
  if (!differs || !(isPlainlyNamed || predictsArms(known, readings[0]))) return undefined;
  return `${quote(column.name)} gives units different chances of treatment in one period. If each unit tosses its own coin, the design is { type: logged }, with fields: { probability: ${column.name} } added to the draft.`;
}

function isCalibrated(
  cells: readonly Assignment[],
  chanceOf: (cell: Assignment) => number,
): boolean {
  let [excess, variance] = [0, 0];
  for (const cell of cells) {
    excess += Number(cell.treated) - chanceOf(cell);
    variance += chanceOf(cell) * (1 - chanceOf(cell));
  }
  // Clusters and held draws share coins, so a tenth is forgiven.
  return Math.abs(excess) <= TOO_FAR * Math.sqrt(variance) + 0.1 * cells.length;
}

function predictsArms(
  cells: readonly Assignment[],
  chanceOf: (cell: Assignment) => number,
): boolean {
  const sorted = cells.toSorted((a, b) => chanceOf(a) - chanceOf(b));
  const half = sorted.length >> 1;
  return areUneven([sorted.slice(0, half), sorted.slice(half)]);
}

/** Why no design has these cells, if a column marks some in which no coin was tossed. */
export function ineligibility(
  cells: readonly Assignment[],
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
  tosses: readonly Assignment[],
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
  tosses: readonly Assignment[],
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
function areUneven(groups: readonly (readonly Assignment[])[]): boolean {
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
