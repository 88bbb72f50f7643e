import { armCountOf, armIndexOf, bitOf } from '../experiment/arms.js';
import { isKnown, type PeriodCells } from '../experiment/cells.js';
import { fairChances } from '../experiment/chances.js';
import type { Experiment } from '../experiment/experiment.js';
import { countNeighbours, neighbourhoodsOf } from '../experiment/neighbourhoods.js';
import { rosterOf } from '../experiment/roster.js';
import { createAssigner } from './assignment.js';
import { simulatedKindOf } from './marketplace.js';
import { createRandom } from './random.js';
import { levelOf, type Truth } from './truth.js';

/**
 * The parts add up to the total effect. A part left out is 0. With more than two arms, it is that of
 * the last, and the others have it in even steps from control up.
 */
export interface PlantedEffect {
  /** Of the unit's own arm. */
  readonly direct?: number;
  /** Of its treated share of neighbours; of its own arm, if it has none. */
  readonly spillover?: number;
  /** Of its own treated share of the last `carryover` periods; of the last one, if that is 0. */
  readonly carryover?: number;
}

export type EffectOverTime = PlantedEffect | ((period: number) => PlantedEffect);

export interface Planting {
  readonly seed: number;
  /** On values, by outcome. */
  readonly effects?: Readonly<Record<string, EffectOverTime>>;
  /** Whether `effects` are fractions of a cell's sum, the default, or are added to that sum. */
  readonly scale?: 'relative' | 'absolute';
  /** On the number of events of every outcome but readings, as a fraction. Sums follow. */
  readonly volume?: EffectOverTime;
}

export interface SimulatedPeriod {
  readonly cells: PeriodCells;
  /** By arm after control, then by metric. */
  readonly truth: readonly Truth[];
}

/** By unit, from 0 to 1: how much of each part of an effect it receives. */
type Doses = Readonly<Record<keyof PlantedEffect, readonly number[]>>;

/**
 * Runs the experiment on a baseline of untreated outcomes, in ascending periods: draws assignments
 * from the design, and plants the effects. Periods before `periods.first` stay unassigned, as
 * history. A unit outside its span has no arm and no outcome. The baseline is left as it is, so one can serve many runs.
 */
export function* plantEffects(
  experiment: Experiment,
  baseline: Iterable<PeriodCells>,
  planting: Planting,
): Generator<SimulatedPeriod, void> {
  const assign = createAssigner(
    experiment,
    createRandom(planting.seed, `assignment/${experiment.id}`),
  );
  const { uniform, seek } = createRandom(planting.seed, `rounding/${experiment.id}`);
  const neighbourhoods = neighbourhoodsOf(experiment);
  const lags = Math.max(1, experiment.carryover);
  const zeros = experiment.units.map(() => 0);
  const last = armCountOf(experiment) - 1;
  const shipped = Array.from({ length: last }, (_, at): Doses => {
    const doses = zeros.map(() => (at + 1) / last);
    return { direct: doses, spillover: doses, carryover: doses };
  });
  let recent: { period: number; own: number[] }[] = [];

  const roster = rosterOf(experiment);
  for (const given of baseline) {
    const untreated = roster.restrict(given);
    const { period } = untreated;
    if (planting.volume !== undefined) seek(period);
    const rounding = planting.volume === undefined ? zeros : zeros.map(uniform);
    // The average weighs periods alike, however many units each has.
    const share = roster.sizeAt(period) / experiment.units.length || 1;
    const truth = shipped.flatMap((doses) => {
      const treated = respond(experiment, untreated, planting, doses, rounding);
      return experiment.metrics.map((metric) => {
        const [ifTreated, control] = [treated, untreated].map((cells) => {
          const { total, weight } = levelOf(experiment, metric, cells);
          return { total: total / share, weight: weight / share };
        });
        return { treated: ifTreated, control };
      });
    });
    if (period < experiment.periods.first) {
      yield { cells: untreated, truth };
      continue;
    }
    const arms = assign(period);
    const direct = zeros.map((_, unit) =>
      isKnown(arms[unit]) ? armIndexOf(arms[unit]) / last : 0,
    );
    recent = recent.filter((past) => past.period >= period - lags);
    const carryover = zeros.map(
      (_, unit) => recent.reduce((sum, { own }) => sum + own[unit], 0) / lags,
    );
    recent.push({ period, own: direct });
    const neighbours = shipped.map((_, at) =>
      countNeighbours(
        neighbourhoods,
        arms.map((bits) => Number(bits === bitOf(at + 1))),
      ),
    );
    const present = roster.during(period);
    const degrees = present ? countNeighbours(neighbourhoods, present) : neighbourhoods.degrees;
    const spillover = direct.map((own, unit) =>
      degrees[unit] === 0
        ? own
        : neighbours.reduce((sum, counts, at) => sum + counts[unit] * (at + 1), 0) /
          last /
          degrees[unit],
    );
    const doses = { direct, spillover, carryover };
    const cells = {
      ...respond(experiment, untreated, planting, doses, rounding),
      arms,
      ...fairChances(experiment, arms),
    };
    yield { cells: roster.restrict(cells), truth };
  }
}

/** `rounding` is each unit's fixed threshold for turning an expected count into a whole one. */
function respond(
  experiment: Experiment,
  untreated: PeriodCells,
  { effects = {}, scale = 'relative', volume }: Planting,
  doses: Doses,
  rounding: readonly number[],
): PeriodCells {
  const { units, outcomes } = experiment;
  const { period } = untreated;
  const [sums, counts] = [untreated.sums.slice(), untreated.counts.slice()];
  outcomes.forEach((outcome, index) => {
    const growth =
      volume && simulatedKindOf(experiment, outcome) !== 'reading' && liftOf(volume, period, doses);
    const lift = liftOf(Object.hasOwn(effects, outcome) ? effects[outcome] : {}, period, doses);
    for (let unit = 0, cell = index * units.length; unit < units.length; unit++, cell++) {
      if (growth && counts[cell] > 0) {
        const count = Math.max(0, Math.floor(counts[cell] * (1 + growth(unit)) + rounding[unit]));
        sums[cell] *= count / counts[cell];
        counts[cell] = count;
      }
      sums[cell] += lift(unit) * (scale === 'relative' ? sums[cell] : 1);
      if (counts[cell] === 0 && sums[cell] !== 0) counts[cell] = 1;
    }
  });
  return { period, arms: untreated.arms, sums, counts };
}

function liftOf(effect: EffectOverTime, period: number, doses: Doses): (unit: number) => number {
  const {
    direct = 0,
    spillover = 0,
    carryover = 0,
  } = typeof effect === 'function' ? effect(period) : effect;
  return (unit) =>
    direct * doses.direct[unit] +
    spillover * doses.spillover[unit] +
    carryover * doses.carryover[unit];
}
