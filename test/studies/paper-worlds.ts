/** The simulated worlds of Han, Bojinov and Basse, "Population Interference in Panel Experiments". */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { parseConfig } from '../../src/config/parse.js';
import { estimateAll } from '../../src/estimators/estimator.js';
import { TREATED } from '../../src/experiment/cells.js';
import type { Experiment } from '../../src/experiment/experiment.js';
import { createAssigner } from '../../src/simulation/assignment.js';
import { createRandom } from '../../src/simulation/random.js';

export interface World {
  /** Keys of the experiment's configuration. */
  settings: {
    units: unknown[];
    interference: { type: string; edges?: unknown[][] };
    [key: string]: unknown;
  };
  /** By period, then unit: the potential outcomes under the contrast's two exposures. */
  treated: number[][];
  control: number[][];
}

const coins = { type: 'bernoulli', probability: 0.5 };

export const times = <T>(count: number, make: (index: number) => T): T[] =>
  Array.from({ length: count }, (_, index) => make(index));
export const mean = (values: number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

/** The true TEC of each period. */
export function effectsOf({ treated, control }: World): number[] {
  return treated.map((row, period) => mean(row) - mean(control[period]));
}

export function textbook(
  { settings }: World,
  variance = 'upper',
  shrinkage: object = { window: 1 },
): Experiment {
  const analysis = {
    adjustment: 'none',
    variance,
    shrinkage: { weights: 'plug-in', ...shrinkage },
  };
  const experiment = { id: 'paper', metrics: [{ id: 'y' }], analysis, ...settings };
  return parseConfig({ experiments: [experiment] }).experiments[0];
}

/**
 * One run. In every contrast here, a unit's own arm tells which exposure it can have, and the
 * outcomes of units with neither exposure are never read.
 */
export function observe(experiment: Experiment, { treated, control }: World, seed: number) {
  const assign = createAssigner(experiment, createRandom(seed, 'paper'));
  const counts = new Float64Array(experiment.units.length).fill(1);
  const cells = treated.map((_, period) => {
    const arms = assign(period);
    const sums = counts.map(
      (_, unit) => (arms[unit] === TREATED ? treated : control)[period][unit],
    );
    return { period, arms, sums, counts };
  });
  return estimateAll(experiment, cells).results[0];
}

/** 1,000 units in groups of 2 to 10, over 32 periods: exposure (1, 3) against (0, 0). */
export function stratifiedWorld(): World {
  const random = createRandom(1, 'stratified');
  const units = [];
  for (let group = 0; units.length < 1000; group++) {
    const left = 1000 - units.length;
    const size = left <= 10 ? left : Math.min(2 + random.integer(9), left - 2);
    times(size, () => units.push({ id: units.length, group, cluster: group }));
  }
  const shocks = times(32, () => units.map(() => 2 * random.integer(2) - 1));
  const outcomes = (own: number, level: number) =>
    shocks.map((row) => row.map((shock) => 3 * own + 2 * level + 5 + shock + random.normal()));
  const contrast = {
    id: 'ends',
    treated: { own: 1, share: { gt: 0.75 } },
    control: { own: 0, share: { lt: 0.25 } },
  };
  return {
    settings: {
      units,
      design: { type: 'two-stage', probability: 0.5, high: 0.9, low: 0.1 },
      interference: { type: 'group' },
      contrasts: [contrast],
    },
    treated: outcomes(1, 3),
    control: outcomes(0, 0),
  };
}

/** An Erdős–Rényi network, and outcomes that begin near 10 and move by up to 3 in each of 20 periods. */
export function stableWorld(size: number, network: number, edgeChance = 5 / size): World {
  const { uniform, normal } = createRandom(network, `stable/${size}`);
  const walk = () => {
    let row = times(size, () => 10 + normal());
    return times(20, (period) =>
      period === 0 ? row : (row = row.map((y) => y + 6 * uniform() - 3)),
    );
  };
  const [treated, control] = [walk(), walk()];
  const edges = times(size, (a) =>
    times(a, (b) => [a, b]).filter(() => uniform() < edgeChance),
  ).flat();
  const interference = edges.length > 0 ? { type: 'network', edges } : { type: 'none' };
  return {
    settings: { units: times(size, (id) => id), design: coins, interference },
    treated,
    control,
  };
}

/** The last TEC's true standard deviation in a stable world, in closed form: no estimator is run. */
export function exactError({ settings, treated, control }: World): number {
  const reaches = settings.units.map((_, unit) => new Set<unknown>([unit]));
  for (const [a, b] of (settings.interference.edges ?? []) as number[][]) {
    reaches[a].add(b);
    reaches[b].add(a);
  }
  const [one, zero] = [treated.at(-1), control.at(-1)];
  let variance = 0;
  for (const [i, first] of reaches.entries()) {
    for (const [j, second] of reaches.entries()) {
      const shared = [...first].filter((unit) => second.has(unit)).length;
      if (shared === 0) continue;
      variance += (2 ** shared - 1) * (one[i] * one[j] + zero[i] * zero[j]) + 2 * one[i] * zero[j];
    }
  }
  return Math.sqrt(variance) / reaches.length;
}

/**
 * The Swarthmore network. Exposures are a treated share above `1 - cut` against one of at most
 * `cut`; the first counts as `level`. The paper gives no coefficients, so those of its stratified
 * world serve.
 */
export function collegeWorld(data: string, cut: number, level: number, periods: number): World {
  const edges: string[][] = parse(readFileSync(join(data, 'swarthmore42_edges.csv')), {
    from_line: 2,
  });
  const units = [...new Set(edges.flat())];
  const { uniform } = createRandom(1, 'college');
  const shocks = times(periods, () => uniform() - 0.5);
  const contrast = {
    id: 'ends',
    treated: { own: 1, share: { gt: 1 - cut } },
    control: { own: 0, share: { lte: cut } },
  };
  return {
    settings: {
      units,
      design: coins,
      interference: { type: 'network', edges },
      contrasts: [contrast],
    },
    treated: shocks.map((shock) => units.map(() => 3 + 2 * level + 5 + shock)),
    control: shocks.map((shock) => units.map(() => 5 + shock)),
  };
}
