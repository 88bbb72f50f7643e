/** How likely a contrast's exposures are under the design, over all the kinds of period it has. */
import type { Experiment, Periods } from '../../experiment/experiment.js';
import { endOf, includedBetween, plannedEndOf, plannedPeriodsOf } from '../../experiment/life.js';
import type { Model } from '../../experiment/model.js';
import { SIDES, type ExposureProbabilities } from '../../experiment/probabilities.js';
import { rosterOf } from '../../experiment/roster.js';
import { drawOf, drawsPerRun } from '../../experiment/schedule.js';

/** The length that is judged when none is planned: two weeks of hours. */
export const ASSUMED_PERIODS = 336;
/** Overlap is poor when more of the population than this may never be exposed. */
const POOR_OVERLAP = 0.1;
/** Where units join and leave, each kind of period costs a set-up, so at most this many are sampled. */
const MOST_ROSTERS = 16;

export interface Overlap {
  /** The units of the segment that can have both exposures in some period. */
  readonly population: number;
  /** By unit: 1 for those of them that a sampled period has. */
  readonly members: Uint8Array;
  readonly outside: readonly number[];
  /** Over the population, and the periods in which a unit can have both exposures. */
  readonly smallestLogProbability: number;
  /** By side, then by unit: how often a period gives it that exposure. */
  readonly rates: readonly Float64Array[];
  /** By side, in the mean period. */
  readonly expectedExposed: readonly number[];
  /** The size of a 50/50 trial that is as precise in one period, were units' noise independent. */
  readonly effectiveSampleSize: number;
  /** The share of the periods in which some unit can have both exposures. */
  readonly usableShare: number;
  /** By unit of the population that a sampled period has, ascending: how often a period gives it its rarer exposure. */
  readonly rarerRates: Float64Array;
}

export interface KindOfPeriod {
  readonly period: number;
  /** Of the run. */
  readonly share: number;
}

/** The planned length, or else the assumed one. */
export function judgedPeriodsOf(periods: Periods): number {
  return plannedPeriodsOf(periods) ?? ASSUMED_PERIODS;
}

const known = new WeakMap<ExposureProbabilities, Overlap>();

export function overlapOf(model: Model, probabilities: ExposureProbabilities): Overlap {
  const overlap = known.get(probabilities) ?? measure(model.experiment, probabilities.observed);
  known.set(probabilities, overlap);
  return overlap;
}

/** The share of the population that expects one of its two exposures less than once. */
export function unreachedShare({ rarerRates }: Overlap, periods: number): number {
  const reached = rarerRates.findIndex((rate) => rate * periods >= 1);
  return reached < 0 ? 1 : reached / rarerRates.length;
}

/**
 * Units that are seldom exposed do no harm when all are alike in that and many are exposed, as in
 * a short trial on many units. The harm is in units far less likely to be seen than the rest.
 */
export function isPoor(overlap: Overlap, periods: number): boolean {
  const unreached = overlap.rarerRates.filter((rate) => rate * periods < 1);
  const tolerated = POOR_OVERLAP * overlap.rarerRates.length;
  const rarest = unreached.subarray(0, Math.floor(tolerated) + 1);
  const exposures = periods * rarest.reduce((sum, rate) => sum + rate, 0);
  return unreached.length > tolerated && exposures < 10;
}

function measure(experiment: Experiment, probabilities: ExposureProbabilities): Overlap {
  const units = experiment.units.length;
  const rates = SIDES.map(() => new Float64Array(units));
  const roster = rosterOf(experiment);
  const [sampled, inPopulation] = [new Uint8Array(units), new Uint8Array(units)];
  let [smallestLogProbability, meanVariance, usable] = [0, 0, 0];
  for (const { period, share } of kindsOfPeriod(experiment, probabilities)) {
    const { logs, weights, eligible } = probabilities.at(period);
    const present = roster.throughout(period - experiment.carryover, period);
    let [size, totalWeight] = [0, 0];
    for (let unit = 0; unit < units; unit++) {
      sampled[unit] |= present?.[unit] ?? 1;
      if (!eligible[unit]) continue;
      inPopulation[unit] = 1;
      size++;
      for (const side of SIDES) {
        smallestLogProbability = Math.min(smallestLogProbability, logs[side][unit]);
        rates[side][unit] += share / weights[side][unit];
        totalWeight += weights[side][unit];
      }
    }
    if (size === 0 || share === 0) continue;
    meanVariance += (share * totalWeight) / size ** 2;
    usable += share;
  }
  const { segment } = probabilities.contrast;
  const all = [...experiment.units.keys()].filter((unit) => segment?.[unit] !== 0);
  const members = all.filter((unit) => inPopulation[unit]);
  const { first } = experiment.periods;
  const unsampled = all.filter((unit) => {
    const [from, until] = roster.spanOf(unit);
    const stay = Math.min(until, endOf(experiment.periods)) - Math.max(from, first);
    return !sampled[unit] && stay > experiment.carryover;
  });
  return {
    population: members.length + unsampled.length,
    members: inPopulation,
    outside: all.filter((unit) => sampled[unit] && !inPopulation[unit]),
    smallestLogProbability,
    rates,
    expectedExposed: rates.map((side) => side.reduce((sum, rate) => sum + rate, 0)),
    usableShare: usable,
    effectiveSampleSize: usable > 0 ? (4 * usable ** 2) / meanVariance : 0,
    rarerRates: Float64Array.from(members, (unit) =>
      Math.min(rates[0][unit], rates[1][unit]),
    ).sort(),
  };
}

/** One period for each pattern of probabilities, with the share of the run that has the pattern. */
export function kindsOfPeriod(
  experiment: Experiment,
  probabilities: ExposureProbabilities,
): KindOfPeriod[] {
  const { design, periods, carryover } = experiment;
  const roster = rosterOf(experiment);
  const firstDraw = design.draws?.[0] ?? periods.first;
  const first =
    [firstDraw, ...roster.changes()].find((at) => at >= firstDraw && roster.sizeAt(at) > 0) ??
    firstDraw;
  const changes = [first, ...(design.draws ?? [])];
  if ('probability' in design) changes.push(...design.probability.map(({ from }) => from));
  const lastChange = changes.reduce((latest, change) => Math.max(latest, change));
  const unplannedEnd =
    lastChange +
    carryover +
    Math.max(design.draws ? 1 : ASSUMED_PERIODS, 2 * design.hold * drawsPerRun(experiment));
  const end = Math.max(first + carryover + 1, plannedEndOf(periods) ?? unplannedEnd);

  // A long run is sampled: evenly, and just after each change, where its rare patterns lie.
  const stride = Math.ceil((end - first) / 10_000) | 1;
  const kinds = new Map<string, { period: number; count: number }>();
  const visit = (period: number, count: number): void => {
    if (period < first + carryover || period >= end) return;
    const oldest = period - carryover;
    if (period < endOf(periods) && includedBetween(periods, oldest, period + 1) <= carryover)
      return;
    const pattern = `${probabilities.patternOf(period)} ${roster.keyOf(period, oldest)}`;
    kinds.set(pattern, { period, count: (kinds.get(pattern)?.count ?? 0) + count });
  };
  for (let period = first + carryover; period < end; period += stride) visit(period, 1);
  for (const change of stride > 1 ? changes : []) {
    for (const draw of [change, change + design.hold].map((period) => drawOf(experiment, period))) {
      for (let lag = 0; lag <= carryover; lag++) visit(draw + lag, 0);
    }
  }
  const total = [...kinds.values()].reduce((sum, { count }) => sum + count, 0) || 1;
  const all = Array.from(kinds.values(), ({ period, count }) => ({ period, share: count / total }));
  return roster.isFixed || all.length <= MOST_ROSTERS ? all : evenSample(all);
}

/** The kinds at evenly spaced points of the run, each with the share of the points that it has. */
function evenSample(kinds: readonly KindOfPeriod[]): KindOfPeriod[] {
  let passed = 0;
  return kinds.flatMap(({ period, share }) => {
    const before = Math.round(passed * MOST_ROSTERS);
    const points = Math.round((passed += share) * MOST_ROSTERS) - before;
    return points > 0 ? { period, share: points / MOST_ROSTERS } : [];
  });
}
