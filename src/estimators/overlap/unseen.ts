/**
 * Overlap by volume. A unit's effect shows only when it is exposed, and may be the larger the more
 * volume the unit has. So a term's *size* is its unit's volume, over the mean unit's, times 1 / p.
 * Terms far larger than all but a few of those that have occurred are *unseen*: neither the estimate
 * nor its variance can speak for them. Many rare terms of a like size speak for each other.
 */
import { SIDES, type PeriodProbabilities } from '../../experiment/probabilities.js';
import { NEITHER_SIDE } from '../terms/exposed.js';
import { isObserved, type Terms } from '../terms/terms.js';
import { addScaled } from '../vector.js';
import type { Volumes } from './volumes.js';

/** One side's terms, summed by size class: log2(size), rounded. */
export interface SizeClasses {
  /** Their share of the period's volume. */
  readonly volume: readonly number[];
  /** The same over their size, so that a class's mean size is `volume / volumePerSize`. */
  readonly volumePerSize: readonly number[];
  /** How many occurred. */
  readonly observed: readonly number[];
  /** In how many periods the largest that occurred was of this class. */
  readonly largest: readonly number[];
}

export interface Sizes {
  readonly bySide: readonly SizeClasses[];
  /** By component: the mean size of the outcomes. */
  readonly levels: readonly number[];
}

/** How many dependent cells, and how many dependent periods, make one independent observation. */
export interface Clumps {
  readonly cells: number;
  readonly periods: number;
}

export interface Unseen {
  readonly side: number;
  /** Of the volume. */
  readonly share: number;
  /** The largest size that is spoken for. */
  readonly seenSize: number;
}

export const NO_SIZES: Sizes = {
  bySide: SIDES.map(() => ({ volume: [], volumePerSize: [], observed: [], largest: [] })),
  levels: [],
};

/** No warning is given of less. */
export const NEGLIGIBLE_UNSEEN_SHARE = 0.05;
/** With more of the volume unseen than this, there is no interval. */
export const LARGEST_UNSEEN_SHARE = 0.25;
/** Once a sequence has begun it takes this much to withdraw it, so that it does not come and go. */
export const LARGEST_UNSEEN_SHARE_ONCE_BEGUN = 1 / 3;
/** A size is seen once this many independent terms of that size or more have occurred. */
const FEWEST_SEEN = 3;
/** A term speaks for those of up to this many times its size. */
const SPEAKS_FOR = 2;
/** The standard deviation that is allowed for the effect on unseen volume, as a share of its level. */
const UNSEEN_EFFECT = 0.4;
const LARGEST_SIZE = 2 ** 30;

/** `weight` is the period's in the sum that the sizes are for. */
export function sizesOf(terms: Terms, volumes: Volumes, weight: number): Sizes {
  const { states, probabilities, adjusted } = terms;
  const members = new Uint8Array(states.length);
  for (let unit = 0; unit < states.length; unit++) members[unit] = +(states[unit] <= NEITHER_SIDE);
  const occurred = (side: number, unit: number): number =>
    Number(states[unit] === side && isObserved(terms, unit));
  return {
    bySide: SIDES.map((side) => classesOf(probabilities, side, members, volumes, weight, occurred)),
    levels: adjusted.outcomes.map((values) => meanSize(values, members)),
  };
}

/** Those of the mean period that has these probabilities. */
export function expectedSizes(
  probabilities: PeriodProbabilities,
  volumes: Volumes,
  weight: number,
): Sizes {
  const { eligible, weights } = probabilities;
  const chance = (side: number, unit: number): number => 1 / weights[side][unit];
  return {
    bySide: SIDES.map((side) => classesOf(probabilities, side, eligible, volumes, weight, chance)),
    levels: [],
  };
}

export function addSizes(sum: Sizes, next: Sizes, weight: number): Sizes {
  const bySide = sum.bySide.map((classes, side): SizeClasses => {
    const { volume, volumePerSize, observed, largest } = next.bySide[side];
    return {
      volume: addScaled(classes.volume, volume, weight),
      volumePerSize: addScaled(classes.volumePerSize, volumePerSize, weight),
      observed: addScaled(classes.observed, observed, weight),
      largest: addScaled(classes.largest, largest, weight),
    };
  });
  return { bySide, levels: addScaled(sum.levels, next.levels, weight) };
}

/** By side, for a sum of `periods` periods. Of a term's volume, the part beyond the seen size counts. */
export function unseenBySide({ bySide }: Sizes, periods: number, clumps: Clumps): Unseen[] {
  return bySide.map((classes, side) => {
    const seenSize = SPEAKS_FOR * oftenSeenSize(classes, clumps);
    const beyond = (sum: number, volume: number, at: number): number =>
      sum + (Math.max(0, volume - seenSize * classes.volumePerSize[at]) || 0);
    return { side, share: classes.volume.reduce(beyond, 0) / periods || 0, seenSize };
  });
}

export function worstOf([treated, control]: readonly Unseen[]): Unseen {
  return control.share > treated.share ? control : treated;
}

/** What is added to a statistic's variance for the effect on the unseen volume, which it may lack. */
export function unseenVariance(
  { levels }: Sizes,
  bySide: readonly Unseen[],
  gradient: readonly number[],
): number {
  const reach = ({ side, share }: Unseen): number =>
    share * Math.abs(gradient[side * levels.length]) * levels[0];
  return (UNSEEN_EFFECT * Math.max(...bySide.map(reach))) ** 2;
}

export function meanSize(values: ArrayLike<number>, members: Uint8Array): number {
  let [total, count] = [0, 0];
  for (let unit = 0; unit < members.length; unit++) {
    if (!members[unit]) continue;
    total += Math.abs(values[unit]);
    count++;
  }
  return total / count;
}

function classesOf(
  { weights }: PeriodProbabilities,
  side: number,
  members: Uint8Array,
  { means }: Volumes,
  weight: number,
  occurrences: (side: number, unit: number) => number,
): SizeClasses {
  const typical = meanSize(means, members);
  const [volume, volumePerSize, observed]: number[][] = [[], [], []];
  let total = 0;
  for (let unit = 0; unit < members.length; unit++) {
    const relative = means[unit] / typical;
    if (!members[unit] || !(relative > 0)) continue;
    const size = Math.max(1, Math.min(LARGEST_SIZE, weight * relative * weights[side][unit]));
    const at = 31 - Math.clz32(size * Math.SQRT2);
    while (volume.length <= at) for (const sums of [volume, volumePerSize, observed]) sums.push(0);
    total += relative;
    volume[at] += relative;
    volumePerSize[at] += relative / size;
    observed[at] += occurrences(side, unit);
  }
  const largest = observed.slice();
  for (let at = largest.length - 1, left = 1; at >= 0; at--) {
    largest[at] = Math.min(left, observed[at]);
    left -= largest[at];
  }
  const shares = (sums: readonly number[]): number[] => addScaled([], sums, 1 / total);
  // A copy has no spare room.
  const counts = { observed: observed.slice(), largest };
  return { volume: shares(volume), volumePerSize: shares(volumePerSize), ...counts };
}

/**
 * Independent terms are counted by cells or by periods, whichever gives more. With too few in all,
 * this is the smallest size that has occurred, and the count of observations is left to object.
 */
function oftenSeenSize(classes: SizeClasses, clumps: Clumps): number {
  const { volume, volumePerSize, observed, largest } = classes;
  let [size, cells, periods] = [Infinity, 0, 0];
  for (let at = observed.length - 1; at >= 0; at--) {
    if (!(observed[at] > 0)) continue;
    size = volume[at] / volumePerSize[at];
    cells += observed[at] / clumps.cells;
    periods += largest[at] / clumps.periods;
    if (Math.round(Math.max(cells, periods)) >= FEWEST_SEEN) break;
  }
  return size;
}
