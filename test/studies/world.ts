/** A world whose potential outcomes are all known, and the judging of one run in it. */
import { parseConfig } from '../../src/config/parse.js';
import { Estimator } from '../../src/estimators/estimator.js';
import { emptyCells, TREATED, type PeriodCells } from '../../src/experiment/cells.js';
import { Model } from '../../src/experiment/model.js';
import { countNeighbours } from '../../src/experiment/neighbourhoods.js';
import { createAssigner } from '../../src/simulation/assignment.js';
import { createRandom, lognormal } from '../../src/simulation/random.js';
import { covers, mean, widthOf } from './trial.js';

export interface World {
  /** Keys of the experiment. Its first metric is judged, and reads the outcome `y`. */
  readonly keys: Record<string, unknown>;
  readonly periods: number;
  /** Unassigned periods before the first. */
  readonly history?: number;
  /** The mean number of events in a cell under control. */
  readonly rate: (unit: number, period: number) => number;
  /** Whether those are the very numbers, with no noise to add. */
  readonly isRecorded?: boolean;
  /** A last change to a period's cells, which is the same under any exposure. */
  readonly alter?: (cells: PeriodCells) => void;
  /** The standard deviation of an event's value, over its mean. */
  readonly variation?: number;
  /** The share of events whose value is not 0, as for a conversion rate. */
  readonly successes?: number;
  /** Whether the effect on values is also one on the number of events. */
  readonly movesVolume?: boolean;
  /** The mean value of a unit's events. */
  readonly value?: (unit: number) => number;
  /** The total effect, as a fraction: on the number of events for a count, or else on their values. */
  readonly lift: (unit: number, period: number) => number;
  /** The part of it that a unit gets, from its own and its neighbours' treated share of the window. */
  readonly dose?: (own: number, neighbours: number, unit: number) => number;
}

export const dailyCycle = (period: number) => 1 + 0.7 * Math.sin((2 * Math.PI * period) / 24);

export function experimentIn({ keys, periods }: World) {
  const shared = { id: 'world', periods: { length: '1h', count: periods }, metrics: [{ id: 'y' }] };
  return parseConfig({ experiments: [{ ...shared, ...keys }] }).experiments[0];
}

/** Each period's cells, with the population's mean [numerator, denominator] under each exposure. */
export function* periodsOf(world: World, experiment, seed: number) {
  const { rate, lift, variation = 0, value = () => 1, dose = (own) => own } = world;
  const model = Model.of(experiment);
  const { kind } = experiment.metrics[0];
  const assign = createAssigner(experiment, createRandom(seed, 'arms'));
  const random = createRandom(seed, 'outcomes');
  const { degrees } = model.neighbourhoods;
  let window = [];
  for (let period = 0 - (world.history ?? 0); period < world.periods; period++) {
    const cells = emptyCells(experiment, period);
    if (period >= 0) cells.arms.set(assign(period));
    const own = cells.arms.map((arm) => Number(arm === TREATED));
    window = [...window, { own, treated: countNeighbours(model.neighbourhoods, own) }];
    window = window.slice(-1 - experiment.carryover);
    const { eligible } = model.probabilities[0].at(Math.max(period, experiment.carryover));
    const totals = [0, 0, 0, 0];
    let population = 0;
    for (let unit = 0; unit < own.length; unit++) {
      const drawn = world.isRecorded ? rate(unit, period) : random.poisson(rate(unit, period));
      const events = kind === 'reading' ? Math.min(1, drawn) : drawn;
      const level = kind === 'reading' ? rate(unit, period) : 1;
      const each = events && level * value(unit) * lognormal(random, variation / Math.sqrt(events));
      const hits = world.successes ? random.poisson(events * world.successes) : events;
      const [rounding, effect] = [random.uniform(), lift(unit, period)];
      const under = (part: number) => {
        const factor = 1 + part * effect;
        const moves = kind === 'count' || world.movesVolume;
        const count = moves ? Math.floor(events * factor + rounding) : events;
        return [kind === 'count' ? count : count && (count / events) * hits * each * factor, count];
      };
      let [mine, theirs] = [0, 0];
      for (const past of window) {
        mine += past.own[unit];
        theirs += degrees[unit] > 0 ? past.treated[unit] / degrees[unit] : past.own[unit];
      }
      const part = dose(mine / window.length, theirs / window.length, unit);
      [cells.sums[unit], cells.counts[unit]] = under(part);
      if (!eligible[unit] || (kind === 'reading' && events === 0)) continue;
      population++;
      [...under(1), ...under(0)].forEach((amount, at) => (totals[at] += amount));
    }
    world.alter?.(cells);
    yield { cells, means: totals.map((total) => total / population) };
  }
}

function effectOf([top1, bottom1, top0, bottom0]: number[], periods: number, kind: string) {
  return kind === 'mean' ? top1 / bottom1 - top0 / bottom0 : (top1 - top0) / periods;
}

/** A verdict is false if the true average up to its period is not on the side that it names. */
export function runIn(world: World, seed: number, experiment = experimentIn(world)) {
  const { kind } = experiment.metrics[0];
  const estimator = new Estimator(experiment);
  const totals = [0, 0, 0, 0];
  const run = { falseVerdict: false, everMissed: false, withdrawals: 0, alarmed: false };
  const [single, shrunk, shrunkOnLatest] = [[], [], []];
  const history = [];
  let [truth, standing, totalWeight] = [NaN, null, 0];
  for (const { cells, means } of periodsOf(world, experiment, seed)) {
    const [latest] = estimator.advance(cells);
    if (!latest) continue;
    history.push(means);
    const { weight = 1 } = latest;
    means.forEach((amount, at) => (totals[at] += weight * amount));
    truth = effectOf(totals, (totalWeight += weight), kind);
    run.alarmed ||= latest.recentHarm;
    const { sequence } = latest.running;
    if (sequence && !covers(sequence, truth)) run.everMissed = true;
    if (latest.interval && means[1] > 0)
      single.push(covers(latest.interval, effectOf(means, 1, kind)));
    if (latest.shrunk.interval) {
      const { weights, interval } = latest.shrunk;
      const window = history.slice(-weights.length);
      const weighted = means.map((_, at) =>
        window.reduce((sum, each, age) => sum + weights[age] * each[at], 0),
      );
      shrunk.push(covers(interval, effectOf(weighted, 1, kind)));
      if (means[1] > 0) shrunkOnLatest.push(covers(interval, effectOf(means, 1, kind)));
    }
    if (!standing && !(sequence && !covers(sequence, 0))) continue;
    const { verdict } = estimator.summary().results[0];
    if (standing && verdict !== standing) run.withdrawals++;
    standing = verdict === 'benefit' || verdict === 'harm' ? verdict : null;
    if (standing && !(standing === 'benefit' ? truth > 0 : truth < 0)) run.falseVerdict = true;
  }
  const { results, checks } = estimator.summary();
  const { average } = results[0];
  return {
    ...run,
    truth,
    average,
    verdict: standing,
    covered: average.interval && covers(average.interval, truth),
    single,
    shrunk,
    shrunkOnLatest,
    overlap: checks.find(({ id }) => id === 'overlap'),
    checks,
  };
}

export type Run = ReturnType<typeof runIn>;

/** Shares of the runs. Coverage is among the intervals that were given, and NaN if none was. */
export function figuresOf(runs: readonly Run[]) {
  const share = (of: (run: Run) => unknown) => mean(runs.map((run) => Boolean(of(run))));
  const given = runs.filter(({ covered }) => covered !== null);
  return {
    runs: runs.length,
    falseVerdict: share((run) => run.falseVerdict),
    everMissed: share((run) => run.everMissed),
    covered: mean(given.map((run) => run.covered)),
    width: mean(given.map((run) => widthOf(run.average.interval))),
    withheld: 1 - given.length / runs.length,
    decided: share((run) => run.verdict),
    withdrawn: share((run) => run.withdrawals),
    single: mean(runs.flatMap((run) => run.single)),
    shrunk: mean(runs.flatMap((run) => run.shrunk)),
    shrunkOnLatest: mean(runs.flatMap((run) => run.shrunkOnLatest)),
  };
}
