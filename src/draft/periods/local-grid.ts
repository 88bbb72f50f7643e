/** Periods that keep their wall-clock time across a change of the clocks. */
import { offsetAt } from '../../experiment/clock-changes.js';
import { HOUR, DAY } from '../../experiment/durations.js';
import { groupBy } from '../../experiment/group-by.js';
import { gapsOf, type Grid } from './grid.js';

/** Of zones whose clocks agree, the first of these is named. */
const WELL_KNOWN = [
  ...['Berlin', 'London', 'Athens'].map((city) => `Europe/${city}`),
  ...['New_York', 'Chicago', 'Denver', 'Los_Angeles'].map((city) => `America/${city}`),
  'Australia/Sydney',
  'Pacific/Auckland',
];
const DAYS_COMPARED = 400;

export interface LocalGrids {
  /** One for each group of zones whose clocks agree. */
  readonly grids: readonly Grid[];
  /** The one whose periods begin at midnight, if only one's do. */
  readonly likeliest?: Grid;
}

/** Undefined unless these boundaries are evenly spaced on some zones' clocks, and not in elapsed time. */
export function localGrids(times: readonly number[], given?: string): LocalGrids | undefined {
  const gaps = gapsOf(times);
  const length = gaps.toSorted((a, b) => a - b)[gaps.length >> 1];
  const odd = gaps.filter((gap) => gap % length !== 0).length;
  if (!(length > HOUR) || odd === 0 || odd > Math.max(1, gaps.length / 10)) return undefined;

  const [start] = times;
  const boundaries = [...new Set(times)];
  const wall = (zone: string, time: number): number => time + offsetAt(zone, time);
  const fits = (zone: string): boolean => {
    const misses = (time: number): boolean => (wall(zone, time) - wall(zone, start)) % length !== 0;
    // A boundary in the hour that the clocks skip falls later.
    return (
      !misses(boundaries[boundaries.length - 1]) &&
      !boundaries.some((time, index) => misses(time) && misses(boundaries[index + 1] ?? time))
    );
  };
  const isAtMidnight = (zone: string): boolean => wall(zone, start) % Math.min(length, DAY) === 0;
  // Each zone's rules take milliseconds to load.
  const known = (given ? [given] : WELL_KNOWN).filter(fits);
  const isFound = given !== undefined || known.some(isAtMidnight);
  const fitting = isFound ? known : [...known, ...Intl.supportedValuesOf('timeZone').filter(fits)];
  const offsets = (zone: string): string =>
    Array.from({ length: DAYS_COMPARED }, (_, day) => offsetAt(zone, start + day * DAY)).join();
  const grids = [...groupBy(fitting, offsets).values()].map(([zone]) => ({ start, length, zone }));
  const atMidnight = grids.filter(({ zone }) => isAtMidnight(zone));
  const likeliest = [grids, atMidnight].find((among) => among.length === 1)?.[0];
  return grids.length > 0 ? { grids, likeliest } : undefined;
}
