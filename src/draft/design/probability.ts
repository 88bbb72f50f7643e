/** The round chances that the arms' shares point to. */
import { treatedShare, type SampledAssignment } from '../sample/timeline.js';
import type { SeveralArms } from './arms.js';
import type { Chance } from './chances.js';

const ROUND_PROBABILITIES = [
  0.05,
  0.1,
  0.2,
  0.25,
  0.3,
  1 / 3,
  0.4,
  0.5,
  0.6,
  2 / 3,
  0.7,
  0.75,
  0.8,
  0.9,
  0.95,
];
/** The logarithm of how much commoner a fair coin is taken to be than any one other. */
const FAIR_ODDS = Math.log(10);

/** `tosses` has one assignment for each coin. Undefined if they do not show the chances. */
export function roundChance(
  tosses: readonly SampledAssignment[],
  several: SeveralArms | undefined,
): Chance | undefined {
  if (!several) return roundProbability(treatedShare(tosses), tosses.length, 0.5);
  const fair = 1 / (several.names.length + 1);
  const chances = sharesOf(tosses, several).map((share) =>
    roundProbability(share, tosses.length, fair),
  );
  return chances.every((each) => each !== undefined) ? byName(several, chances) : undefined;
}

/** A fixed number of treated units, divided as the arms' shares are. */
export function dividedTotal(
  treated: number,
  draws: readonly SampledAssignment[],
  several: SeveralArms | undefined,
): Chance {
  if (!several) return treated;
  const all = treatedShare(draws);
  return byName(
    several,
    sharesOf(draws, several).map((share) => Math.round((treated * share) / all)),
  );
}

function sharesOf(cells: readonly SampledAssignment[], { names, nameOf }: SeveralArms): number[] {
  return names.map((name) => cells.filter(({ row }) => nameOf(row) === name).length / cells.length);
}

function byName({ names }: SeveralArms, values: readonly number[]): Record<string, number> {
  return Object.fromEntries(names.map((name, at) => [name, values[at]]));
}

/** The only round probability that could well have given this share; or the fair one, unless another is far likelier. */
function roundProbability(share: number, coins: number, fair: number): number | undefined {
  const error = (value: number): number =>
    Math.abs(value - share) / Math.sqrt((value * (1 - value)) / coins);
  const fitting = [...new Set([...ROUND_PROBABILITIES, fair])].filter((value) => error(value) < 3);
  if (fitting.length === 1) return fitting[0];
  const overFair = (value: number): number =>
    coins * (share * Math.log(value / fair) + (1 - share) * Math.log((1 - value) / (1 - fair)));
  const isFair = fitting.includes(fair) && fitting.every((value) => overFair(value) < FAIR_ODDS);
  return isFair ? fair : undefined;
}
