import { estimateAll } from '../../src/estimators/estimator.js';
import { plantEffects } from '../../src/simulation/plant.js';
import { trueEffect } from '../../src/simulation/truth.js';

export const covers = (interval, truth) => interval[0] <= truth && truth <= interval[1];
export const mean = (values) =>
  values.reduce((sum, value) => sum + Number(value), 0) / values.length;
export const widthOf = (interval) => interval[1] - interval[0];

/** One seeded run of a scenario: the first result of its report, beside the planted truth. */
export function runTrial({ experiment, baseline, planting }, seed: number) {
  const simulated = [...plantEffects(experiment, baseline(seed), { ...planting, seed })];
  const cells = simulated.map((period) => period.cells);
  const [result] = estimateAll(experiment, cells).results;
  const truthAt = new Map(simulated.map(({ cells, truth }) => [cells.period, truth[0]]));

  const sofar = { treated: { total: 0, weight: 0 }, control: { total: 0, weight: 0 } };
  const periods = result.periods.map((period) => {
    const truth = truthAt.get(period.period);
    for (const side of ['treated', 'control']) {
      sofar[side].total += (period.weight ?? 1) * truth[side].total;
      sofar[side].weight += (period.weight ?? 1) * truth[side].weight;
    }
    return { ...period, truth: trueEffect([truth]), runningTruth: trueEffect([sofar]) };
  });
  const truth = trueEffect([sofar]);
  const { interval } = result.average;
  return {
    cells,
    result,
    periods,
    truth,
    /** A missing interval counts as a miss. */
    covered: interval !== null && covers(interval, truth),
    everMissed: periods.some(
      ({ running, runningTruth }) => running.sequence && !covers(running.sequence, runningTruth),
    ),
    watched: periods.filter(({ running }) => running.sequence).length,
  };
}

/** Seeds 1 to `runs`. Each trial is reduced at once, so that a study holds one at a time. */
export function overTrials(scenario, runs: number, reduce) {
  return Array.from({ length: runs }, (_, run) => reduce(runTrial(scenario, run + 1)));
}
