/** The number of periods after which outcomes tend to repeat: a day, or a week of daily periods. */
import { DAY } from '../../experiment/durations.js';

/** A week of days, and a day of periods from 6 hours down to 5 minutes. */
const CANDIDATES = [4, 6, 7, 8, 12, 24, 48, 72, 96, 144, 288];
const LONGEST = CANDIDATES[CANDIDATES.length - 1];
const MOST_RECENT = 32;

export interface Cycle {
  readonly periods: number | null;
  /** Null when the length of a period settles the cycle. */
  readonly search: Search | null;
}

interface Search {
  /**
   * The mean over units in the last periods, oldest first, without holes. Only `recent` is copied
   * in every period, so checkpoints share the rest.
   */
  readonly older: readonly number[];
  readonly recent: readonly number[];
  readonly newest: number;
  /** By candidate: the squared errors of repeating it, and of half a cycle's shift; their number. */
  readonly repeated: readonly number[];
  readonly shifted: readonly number[];
  readonly counts: readonly number[];
}

const NO_MEANS: Pick<Search, 'older' | 'recent'> = { older: [], recent: [] };

export function newCycle(periodLength: number | null): Cycle {
  if (periodLength === null) {
    const zeros = CANDIDATES.map(() => 0);
    const scores = { repeated: zeros, shifted: zeros, counts: zeros };
    return { periods: null, search: { ...NO_MEANS, newest: -Infinity, ...scores } };
  }
  // The fewest whole days that are a whole number of periods, and more than one.
  const days = [1, 7, 2, 3, 5].find(
    (n) => (n * DAY) % periodLength === 0 && n * DAY > periodLength,
  );
  return { periods: days ? (days * DAY) / periodLength : null, search: null };
}

/** Numbered periods have no clock, so their cycle is the candidate that has repeated best so far. */
export function withMean(cycle: Cycle, period: number, mean: number): Cycle {
  const { search } = cycle;
  if (!search) return cycle;
  const { older, recent } = period === search.newest + 1 ? search : NO_MEANS;
  const past = older.concat(recent);
  const error = (back: number): number => (mean - past[past.length - back]) ** 2;
  const plus = (sums: readonly number[], term: (length: number) => number): number[] =>
    sums.map((sum, at) => (CANDIDATES[at] > past.length ? sum : sum + term(CANDIDATES[at])));
  const repeated = plus(search.repeated, error);
  const shifted = plus(search.shifted, (length) => error(length >> 1));
  const counts = plus(search.counts, () => 1);
  let [periods, best]: [number | null, number] = [null, Infinity];
  counts.forEach((count, at) => {
    const repeat = repeated[at];
    // A multiple of the true cycle repeats as well, but so does its half.
    const repeats = count >= Math.max(6, CANDIDATES[at] / 4) && repeat < 0.6 * shifted[at];
    if (repeats && repeat / count < 0.8 * best) [periods, best] = [CANDIDATES[at], repeat / count];
  });
  const means =
    recent.length < MOST_RECENT
      ? { older, recent: recent.concat(mean) }
      : { older: past.slice(-LONGEST), recent: [mean] };
  return { periods, search: { ...means, newest: period, repeated, shifted, counts } };
}

/** How many periods of history the forecast can use: seven cycles, or enough to begin on one. */
export function periodsToKeep({ periods, search }: Cycle): number {
  return Math.max(7 * (periods ?? 0), search ? LONGEST : 0) + 3;
}
