/** The designs that a search compares. */
import { armCountOf } from '../../experiment/arms.js';
import type { DesignSettings, Experiment, Ramp, RampStep } from '../../experiment/experiment.js';
import { chancesOf, evenRamp } from '../../experiment/ramp.js';
import type { Clustering } from './partitions.js';

/** A design, with the estimator of the contrast that is judged. */
export interface Proposal {
  /** Null for the design as configured. */
  readonly partition: Clustering | null;
  readonly design: DesignSettings;
  readonly estimator: 'exact' | 'additive';
}

/** Each list is one design and estimator under all the holds. */
export function proposalsOf(
  experiment: Experiment,
  partitions: readonly Clustering[],
  holds: readonly number[],
): Proposal[][] {
  const probability = probabilityOf(experiment);
  return partitions.flatMap((partition) => {
    const underHolds = (
      estimator: Proposal['estimator'],
      designAt: (hold: number) => DesignSettings,
    ): Proposal[] => holds.map((hold) => ({ partition, design: designAt(hold), estimator }));
    const type = partition.kind === 'units' ? 'bernoulli' : 'cluster';
    const coins = (hold: number): DesignSettings => ({ type, probability, hold, draws: null });
    const by = partition.kind === 'units' ? 'unit' : 'cluster';
    const blocks = (hold: number): DesignSettings => ({
      type: 'blocks',
      size: armCountOf(experiment),
      by,
      hold,
      draws: null,
    });
    return [
      underHolds('exact', coins),
      ...(allowsBlocks(experiment) ? [underHolds('exact', blocks)] : []),
      ...(readsSeveralCoins(experiment, partition) ? [underHolds('additive', coins)] : []),
    ];
  });
}

/** The experiment under a proposal. `judged` is the position of the contrast that it estimates. */
export function withProposal(
  experiment: Experiment,
  { partition, design, estimator }: Proposal,
  judged: number,
): Experiment {
  if (partition === null) return experiment;
  const { clusterOf } = partition;
  const assume = estimator === 'additive' ? estimator : undefined;
  return {
    ...experiment,
    design,
    units: experiment.units.map((unit, at) => ({ ...unit, cluster: clusterName(clusterOf[at]) })),
    contrasts: experiment.contrasts.map((each, at) => (at === judged ? { ...each, assume } : each)),
  };
}

export function clusterName(cluster: number): string {
  return `c${cluster + 1}`;
}

/** Blocks give every arm the same chance. Thirds cannot be written exactly. */
export function allowsBlocks(experiment: Experiment): boolean {
  const arms = armCountOf(experiment);
  const isEven = (chance: number): boolean => Math.abs(chance * arms - 1) <= (arms > 2 ? 0.021 : 0);
  return probabilityOf(experiment).every((step) => chancesOf(step).every(isEven));
}

/** How much to treat is a matter of risk, and the user's to decide, so every design keeps it. */
function probabilityOf(experiment: Experiment): Ramp {
  const { design, units, periods } = experiment;
  const arms = armCountOf(experiment);
  const stepOf = (from: number, chances: readonly number[]): RampStep => {
    const byArm = chances.map((chance) => Number(chance.toPrecision(3)));
    return { from, value: byArm.reduce((sum, each) => sum + each), ...(arms > 2 && { byArm }) };
  };
  switch (design.type) {
    case 'bernoulli':
    case 'cluster':
      return design.probability;
    case 'two-stage': {
      const { high, low } = design.byArm ?? { high: [design.high], low: [design.low] };
      return design.probability.map(({ from, value }) =>
        stepOf(
          from,
          high.map((rate, arm) => value * rate + (1 - value) * low[arm]),
        ),
      );
    }
    case 'blocks':
    case 'logged':
      return evenRamp(arms, periods.first);
    case 'stratified':
    case 'complete': {
      const counts = design.byArm ?? [design.treated];
      const isComplete = design.type === 'complete';
      if (isComplete && counts.every((count) => Math.abs(arms * count - units.length) < arms)) {
        return evenRamp(arms, periods.first);
      }
      const strata = isComplete ? 1 : new Set(units.map(({ stratum }) => stratum)).size;
      return [
        stepOf(
          periods.first,
          counts.map((count) => (count * strata) / units.length),
        ),
      ];
    }
  }
}

/** Where each outcome depends on one coin, the additive estimator is the exact one. */
function readsSeveralCoins(
  { carryover, interference, units }: Experiment,
  { clusterOf }: Clustering,
): boolean {
  if (carryover > 0) return true;
  if (interference.type === 'network') {
    const { edges } = interference;
    return edges.some((unit, end) => clusterOf[unit] !== clusterOf[edges[end ^ 1]]);
  }
  if (interference.type === 'none') return false;
  const ofGroup = new Map(units.map(({ group }, at) => [group, clusterOf[at]]));
  return units.some(({ group }, at) => ofGroup.get(group) !== clusterOf[at]);
}
