/** Follows each metric from the first period of history on, for the checks that read outcomes. */
import type { PeriodCells } from '../../experiment/cells.js';
import { evenShare, type CoinMap } from '../../experiment/coins.js';
import type { Experiment, Metric } from '../../experiment/experiment.js';
import { drawOf, runOf } from '../../experiment/schedule.js';
import { newCycle, withMean, type Cycle } from '../forecast/cycle.js';
import { outcomesOf } from '../terms/outcomes.js';
import { meanOf } from '../vector.js';
import {
  newMemory,
  observe,
  type Comparison,
  type Memory,
  type PeriodValues,
} from './expectation.js';

/** One series of outcomes. A ratio of totals has two: its cells' ratios, and their denominators. */
export interface Track {
  readonly metric: Metric;
  readonly isDenominator: boolean;
  /** The units that are followed. A memory's "units" are the places in this list. */
  readonly followed: Int32Array;
  readonly memory: Memory;
  /** The memory as it was before each recent run of draws, oldest first. */
  readonly before: readonly { readonly drawn: number; readonly memory: Memory }[];
}

/** The tracks share a cycle, which is sought in the first metric, or in its denominator. */
export interface Tracking {
  readonly cycle: Cycle;
  readonly tracks: readonly Track[];
}

/** What the checks that read tracks start from. */
export interface Setting {
  readonly experiment: Experiment;
  readonly coins: CoinMap;
  readonly followed: Int32Array;
  readonly tracks: readonly Track[];
}

/** One period of a track. */
export interface Sighting {
  /** Beside what was expected before the draw in force, and before the one that `drawBefore` gives. */
  readonly current: Comparison | null;
  readonly delayed: Comparison | null;
}

/** To keep the checks cheap, this share of the units is followed, within these numbers. */
const [FOLLOWED_SHARE, FEWEST_FOLLOWED, MOST_FOLLOWED] = [0.2, 2000, 20_000];

export function followedOf({ units }: Experiment): Int32Array {
  const share = Math.min(FOLLOWED_SHARE, MOST_FOLLOWED / units.length);
  return evenShare(units.length, Math.max(share, FEWEST_FOLLOWED / units.length));
}

export function newTracking({ metrics, periods }: Experiment, followed: Int32Array): Tracking {
  const memory = newMemory(followed.length);
  const tracks = metrics.flatMap((metric) =>
    (metric.kind === 'mean' || metric.kind === 'ratio' ? [false, true] : [false]).map(
      (isDenominator) => ({ metric, isDenominator, followed, memory, before: [] }),
    ),
  );
  return { cycle: newCycle(periods.length), tracks };
}

/** The draw that ended, with its run, just before a period's carryover window; null if none did. */
export function drawBefore(experiment: Experiment, period: number): number | null {
  const first = period - experiment.carryover;
  return runOf(experiment, first) === first ? drawOf(experiment, first - 1) : null;
}

/** No draw that `drawBefore` may give for this period or a later one has an older run. */
export function oldestDrawBefore(experiment: Experiment, period: number): number {
  return runOf(experiment, period - experiment.carryover - 1);
}

/** `immature` is by metric. The tracks of such a metric pass over the period, with no sighting. */
export function follow(
  experiment: Experiment,
  { cycle: before, tracks }: Tracking,
  cells: PeriodCells,
  immature: readonly boolean[],
): { sightings: (Sighting | null)[]; next: Tracking } {
  const { period } = cells;
  const rows = tracks.map((track) =>
    immature[experiment.metrics.indexOf(track.metric)] ? null : valuesOf(experiment, track, cells),
  );
  const leading = rows[tracks.at(1)?.isDenominator ? 1 : 0];
  const mean = leading ? meanOf(leading) : NaN;
  const cycle = Number.isNaN(mean) ? before : withMean(before, period, mean);
  const steps = rows.map(
    (values, at) =>
      values && followOne(experiment, tracks[at], { period, values, cycle: cycle.periods }),
  );
  return {
    sightings: steps.map((step) => step?.sighting ?? null),
    next: { cycle, tracks: steps.map((step, at) => step?.next ?? tracks[at]) },
  };
}

function followOne(
  experiment: Experiment,
  track: Track,
  reading: PeriodValues,
): { sighting: Sighting; next: Track } {
  const { period } = reading;
  const [drawn, tested] = [runOf(experiment, period), drawBefore(experiment, period)];
  const earlier = tested === null ? null : runOf(experiment, tested);
  const before = [...track.before];
  if (before.at(-1)?.drawn !== drawn) before.push({ drawn, memory: track.memory });
  const past = before[before.length - 1].memory;
  const then = track.isDenominator ? undefined : before.find((each) => each.drawn === earlier);
  const { comparisons, next } = observe(track.memory, [past, then?.memory], reading);
  const [current, delayed] = comparisons;
  const oldest = (track.isDenominator ? runOf : oldestDrawBefore)(experiment, period + 1);
  return {
    sighting: { current, delayed },
    next: { ...track, memory: next, before: before.filter((each) => each.drawn >= oldest) },
  };
}

function valuesOf(
  experiment: Experiment,
  { metric, isDenominator, followed }: Track,
  cells: PeriodCells,
): Float64Array {
  const outcomes = outcomesOf(experiment, metric, cells);
  const top = outcomes[Number(isDenominator)];
  const bottom = isDenominator ? undefined : outcomes.at(1);
  if (!bottom && followed.length === top.length) return top;
  const values = new Float64Array(followed.length);
  for (let at = 0; at < values.length; at++) {
    const unit = followed[at];
    values[at] = bottom ? top[unit] / (bottom[unit] || NaN) : top[unit];
  }
  return values;
}
