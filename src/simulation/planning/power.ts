import { type LowerBounds, rerun, type Trial } from './rerun.js';
import { screen } from './screen.js';

export interface Effort {
  /** The share of runs in which a detectable effect must be detected. */
  readonly power: number;
  readonly runs: number;
  readonly onRun: () => void;
}

export interface Detection {
  /** Its size, in the metric's units. */
  readonly effect: number;
  /** The share of runs that reached a verdict of benefit. */
  readonly power: number;
  /** The periods by which half of the runs had; null if they never did. */
  readonly medianPeriods: number | null;
}

export interface Detectable extends Detection {
  /** The effect that one look at the end detects as often. Null if that look gives no interval. */
  readonly oneLook: number | null;
}

/** Enough to find roughly the right size, at which all the runs are then made. */
const PILOT_RUNS = 8;
/** Beyond this, a larger effect brings about as much noise as signal. */
const STEEPEST_NOISE = 0.9;

export function runsToSize(runs: number): number {
  return 2 * PILOT_RUNS + runs;
}

/**
 * The smallest effect that reaches a verdict with the given power, or null if none does.
 *
 * Planting more shifts a run's bounds by about as much, so each run tells the effect that it would
 * just have needed. But an effect also adds noise: with d planted, the need is near sqrt(a + b d^2).
 * Pilots give a and b, and so the d that equals its own need. The full runs then correct that d.
 */
export function detectableEffect(trial: Trial, effort: Effort): Detectable | null {
  const neededWith = (planted: number, lowerBounds: readonly number[]): number =>
    planted +
    quantile(
      lowerBounds.map((bounds) => -bounds),
      effort.power,
    );
  const lastOf = ({ sequence }: LowerBounds): number => sequence[sequence.length - 1];
  // Pilots go by the sequence's width: a quantile of so few runs can give too small an effect.
  const pilot = (planted: number): number =>
    screen({ trial, effect: planted, power: effort.power, runs: PILOT_RUNS }, effort.onRun);

  const floor = pilot(0);
  if (!(floor > 0 && floor < Infinity)) return null;
  const steepness = Math.max(0, (pilot(floor) / floor) ** 2 - 1);
  if (steepness > STEEPEST_NOISE) return null;

  const planted = floor / Math.sqrt(1 - steepness);
  const runs = reruns(trial, effort.runs, planted, effort);
  const solve = (need: number, slope: number): number | null => {
    const size = Math.sqrt((need ** 2 - slope * planted ** 2) / (1 - slope));
    return size > 0 && size < Infinity ? size : null;
  };
  const need = neededWith(planted, runs.map(lastOf));
  const effect = solve(need, steepness);
  if (effect === null) return null;
  const oneLookNeed = neededWith(
    planted,
    runs.map(({ oneLook }) => oneLook),
  );
  const oneLook = solve(oneLookNeed, steepness * (oneLookNeed / need) ** 2);
  return { ...detectionOf(runs, need - planted), effect, oneLook };
}

/** What becomes of an effect of a given size. */
export function detection(trial: Trial, effect: number, effort: Effort): Detection {
  return { ...detectionOf(reruns(trial, effort.runs, effect, effort), 0), effect };
}

function reruns(trial: Trial, runs: number, effect: number, { onRun }: Effort): LowerBounds[] {
  return Array.from({ length: runs }, (_, run) => {
    onRun();
    return rerun(trial, run, effect);
  }).flat();
}

function detectionOf(runs: readonly LowerBounds[], shift: number): Omit<Detection, 'effect'> {
  const waits = runs.map(
    ({ sequence }) => sequence.findIndex((bounds) => bounds + shift > 0) + 1 || Infinity,
  );
  const median = quantile(waits, 0.5);
  return {
    power: waits.filter(Number.isFinite).length / runs.length,
    medianPeriods: median < Infinity ? median : null,
  };
}

/** The least value with more than `share` of the values at or below it. */
function quantile(values: readonly number[], share: number): number {
  return Float64Array.from(values).sort()[Math.floor(share * values.length)];
}
