import { estimateAll } from '../../src/estimators/estimator.js';
import type { PeriodCells } from '../../src/experiment/cells.js';
import type { Experiment } from '../../src/experiment/experiment.js';
import { planExperiment } from '../../src/simulation/planning/plan.js';
import { plantEffects } from '../../src/simulation/plant.js';

/**
 * Plans the first metric, then plants the detectable effect with the simulator, which shares
 * neither its planting nor its seeds with the planner, and counts what the estimator finds.
 */
export async function calibrate(
  experiment: Experiment,
  history: PeriodCells[],
  { runs, planRuns, seed = 1 }: { runs: number; planRuns?: number; seed?: number },
) {
  const options = { power: 0.8, seed, runs: planRuns, holds: [experiment.design.hold] };
  const plan = await planExperiment(experiment, history, options);
  const { detectable } = plan.results[0].candidates[0];
  const [{ kind, from, goal }] = experiment.metrics as {
    kind: string;
    from: string;
    goal: string;
  }[];
  const sign = goal === 'increase' ? 1 : -1;
  const scale = kind === 'sum' ? 'absolute' : 'relative';
  const direct = sign * (kind === 'sum' ? detectable.effect : detectable.relative);

  const waits = Array.from({ length: runs }, (_, run) => {
    const planted = plantEffects(experiment, history, {
      seed: run,
      effects: { [from]: { direct } },
      scale,
    });
    const report = estimateAll(
      experiment,
      Array.from(planted, ({ cells }) => cells),
    );
    const verdict = report.results[0].periods.find(({ running }) =>
      running.sequence?.every((bound) => sign * bound > 0),
    );
    return verdict ? verdict.period - experiment.periods.first + 1 : Infinity;
  }).sort((a, b) => a - b);
  return {
    detectable,
    power: waits.filter(Number.isFinite).length / runs,
    medianPeriods: waits[runs >> 1],
  };
}
