import { effectOf } from '../inference/effect.js';
import { estimateOf, type IntervalRule } from '../inference/intervals.js';
import { relativeRange } from '../inference/relative-range.js';
import { independentObservations, unseenIn, type Tally } from '../inference/tally.js';
import { LARGEST_UNSEEN_SHARE, worstOf } from '../overlap/unseen.js';
import type { Slice } from './shapes.js';

/** On each side. Among hundreds of slices, some that rest on fewer would look sure by luck. */
const FEWEST_OBSERVATIONS = 3;

/** Slices are small samples, so they are guarded in textbook mode too. */
export function sliceOf(tally: Tally, periods: number, ofResult: IntervalRule): Slice {
  const rule = { ...ofResult, guarded: true };
  const isSeen =
    Math.min(...independentObservations(tally)) >= FEWEST_OBSERVATIONS - 1e-9 &&
    worstOf(unseenIn(tally)).share <= LARGEST_UNSEEN_SHARE;
  const effect = isSeen ? effectOf(tally) : null;
  const { estimate, interval } = estimateOf(effect?.difference ?? null, tally, rule);
  const unknown = { estimate: null, interval: null };
  if (effect === null || estimate === null || interval === null) {
    return { periods, ...unknown, baseline: null, relative: unknown };
  }
  const baseline = effect.baseline.value;
  const range = relativeRange(effect, (statistic) => estimateOf(statistic, tally, rule).interval);
  const relative = range ? { estimate: estimate / Math.abs(baseline), interval: range } : unknown;
  return { periods, estimate, interval, baseline, relative };
}
