/**
 * Do the arms follow the outcomes from before their draw? Those are fixed when the coins are
 * tossed, so any split by them into a high and a low side leaves each coin its chance, and the test
 * is exact. For each arm, a coin counts as heads if it gives that to the high side, or not to the low.
 */
import { countOf } from '../../experiment/adjacency.js';
import { bitOf } from '../../experiment/arms.js';
import { isKnown } from '../../experiment/cells.js';
import type { CoinMap } from '../../experiment/coins.js';
import { counted } from '../../experiment/counted.js';
import { numbered } from '../../experiment/memo.js';
import { describePeriod } from '../../experiment/timeline.js';
import { minus } from '../vector.js';
import { isUnsettled, testedArms, type Draw } from './draw.js';
import { Coins, departure, type Evidence, NO_EVIDENCE, weigh } from './evidence.js';
import type { Comparison } from './expectation.js';
import { Alarm, FALSE_ALARMS, type Rule } from './running-check.js';
import type { Setting } from './tracks.js';
import { armWord, notTested, percent, quoted } from './wording.js';

interface Split {
  /** By coin: above 0 for the high side, below 0 for the low side, otherwise neither. */
  sides(comparison: Comparison, coins: CoinMap): Float64Array;
  /** Ends "units whose `name` ...". */
  readonly words: readonly [high: string, low: string];
  readonly advice: string;
}

/** Among fewer coins, thirds would leave out what they have in common, and too much else. */
const FEWEST_FOR_THIRDS = 6;
const MOST_RANKED = 100;

const SPLITS: readonly Split[] = [
  {
    sides: ({ past }, coins) => outerThirds(byCoin(past.level, coins)),
    words: ['is usually high', 'is usually low'],
    advice: 'Look for chances that differ by unit, or for units that are not always eligible.',
  },
  {
    sides: ({ past, expected }, coins) => byCoin(minus(expected, past.level), coins),
    words: ['was expected to be high', 'was expected to be low'],
    advice:
      'Look for chances that follow demand or the time of day, or for coins that are tossed only ' +
      'where a unit is eligible.',
  },
  {
    sides({ past: { scores } }, coins) {
      const sums = byCoin(scores, coins);
      return coins.count >= FEWEST_FOR_THIRDS ? outerThirds(sums) : sums;
    },
    words: ['had just been high', 'had just been low'],
    advice:
      'Look for chances or eligibility that follow demand, for assignments that are filed a period ' +
      'late, or for outcomes that the next draw can still change (periods.cooldown leaves those out).',
  },
];

/** The coins that assign a followed unit, numbered afresh. `of` is by followed unit. */
interface FollowedCoins extends CoinMap {
  /** All the units that those coins assign, ascending, and the coin of each. */
  readonly units: Int32Array;
  readonly ofUnits: Int32Array;
}

export function balance(setting: Setting): Rule<readonly Evidence[]> {
  const { experiment, tracks } = setting;
  const arms = testedArms(experiment);
  const coins = followedCoinsOf(setting);
  const tests = tracks.flatMap((track, at) =>
    SPLITS.flatMap((split) => arms.map((arm) => ({ track, at, split, arm }))),
  );
  return {
    id: 'balance',
    start: tests.map(() => NO_EVIDENCE),
    step(before, { cells: { period }, draw, sightings }) {
      if (draw === null) return before;
      const after = [...before];
      for (const [index, { track, at, split, arm }] of tests.entries()) {
        const comparison = sightings[at]?.current;
        if (!comparison) continue;
        const sides = split.sides(comparison, coins);
        after[index] = weigh(before[index], sidedCoins(draw, arm, coins, sides), period);
        const found = departure(after[index], FALSE_ALARMS.balance / tests.length);
        if (found === null) continue;
        const { side, since, heads, expected, count } = found;
        const [favoured, other] = side === 'many' ? split.words : split.words.toReversed();
        const share = (part: number): string =>
          percent(side === 'many' ? part : count - part, count);
        const name = `${track.isDenominator ? 'denominator of ' : ''}${quoted(track.metric.id)}`;
        const [gave, withheld] = experiment.arms?.named
          ? [`gave the ${armWord(experiment, arm)} arm to`, 'another to']
          : ['treated', 'left in control'];
        return new Alarm(
          'failed',
          `The arms follow earlier outcomes, as of ${describePeriod(experiment, period)}. Since ${describePeriod(experiment, since)}, ` +
            `${share(heads)} of ${counted(count, 'coin')} ${gave} units whose ${name} ${favoured}, ` +
            `or ${withheld} those where it ${other}; the design expects ${share(expected)}. ` +
            `${split.advice} The estimates need the chances in \`design\` to hold for every cell: if they vary, declare \`design.type: logged\` or \`fields.eligible\`.`,
        );
      }
      return after;
    },
    describe: (all) =>
      all.some(({ count }) => count > 0)
        ? { status: 'ok', message: 'No sign that the arms follow earlier outcomes.' }
        : notTested('no draw has had earlier outcomes to be compared with.', 'yet'),
  };
}

function followedCoinsOf({ coins, followed }: Setting): FollowedCoins {
  const of = numbered(Array.from(followed, (unit) => coins.of[unit]));
  const numbers = new Int32Array(coins.count).fill(-1);
  followed.forEach((unit, at) => (numbers[coins.of[unit]] = of[at]));
  const units = Int32Array.from(coins.of.keys()).filter((unit) => numbers[coins.of[unit]] >= 0);
  return { of, count: countOf(of), units, ofUnits: units.map((unit) => numbers[coins.of[unit]]) };
}

function sidedCoins(
  draw: Draw,
  arm: number,
  { units, ofUnits }: FollowedCoins,
  sides: Float64Array,
): Coins {
  const [arms, chances] = [draw.arms, draw.chances[arm]];
  const coins = new Coins();
  for (let at = 0; at < units.length; at++) {
    const unit = units[at];
    const side = sides[ofUnits[at]];
    if (!isKnown(arms[unit]) || !isUnsettled(chances[unit])) continue;
    const result = Number(arms[unit] === bitOf(arm));
    if (side > 0) coins.add(result, chances[unit]);
    else if (side < 0) coins.add(1 - result, 1 - chances[unit]);
  }
  return coins;
}

/** The sums over each coin's units; NaN where none has a value. */
function byCoin(values: Float64Array, { of, count }: CoinMap): Float64Array {
  if (count === values.length) return values;
  const sums = new Float64Array(count).fill(NaN);
  for (let unit = 0; unit < values.length; unit++) {
    if (!Number.isNaN(values[unit])) sums[of[unit]] = (sums[of[unit]] || 0) + values[unit];
  }
  return sums;
}

/** 1 for about the highest third of the values, -1 for the lowest, and 0 for the rest. */
function outerThirds(values: Float64Array): Float64Array {
  const stride = Math.ceil(values.length / MOST_RANKED);
  const sample = new Float64Array(Math.min(values.length, MOST_RANKED));
  let count = 0;
  for (let at = 0; at < values.length; at += stride) {
    if (!Number.isNaN(values[at])) sample[count++] = values[at];
  }
  const ranked = sample.subarray(0, count).sort();
  const third = Math.floor((ranked.length - 1) / 3);
  const [low, high] = [ranked[third], ranked[ranked.length - 1 - third]];
  const sides = new Float64Array(values.length);
  for (let at = 0; at < sides.length; at++) {
    const value = values[at];
    sides[at] = Number(value >= high && value > low) - Number(value <= low && value < high);
  }
  return sides;
}
