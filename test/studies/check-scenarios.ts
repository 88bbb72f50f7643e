/** Sound and broken assigning services, for the checks' tests and their study. */
import { CONTROL, TREATED, UNASSIGNED } from '../../src/experiment/cells.js';
import type { Experiment } from '../../src/experiment/experiment.js';
import { createAssigner } from '../../src/simulation/assignment.js';
import { createRandom } from '../../src/simulation/random.js';
import { cityExperiment } from '../support/city.js';

type Assign = (period: number) => Uint8Array;

export interface Scenario {
  name: string;
  /** As declared. */
  experiment: Experiment;
  assigner(seed: number): Assign;
}

export function assignerOf(experiment: Experiment, seed: number): Assign {
  return createAssigner(experiment, createRandom(seed));
}

const fair = { type: 'bernoulli', probability: 0.5 };
const cluster = { type: 'cluster', probability: 0.5 };
const twoStage = { type: 'two-stage', probability: 0.5, high: 0.9, low: 0.1 };
const complete = { type: 'complete', treated: 20 };

interface Reality {
  actual?: object;
  distort?: (assign: Assign, seed: number) => Assign;
}

function scenario(
  name: string,
  units: number,
  design: object,
  { actual = design, distort = (assign) => assign }: Reality = {},
): Scenario {
  const real = cityExperiment(units, { design: actual });
  return {
    name,
    experiment: cityExperiment(units, { design }),
    assigner: (seed) => distort(assignerOf(real, seed), seed),
  };
}

function losing(treated: number, control: number) {
  return (assign: Assign, seed: number): Assign => {
    const { uniform } = createRandom(seed, 'loss');
    return (period) =>
      assign(period).map((arm) =>
        uniform() < (arm === TREATED ? treated : control) ? UNASSIGNED : arm,
      );
  };
}

function cycling(length: number) {
  return (assign: Assign): Assign => {
    const rota = Array.from({ length }, (_, period) => assign(period));
    return (period) => rota[period % length];
  };
}

const ramp = [0, 0.05, 0.5, 1].map((value, step) => ({ from: 80 * step, value }));
const draws = Array.from({ length: 100 }, (_, draw) => 3 * draw + (draw % 2));

export const SOUND_DESIGNS = [
  scenario('One market', 1, fair),
  scenario('Bernoulli', 40, fair),
  scenario('Bernoulli at 2%', 40, { ...fair, probability: 0.02 }),
  scenario('A ramp from 0 to 1, held for 3', 40, { ...fair, probability: ramp, hold: 3 }),
  scenario('Cluster with listed draws', 40, { ...cluster, draws }),
  scenario('Two-stage', 40, twoStage),
  scenario('Complete', 40, complete),
  scenario('Complete, 1 of 2', 2, { ...complete, treated: 1 }),
  scenario('Complete with 30% unknown', 40, complete, { distort: losing(0.3, 0.3) }),
  scenario(
    'Two-stage, held for 2, 30% unknown',
    40,
    { ...twoStage, hold: 2 },
    { distort: losing(0.3, 0.3) },
  ),
];

export const FAULTS = [
  scenario('55% treated, not 50%', 40, fair, { actual: { ...fair, probability: 0.55 } }),
  scenario('One market, 75% treated', 1, fair, { actual: { ...fair, probability: 0.75 } }),
  scenario('60% of clusters treated', 40, cluster, { actual: { ...cluster, probability: 0.6 } }),
  scenario('Second stage at 0.8 and 0.2, not 0.9 and 0.1', 40, twoStage, {
    actual: { ...twoStage, high: 0.8, low: 0.2 },
  }),
  scenario('20% of control assignments lost', 40, fair, { distort: losing(0, 0.2) }),
  scenario('An undeclared hold of 2', 40, fair, { actual: { ...fair, hold: 2 } }),
  scenario('One market, an undeclared hold of 2', 1, fair, { actual: { ...fair, hold: 2 } }),
  scenario('One market that alternates', 1, fair, {
    distort: () => (period) => Uint8Array.of(period % 2 ? TREATED : CONTROL),
  }),
  scenario('A complete design that is never redrawn', 40, complete, { distort: cycling(1) }),
  scenario('The same 24 draws every day', 40, fair, { distort: cycling(24) }),
  scenario('One market, the same 24 draws every day', 1, fair, { distort: cycling(24) }),
  scenario('One unit pinned to control', 40, fair, {
    distort: (assign) => (period) => assign(period).fill(CONTROL, 0, 1),
  }),
  scenario('60% treated from period 240', 40, fair, {
    actual: {
      ...fair,
      probability: [
        { from: 0, value: 0.5 },
        { from: 240, value: 0.6 },
      ],
    },
  }),
];
