/** Draws a whole world: one choice for each trait, all independent. A choice is a *family*. */
import { assertEstimable } from '../../src/estimators/overlap/diagnosis.js';
import { InputError } from '../../src/experiment/input-error.js';
import { createRandom, lognormal, type Random } from '../../src/simulation/random.js';
import { dailyCycle, experimentIn, type World } from './world.js';

const range = (count: number) => Array.from({ length: count }, (_, at) => at);
const between = (random: Random, low: number, high: number) =>
  low * (high / low) ** random.uniform();
const oneOf = <T>(random: Random, choices: readonly T[]) => choices[random.integer(choices.length)];
const ring = (from: number, units: number) =>
  range(units - from).map((at) => [from + at, from + ((at + 1) % (units - from))]);
const network = (edges: number[][]) => ({
  type: 'network',
  edges: edges.map((edge) => edge.map((unit) => `u${unit}`)),
});
const coins = (probability) => ({ type: 'bernoulli', probability });

/** [units, periods] */
const SHAPES = {
  '2 to 6 units': (random) => [2 + random.integer(5), 240],
  '8 to 30 units': (random) => [8 + random.integer(23), oneOf(random, [96, 168])],
  '100 units, a day': () => [100, 24],
};

/** Unit 0 is the largest. */
const SIZES = {
  equal: (_, units) => range(units).map(() => 100),
  '1 to 1,000': (random, units) =>
    range(units)
      .map(() => between(random, 1, 1000))
      .sort((a, b) => b - a),
  'one giant': (random, units) =>
    range(units).map((unit) =>
      unit > 0 ? 30 : 30 * Math.max(1, units * between(random, 0.05, 3)),
    ),
};

const NETWORKS = {
  none: () => ({ type: 'none' }),
  ring: (_, units) => network(ring(0, units)),
  hub: (random, units) => {
    const spokes = range(Math.min(units - 1, 3 + random.integer(7))).map((at) => [0, at + 1]);
    return network([...ring(1, units), ...spokes]);
  },
  // Each unit joins an end of an earlier edge, so the first units, the largest, become hubs.
  'scale-free': (random, units) => {
    const edges = [[0, 1]];
    for (let unit = 2; unit < units; unit++) edges.push([unit, oneOf(random, edges.flat())]);
    return network(edges);
  },
  groups: () => ({ type: 'group' }),
};

const DESIGNS = {
  'fair coins': () => coins(0.5),
  'uneven coins': (random) => coins(oneOf(random, [0.05, 0.1, 0.25, 0.8])),
  ramp: (random, _, periods) =>
    coins([
      { from: 0, value: oneOf(random, [0.01, 0.1]) },
      { from: periods / 4, value: 0.5 },
    ]),
  clusters: (random) => ({ type: 'cluster', probability: oneOf(random, [0.2, 0.5]) }),
  'two-stage': () => ({ type: 'two-stage', probability: 0.5, high: 0.9, low: 0.1 }),
  'complete, half': (_, units) => ({ type: 'complete', treated: Math.floor(units / 2) }),
  'complete, tiny arm': (random, units) => {
    const arm = Math.min(units - 1, 1 + random.integer(3));
    return { type: 'complete', treated: oneOf(random, [arm, units - arm]) };
  },
};

/** [hold, carryover] */
const SCHEDULES = {
  'every period': () => [1, 0],
  held: (random) => [oneOf(random, [2, 6, 12]), 0],
  carryover: (random) => [oneOf(random, [1, 3, 6]), 1],
};

/** [kind, whether the treatment moves the denominator too] */
const METRICS = {
  sum: ['sum', false],
  count: ['count', false],
  reading: ['reading', false],
  mean: ['mean', false],
  'mean, with its denominator moved': ['mean', true],
};

/** Each gives the lift by unit and period, from a typical size. */
const EFFECTS = {
  none: () => () => 0,
  even: (_, size) => () => size,
  'by unit': (random, size, units) => {
    const lifts = range(units).map(() => Math.max(-0.9, size * random.normal()));
    return (unit) => lifts[unit];
  },
  'by unit and hour': (random, size, units) => {
    const phases = range(units).map(() => 2 * random.normal());
    return (unit, period) => size * Math.sin((2 * Math.PI * period) / 24 + phases[unit]);
  },
  'the largest opposes': (random, size) => {
    const others = size * oneOf(random, [0, 0.25, 1]);
    return (unit) => (unit === 0 ? -size : others);
  },
  reversing: (_, size, __, periods) => (_, period) => (period < periods / 3 ? size : -size),
};

const DOSES = {
  'in proportion': (own, neighbours) => (own + neighbours) / 2,
  'against the direct effect': (own, neighbours) => 1.5 * neighbours - 0.5 * own,
  'all or nothing': (own, neighbours) => Number(own + neighbours === 2),
};

/** [a factor on the number of events, the variation of their values, the share that are not 0] */
const OUTCOMES = {
  busy: () => [30, 0.5],
  plain: () => [1, 0.5],
  sparse: (random) => [between(random, 0.0003, 0.01), 0.5],
  'mostly 0': (random) => [1, 0, between(random, 0.001, 0.05)],
  'heavy-tailed': (random) => [0.1, between(random, 3, 20)],
};

/** Each gives a factor on the number of events, by unit and period. */
const COURSES = {
  steady: () => () => 1,
  trend: (random, _, periods) => {
    const growth = oneOf(random, [0.2, 5]);
    return (_, period) => growth ** (period / periods);
  },
  shocks: (random, _, periods) => {
    const shocks = range(periods).map(() => lognormal(random, 0.3));
    return (_, period) => shocks[period] ?? 1;
  },
  outage: (random, units, periods) => {
    const [from, struck] = [random.integer(periods), oneOf(random, [1, units])];
    return (unit, period) =>
      Number(unit >= struck || period < from || period >= from + periods / 10);
  },
};

export const TRAITS = {
  Shape: SHAPES,
  Sizes: SIZES,
  Network: NETWORKS,
  Design: DESIGNS,
  Draws: SCHEDULES,
  Metric: METRICS,
  Effect: EFFECTS,
  Spillover: DOSES,
  Outcomes: OUTCOMES,
  Course: COURSES,
};

/** A world that the configuration refuses, as no unit can have both exposures, is drawn again. */
export function randomWorld(seed: number) {
  const random = createRandom(seed, 'world');
  for (;;) {
    const drawn = drawWorld(random);
    try {
      const experiment = experimentIn(drawn.world);
      assertEstimable(experiment);
      return { ...drawn, experiment };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
}

function drawWorld(random: Random): { world: World; families: string[] } {
  const families = [];
  const choose = (trait: keyof typeof TRAITS) => {
    const [name, choice] = oneOf(random, Object.entries<never>(TRAITS[trait] as never));
    families.push(`${trait}: ${name}`);
    return choice as never as (...given: unknown[]) => never;
  };
  const [units, periods]: number[] = choose('Shape')(random);
  const sizes: number[] = choose('Sizes')(random, units);
  const [hold, carryover]: number[] = choose('Draws')(random);
  const [density, variation, successes]: number[] = choose('Outcomes')(random);
  const course: World['rate'] = choose('Course')(random, units, periods);
  const size = oneOf(random, [-1, 1]) * between(random, 0.15, 0.6);
  const values = sizes.map(() => 10 * lognormal(random, 0.3));
  const [kind, movesVolume]: [string, boolean] = choose('Metric') as never;
  let cluster = 0;
  const keys = {
    units: range(units).map((unit) => {
      if (random.uniform() < 0.4) cluster++;
      return { id: `u${unit}`, cluster: `c${cluster}`, group: `c${cluster}` };
    }),
    interference: choose('Network')(random, units),
    design: { hold, ...(choose('Design')(random, units, periods) as object) },
    carryover,
    metrics: [{ id: 'y', kind }],
  };
  const world = {
    keys,
    periods,
    history: oneOf(random, [0, 24]),
    rate: (unit, period) => density * sizes[unit] * dailyCycle(period) * course(unit, period),
    variation,
    successes,
    movesVolume,
    value: (unit) => values[unit],
    lift: choose('Effect')(random, size, units, periods),
    dose: choose('Spillover'),
  };
  return { world, families };
}
