/** The designs that a search compares. */
import type { DesignSettings, Experiment, Ramp } from '../../experiment/experiment.js';
import type { Partition } from './partitions.js';

/** A design, with the estimator of the contrast that is judged. */
export interface Proposal {
  /** Null for the design as configured. */
  readonly partition: Partition | null;
  readonly design: DesignSettings;
  readonly estimator: 'exact' | 'additive';
}

/** Each list is one design and estimator under all the holds. */
export function proposalsOf(
  experiment: Experiment,
  partitions: readonly Partition[],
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
      size: 2,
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

/** Blocks always treat half. */
export function allowsBlocks(experiment: Experiment): boolean {
  return probabilityOf(experiment).every(({ value }) => value === 0.5);
}

/** How much to treat is a matter of risk, and the user's to decide, so every design keeps it. */
function probabilityOf({ design, units, periods }: Experiment): Ramp {
  const constant = (value: number): Ramp => [{ from: periods.first, value }];
  const rounded = (value: number): number => Number(value.toPrecision(3));
  switch (design.type) {
    case 'bernoulli':
    case 'cluster':
      return design.probability;
    case 'two-stage':
      return design.probability.map(({ from, value }) => ({
        from,
        value: rounded(value * design.high + (1 - value) * design.low),
      }));
    case 'blocks':
    case 'logged':
      return constant(0.5);
    case 'stratified': {
      const strata = new Set(units.map(({ stratum }) => stratum)).size;
      return constant(rounded((design.treated * strata) / units.length));
    }
    case 'complete': {
      const isHalf = Math.abs(2 * design.treated - units.length) <= 1;
      return constant(isHalf ? 0.5 : rounded(design.treated / units.length));
    }
  }
}

/** Where each outcome depends on one coin, the additive estimator is the exact one. */
function readsSeveralCoins(
  { carryover, interference, units }: Experiment,
  { clusterOf }: Partition,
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
