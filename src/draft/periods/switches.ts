/** Finds periods by the rule that no unit switches arms within one, where events come at any time. */
import type { Column } from '../sample/column.js';
import {
  agreement,
  cellsOf,
  isSimultaneous,
  isSwitch,
  stepsOf,
  STRAY,
  treatedShare,
  type SampledAssignment,
  type AssignmentStep,
} from '../sample/timeline.js';
import { startsFor, USUAL_LENGTHS, type Grid } from './grid.js';

const MOST_STEPS = 20_000;
/** Logarithms of likelihood ratios. Hundreds of grids are tried, so the one against chance is high. */
const [OVER_CHANCE, OVER_A_RIVAL] = [Math.log(1e5), Math.log(100)];
const COST_OF_A_STRAY = Math.log(500);
/** Shares of the cells that have an event. */
const [SPARSE, FULL] = [0.1, 0.8];

interface Fit extends Grid {
  /** The logarithm of how much likelier it makes the arms than a coin for each event would. */
  readonly support: number;
}

function periodOf({ start, length }: Grid, { time }: SampledAssignment): number {
  return Math.floor((time - start) / length);
}

/** The grids within whose periods hardly a unit switches: the likeliest first, then the longest and roundest. */
function fitsOf(
  assignments: readonly SampledAssignment[],
  unit: Column | undefined,
  lengths: readonly number[],
): Fit[] {
  const steps = stepsOf(assignments, unit)
    .filter((step) => !isSimultaneous(step))
    .slice(0, MOST_STEPS);
  const [switches, stays] = [steps.filter(isSwitch), steps.filter((step) => !isSwitch(step))];
  if (switches.length === 0) return [];
  const gain = -Math.log(agreement(treatedShare(assignments)));
  return lengths
    .flatMap((length) => startsFor(assignments[0].time, length).map((start) => ({ start, length })))
    .flatMap((grid) => {
      const isWithin = ([a, b]: AssignmentStep): boolean => periodOf(grid, a) === periodOf(grid, b);
      const strays = switches.filter(isWithin).length;
      if (strays > STRAY * switches.length) return [];
      return { ...grid, support: gain * stays.filter(isWithin).length - COST_OF_A_STRAY * strays };
    })
    .sort((a, b) => b.support - a.support);
}

function rivalsOf([best, ...others]: readonly Fit[]): Fit[] {
  return others.filter(({ support }) => support > best.support - OVER_A_RIVAL);
}

function bestOf(fits: readonly Fit[], assignments: readonly SampledAssignment[]): Grid {
  const [best] = fits;
  const regroups = (rival: Grid): boolean => {
    const shift = (each: SampledAssignment): number => periodOf(rival, each) - periodOf(best, each);
    return assignments.some((each) => shift(each) !== shift(assignments[0]));
  };
  const isStartUnsure = rivalsOf(fits).some((fit) => fit.length === best.length && regroups(fit));
  return { start: best.start, length: best.length, isStartUnsure };
}

/** The periods that explain the switches, if no accident and no other usual length could. */
export function gridOfSwitches(
  assignments: readonly SampledAssignment[],
  unit: Column | undefined,
): Grid | undefined {
  if (assignments.length === 0) return undefined;
  const last = assignments[assignments.length - 1];
  const lengths = USUAL_LENGTHS.filter((length) => length <= last.time - assignments[0].time);
  const fits = fitsOf(assignments, unit, lengths);
  if (fits.length === 0) return undefined;
  const [best] = fits;
  const numbered = assignments.map((each) => ({ ...each, time: periodOf(best, each) }));
  // A sample of a topic lacks its middle, so a long gap counts for little.
  const seen = [...new Set(numbered.map(({ time }) => time))];
  const periods = seen.reduce((sum, at, i) => sum + Math.min(20, at - (seen[i - 1] ?? at - 1)), 0);
  const units = new Set(assignments.map(({ row }) => unit?.text(row))).size;
  const filled = cellsOf(numbered, unit).length / (periods * units);
  // If nearly every cell has an event, shorter periods would leave most without an arm.
  const isFull = periods >= 4 && filled >= FULL;
  const isAlone = rivalsOf(fits).every(({ length }) => length === best.length);
  const isSure = isFull || (isAlone && filled >= SPARSE && best.support > OVER_CHANCE);
  return isSure ? bestOf(fits, assignments) : undefined;
}

/** Periods of a known length. Without switches to go by, they begin at a round time. */
export function gridOfLength(
  assignments: readonly SampledAssignment[],
  unit: Column | undefined,
  length: number,
): Grid {
  const fits = fitsOf(assignments, unit, [length]);
  if (fits.length > 0) return bestOf(fits, assignments);
  const isStartUnsure = stepsOf(assignments, unit).some(isSwitch);
  return { start: startsFor(assignments[0].time, length)[0], length, isStartUnsure };
}
