/** Arms that are better balanced than coins would leave them: in blocks of draws, or in strata of units. */
import { logChoose } from '../../experiment/designs/log-math.js';
import { groupBy } from '../../experiment/group-by.js';
import type { Column } from '../sample/column.js';
import { CHANCE, treatedShare, type SampledAssignment } from '../sample/timeline.js';
import { strayingOf } from './chances.js';

/** How often a block may have each arm. */
const REPEATS = [1, 2, 3, 4, 5, 6];

/**
 * The size of the runs in which every coin has each arm equally often, in an order that is random.
 * @param numberOf Counts a period's draw from the first.
 */
export function blockSizeOf(
  tosses: readonly SampledAssignment[],
  coin: Column | undefined,
  numberOf: (time: number) => number,
  arms: number,
): number | undefined {
  const size = REPEATS.map((times) => times * arms).find((each) => {
    const keyOf = ({ row, time }: SampledAssignment): string =>
      `${Math.floor(numberOf(time) / each)} ${coin?.text(row)}`;
    const runs = [...groupBy(tosses, keyOf).values()].filter((run) => run.length === each);
    return commonCount(runs, 1 - 1 / arms) === each - each / arms;
  });
  if (size === undefined) return undefined;
  // A fixed rota is balanced too.
  const firsts = tosses.filter(({ time }) => numberOf(time) % size === 0);
  return strayingOf(firsts, coin) === undefined ? size : undefined;
}

/** The finest of the units' attributes of which each value has the same number treated in each draw. */
export function strataOf(
  draws: readonly SampledAssignment[],
  attributes: readonly Column[],
): { column: Column; treated: number } | undefined {
  for (const column of attributes.toSorted((a, b) => b.distinct - a.distinct)) {
    const strata = [...groupBy(draws, ({ row }) => column.text(row)).values()];
    // A sample may cut a draw short.
    const whole = strata.flatMap((cells) => {
      const byDraw = [...groupBy(cells, ({ time }) => time).values()];
      const size = byDraw.reduce((most, own) => Math.max(most, own.length), 0);
      return byDraw.filter((own) => own.length === size);
    });
    const treated = strata.length > 1 ? commonCount(whole, treatedShare(draws)) : undefined;
    if (treated !== undefined) return { column, treated };
  }
  return undefined;
}

/** The number that each group has treated, if it leaves some in control, and coins would hardly do that. */
function commonCount(groups: readonly SampledAssignment[][], rate: number): number | undefined {
  const counts = groups.map((group) => group.filter((cell) => cell.treated).length);
  const [treated] = counts;
  const isCommon = counts.every((count, at) => count === treated && count < groups[at].length);
  const logChance = groups.reduce(
    (sum, { length }) =>
      sum +
      logChoose(length, treated) +
      treated * Math.log(rate) +
      (length - treated) * Math.log1p(-rate),
    0,
  );
  return isCommon && treated > 0 && logChance < 2 * Math.log(CHANCE) ? treated : undefined;
}
