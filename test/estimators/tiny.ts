/** Tiny random experiments, and a brute-force account of them that shares no code with the product. */
import fc from 'fast-check';
import type { Experiment } from '../../src/experiment/experiment.js';

const rate = fc.constantFrom(0.2, 0.5, 0.7);
const bound = (values) =>
  fc.dictionary(fc.constantFrom('gt', 'gte', 'lt', 'lte'), values, {
    maxKeys: 2,
    noNullPrototype: true,
  });
const neighbourCondition = fc.oneof(
  fc.constant({}),
  fc.record({ count: bound(fc.integer({ min: 0, max: 2 })) }),
  fc.record({ share: bound(fc.constantFrom(0, 1 / 3, 0.5, 1)) }),
);

/** Exposures that exclude each other: by own arm in one lag, or by the count of treated neighbours. */
const contrastOf = (lags) =>
  fc.oneof(
    fc.constant({
      treated: Array(lags).fill({ own: 1, share: { gte: 1 } }),
      control: Array(lags).fill({ own: 0, share: { lte: 0 } }),
    }),
    fc.constant({
      treated: Array(lags).fill({ own: 0, count: { gte: 1 } }),
      control: Array(lags).fill({ own: 0, count: { lte: 0 } }),
    }),
    fc
      .tuple(
        fc.array(neighbourCondition, { minLength: 2 * lags, maxLength: 2 * lags }),
        fc.nat(lags - 1),
      )
      .map(([conditions, decisive]) => {
        const side = (own) =>
          conditions
            .slice(own * lags, (own + 1) * lags)
            .map((each, lag) => (lag === decisive ? { ...each, own } : each));
        return { treated: side(1), control: side(0) };
      }),
  );

const designOf = (size) => {
  const probability = fc.oneof(
    rate.map((value) => [{ from: 0, value }]),
    fc.tuple(rate, rate).map(([a, b]) => [
      { from: 0, value: a },
      { from: 1, value: b },
    ]),
  );
  return fc.oneof(
    fc.record({ type: fc.constantFrom('bernoulli', 'cluster'), probability }),
    fc.record({
      type: fc.constant('two-stage'),
      probability,
      high: fc.constantFrom(0.8, 1),
      low: fc.constantFrom(0, 0.3),
    }),
    fc.record({
      type: fc.constant('complete'),
      treated: fc.integer({ min: 1, max: Math.max(1, size - 1) }),
    }),
  );
};

/** [units, periods, carryover, schedule], each with at most 512 assignments. */
const FRAMES = [
  [7, 1, 0, {}],
  [5, 1, 0, {}],
  [4, 2, 0, {}],
  [4, 2, 1, {}],
  [3, 3, 1, {}],
  [2, 4, 2, {}],
  [4, 4, 1, { hold: 2 }],
  [3, 5, 1, { draws: [0, 2, 3] }],
  [4, 3, 0, { hold: 2 }],
] as const;

/** Longer and mostly held, so that windows and draws straddle joins, leaves and exclusions. */
const LIFE_FRAMES = [
  [4, 2, 0, {}],
  [4, 2, 1, {}],
  [3, 3, 1, {}],
  [3, 3, 2, {}],
  [6, 3, 0, { hold: 3 }],
  [5, 4, 1, { hold: 4 }],
  [5, 4, 2, { draws: [0] }],
  [4, 4, 0, { hold: 2 }],
  [4, 6, 1, { hold: 3 }],
  [4, 5, 2, { draws: [0, 3] }],
  [3, 6, 1, { hold: 2 }],
] as const;

/** Runs that end in the midst of a window, and after the last period. */
const BLOCK_FRAMES = [
  [5, 2, 0, { size: 2 }],
  [4, 4, 1, { size: 2 }],
  [3, 5, 1, { size: 2 }],
  [3, 3, 1, { size: 4 }],
  [3, 4, 2, { size: 4 }],
  [2, 4, 2, { size: 6 }],
  [4, 6, 1, { size: 2, hold: 2 }],
  [3, 5, 2, { size: 4, draws: [0, 2, 3] }],
] as const;
const blocks = () =>
  fc.record({ type: fc.constant('blocks'), by: fc.constantFrom('unit', 'cluster') });

const experimentIn = (frames, designs = designOf) =>
  fc.constantFrom(...frames).chain(([size, periods, carryover, schedule]) => {
    const label = fc.constantFrom('a', 'b', 'c');
    const unit = fc.nat(size - 1);
    const labels = fc.array(fc.record({ group: label, cluster: label }), {
      minLength: size,
      maxLength: size,
    });
    const interference = fc.oneof(
      fc.record({ type: fc.constantFrom('none', 'group') }),
      fc
        .array(fc.tuple(unit, unit), { minLength: 1, maxLength: size + 2 })
        .map((edges) => ({ type: 'network', edges: Int32Array.from(edges.flat()) })),
    );
    return fc.tuple(labels, designs(size), interference, contrastOf(carryover + 1)).map(
      ([labels, design, interference, contrast]) =>
        ({
          id: 'tiny',
          units: labels.map((each, at) => ({ id: `u${at}`, ...each })),
          periods: {
            start: null,
            length: null,
            washout: 0,
            cooldown: 0,
            grace: 0,
            first: 0,
            count: periods,
            timezone: 'UTC',
          },
          design: { hold: 1, draws: null, ...design, ...schedule },
          interference,
          carryover,
          arms: null,
          contrasts: [{ id: 'contrast', segment: null, ...contrast }],
          metrics: [{ id: 'y', kind: 'sum', from: 'y', goal: 'increase', margin: 0 }],
          outcomes: ['y'],
          analysis: {
            confidence: 0.95,
            slack: 0,
            adjustment: 'none',
            variance: 'upper',
            correction: 'none',
            shrinkage: {
              window: 1,
              weights: 'plug-in',
              interval: 'gaussian',
              epsilon: null,
              maxBias: null,
            },
          },
        }) as Experiment,
    );
  });

export const tinyExperiment = experimentIn(FRAMES);

/** With units that join and leave, and at times an excluded period. */
const withLife = (experiment) => {
  const { units, periods } = experiment;
  const period = fc.integer({ min: 1, max: periods.count - 1 });
  const span = fc.oneof(
    { weight: 4, arbitrary: fc.constant({}) },
    { weight: 2, arbitrary: fc.record({ from: period }) },
    { weight: 2, arbitrary: fc.record({ until: period, leavesMidway: fc.boolean() }) },
    period.chain((from) => period.map((stay) => ({ from, until: from + stay }))),
  );
  const spans = fc.array(span, { minLength: units.length, maxLength: units.length });
  return fc.tuple(spans, fc.nat(3 * periods.count)).map(
    ([spans, from]) =>
      ({
        ...experiment,
        units: units.map((unit, at) => ({ ...unit, ...spans[at] })),
        periods: { ...periods, exclude: [{ from, until: from + 1, reason: null }] },
      }) as Experiment,
  );
};

export const tinyLife = experimentIn(LIFE_FRAMES).chain(withLife);

export const tinyBlocks = experimentIn(BLOCK_FRAMES, blocks).chain((experiment) =>
  fc.oneof(fc.constant(experiment), withLife(experiment)),
);

/** Two strata, whose arms may each have one unit or several. */
export const tinyStrata = fc
  .tuple(
    experimentIn([
      [8, 1, 0, {}],
      [6, 2, 0, {}],
      [5, 2, 1, {}],
      [4, 3, 1, {}],
      [6, 4, 1, { hold: 2 }],
    ]),
    fc.integer({ min: 1, max: 2 }),
  )
  .chain(([given, most]) => {
    const { units, design, periods } = given;
    const treated = units.length > 5 ? most : 1;
    const experiment = {
      ...given,
      units: units.map((unit, at) => ({ ...unit, stratum: `s${at % 2}` })),
      design: { type: 'stratified', treated, hold: design.hold, draws: null },
    } as Experiment;
    const still = fc.constant(experiment);
    return periods.count > 1 ? fc.oneof(still, withLife(experiment)) : still;
  });

/** `design.chances` is for the tests: by period, unit and arm, and the same throughout a draw. */
function withChances(experiment, ofUnit) {
  const { units, periods, design } = experiment;
  const row = fc.array(ofUnit, { minLength: units.length, maxLength: units.length });
  return fc.array(row, { minLength: periods.count, maxLength: periods.count }).map((rows) => {
    const chances = rows.map((_, period) => rows[drawsUpTo(experiment, period).at(-1)]);
    const { hold, draws } = design;
    return { ...experiment, design: { type: 'logged', of: 'given', hold, draws, chances } };
  });
}

/** What cells hold of those: the chance of the arm that was given, or in control of any other. */
export const loggedIn = ({ design }, t, arms) =>
  design.chances?.[t] && {
    chances: Float64Array.from(design.chances[t], (byArm, unit) =>
      arms[t][unit] > 0 ? byArm[arms[t][unit]] : byArm.slice(1).reduce((a, b) => a + b),
    ),
  };

export const tinyLogged = fc.oneof(tinyExperiment, tinyLife).chain((experiment) =>
  withChances(
    experiment,
    fc.constantFrom(0.2, 0.2, 0.5, 0.5, 0.7, 0.7, 0.9, 0, 1).map((p) => [1 - p, p]),
  ),
);

const THREE_ARMS = {
  control: ['a'],
  treated: ['b', 'c'],
  named: ['b', 'c'].map((name) => ({ name, values: [name] })),
};
const split = (...byArm) => ({ value: byArm[0] + byArm[1], byArm });
const splits = fc.constantFrom(split(0.25, 0.25), split(0.125, 0.5), split(0.5, 0.25));

const designOfThree = (size) => {
  const probability = fc.oneof(
    splits.map((each) => [{ from: 0, ...each }]),
    fc.tuple(fc.constantFrom(split(0.25, 0), split(0.125, 0.125)), splits).map(([a, b]) => [
      { from: 0, ...a },
      { from: 1, ...b },
    ]),
  );
  const totals = [
    [1, 1],
    [2, 1],
    [1, 2],
    [2, 2],
  ].filter(([a, b]) => a + b < Math.max(3, size));
  return fc.oneof(
    fc.record({ type: fc.constantFrom('bernoulli', 'cluster'), probability }),
    fc
      .tuple(
        rate,
        fc.constantFrom(split(0.5, 0.5), split(0.5, 0.25)),
        fc.constantFrom(split(0, 0), split(0.125, 0.25)),
      )
      .map(([value, high, low]) => ({
        type: 'two-stage',
        probability: [{ from: 0, value }],
        high: high.value,
        low: low.value,
        byArm: { high: high.byArm, low: low.byArm },
      })),
    fc
      .constantFrom(...totals)
      .map((byArm) => ({ type: 'complete', treated: byArm[0] + byArm[1], byArm })),
  );
};

/** Any two of three arms are compared, and at times units join and leave. */
const withThreeArms = (experiments) =>
  fc.tuple(experiments, fc.constantFrom([1, 0], [2, 0], [2, 1], [0, 2])).chain(([given, arms]) => {
    const experiment = { ...given, arms: THREE_ARMS, contrasts: [{ ...given.contrasts[0], arms }] };
    const still = fc.constant(experiment as Experiment);
    // A fixed total needs its units.
    const mayChange = given.periods.count > 1 && !('treated' in given.design);
    return mayChange ? fc.oneof(still, withLife(experiment)) : still;
  });

const THREE_ARM_FRAMES = [
  [5, 1, 0, {}],
  [3, 2, 0, {}],
  [3, 2, 1, {}],
  [3, 4, 1, { hold: 2 }],
  [4, 3, 1, { hold: 3 }],
  [5, 3, 2, { draws: [0] }],
] as const;

export const threeArms = withThreeArms(experimentIn(THREE_ARM_FRAMES, designOfThree));

export const threeArmBlocks = withThreeArms(
  experimentIn(
    [
      [3, 2, 0, { size: 3 }],
      [3, 3, 1, { size: 3 }],
      [2, 4, 1, { size: 3 }],
      [2, 3, 1, { size: 6 }],
      [3, 5, 1, { size: 3, hold: 2 }],
    ],
    blocks,
  ),
);

/** Strata of three and of four, or one of six with two in each arm. */
export const threeArmStrata = withThreeArms(
  fc
    .tuple(
      experimentIn([
        [7, 1, 0, {}],
        [6, 1, 0, {}],
        [6, 2, 1, { hold: 2 }],
      ]),
      fc.boolean(),
    )
    .map(([given, isOne]) => {
      const each = isOne ? 2 : 1;
      return {
        ...given,
        units: given.units.map((unit, at) => ({ ...unit, stratum: isOne ? 's' : `s${at % 2}` })),
        design: {
          type: 'stratified',
          treated: 2 * each,
          byArm: [each, each],
          hold: given.design.hold,
          draws: null,
        },
      };
    }),
);

/** Only the given arm's chance is logged, so an exposure asks for all neighbours or none. */
export const threeArmLogged = withThreeArms(experimentIn(THREE_ARM_FRAMES)).chain((experiment) => {
  const lags = experiment.carryover + 1;
  const sides = fc.constantFrom(
    [
      { own: 1, share: { gte: 1 } },
      { own: 0, share: { lte: 0 } },
    ],
    [{ own: 1 }, { own: 0 }],
    [
      { own: 0, share: { gte: 1 } },
      { own: 0, share: { lte: 0 } },
    ],
  );
  const chances = fc.constantFrom(
    [0.5, 0.25, 0.25],
    [0.125, 0.25, 0.625],
    [0.25, 0.625, 0.125],
    [0.75, 0.125, 0.125],
    [1, 0, 0],
    [0, 0, 1],
  );
  return sides.chain((conditions) => {
    const [treated, control] = conditions.map((each) => Array(lags).fill(each));
    const contrasts = [{ ...experiment.contrasts[0], treated, control }];
    return withChances({ ...experiment, contrasts }, chances);
  });
});

export const armCountOf = ({ arms }) => 1 + (arms?.named?.length ?? 1);
const partsOf = (whole, treated, byArm = [treated]) => [whole - treated, ...byArm];
const drawsUpTo = (experiment, period) =>
  Array.from({ length: period + 1 }, (_, at) => at).filter((at) => isDrawn(experiment, at));

/** Whether the period's arms are independent of all before it. */
export function beginsRun(experiment, period) {
  const { size = 1 } = experiment.design;
  return isDrawn(experiment, period) && (drawsUpTo(experiment, period).length - 1) % size === 0;
}

/** Each unit or cluster takes its arms from an urn that is filled again after `size` draws. */
function chanceInBlock(experiment, period, arms, past) {
  const { design, units } = experiment;
  const earlier = drawsUpTo(experiment, period - 1);
  const run = earlier.slice(earlier.length - (earlier.length % design.size));
  return units.reduce((product, { cluster }, unit) => {
    const leader = units.findIndex((other) => other.cluster === cluster);
    if (design.by === 'cluster' && leader < unit) return product * +(arms[leader] === arms[unit]);
    const alike = run.filter((then) => past[then][unit] === arms[unit]).length;
    return (product * (design.size / armCountOf(experiment) - alike)) / (design.size - run.length);
  }, 1);
}

export function isDrawn({ design }, period) {
  return design.draws ? design.draws.includes(period) : period % design.hold === 0;
}

/** Whether the unit has an arm, and is a neighbour. A fixed total takes it in at the next draw. */
function isThere(experiment, unit, period) {
  const { from = -Infinity, until = Infinity, leavesMidway } = experiment.units[unit];
  let entry = period;
  if ('treated' in experiment.design) while (!isDrawn(experiment, entry)) entry--;
  return from <= entry && (period < until || (period === until && Boolean(leavesMidway)));
}

/** Whether the unit's whole carryover window is in the experiment. */
export function counts(experiment, unit, period) {
  const window = Array.from({ length: experiment.carryover + 1 }, (_, lag) => period - lag);
  const excluded = (experiment.periods.exclude ?? []).map(({ from }) => from);
  return (
    period !== experiment.units[unit].until &&
    window.every((then) => isThere(experiment, unit, then) && !excluded.includes(then))
  );
}

function chanceOfDraw(experiment, period, arms, past) {
  const { design, units } = experiment;
  if (design.type === 'logged') {
    const chances = design.chances[period];
    return arms.reduce((product, arm, at) => product * chances[at][arm], 1);
  }
  if (design.type === 'blocks') return chanceInBlock(experiment, period, arms, past);
  const coins = (members, rates) => members.reduce((product, at) => product * rates[arms[at]], 1);
  const all = units.map((_, at) => at);
  if ('treated' in design) {
    const isFull = ({ stratum }) => {
      const members = all.filter((at) => units[at].stratum === stratum);
      const there = members.filter((at) => isThere(experiment, at, period));
      const treated = members.filter((at) => arms[at]);
      const isFilled = (places, at) =>
        members.filter((each) => arms[each] === at + 1).length === Math.min(places, there.length);
      return (
        (design.byArm ?? [design.treated]).every(isFilled) &&
        treated.every((at) => there.includes(at))
      );
    };
    return Number(units.every(isFull));
  }
  const step = design.probability.findLast(({ from }) => from <= period);
  const chances = partsOf(1, step.value, step.byArm);
  if (design.type === 'bernoulli') return coins(all, chances);
  const levels =
    design.type === 'cluster'
      ? chances.map((_, level) => chances.map((__, arm) => Number(arm === level)))
      : ['low', 'high'].map((level) => partsOf(1, design[level], design.byArm?.[level]));
  return [...new Set(units.map(({ cluster }) => cluster))]
    .map((cluster) => all.filter((at) => units[at].cluster === cluster))
    .map((members) =>
      levels.reduce((sum, rates, at) => sum + chances[at] * coins(members, rates), 0),
    )
    .reduce((product, chance) => product * chance, 1);
}

/** Every possible assignment, as arms by period and unit, with its probability. */
export function allAssignments(experiment: Experiment) {
  const { units, periods } = experiment;
  const base = armCountOf(experiment);
  const options = Array.from({ length: base ** units.length }, (_, digits) =>
    units.map((_, at) => Math.floor(digits / base ** at) % base),
  );
  let paths = [{ arms: [] as number[][], chance: 1 }];
  for (let period = 0; period < periods.count; period++) {
    const drawn = isDrawn(experiment, period);
    paths = paths.flatMap(({ arms, chance }) =>
      drawn
        ? options.map((next) => ({
            arms: [...arms, next],
            chance: chance * chanceOfDraw(experiment, period, next, arms),
          }))
        : [{ arms: [...arms, arms.at(-1)], chance }],
    );
    paths = paths.filter(({ chance }) => chance > 0);
  }
  const total = paths.reduce((sum, { chance }) => sum + chance, 0);
  return paths.map(({ arms, chance }) => ({ arms, chance: chance / total }));
}

export function neighboursOf(experiment: Experiment, unit: number, period: number) {
  const { units, interference } = experiment;
  const linked = (other) =>
    interference.type === 'network'
      ? interference.edges.some((end, at) => end === unit && interference.edges[at ^ 1] === other)
      : interference.type === 'group' && units[other].group === units[unit].group;
  return units
    .map((_, other) => other)
    .filter((other) => other !== unit && linked(other) && isThere(experiment, other, period));
}

/** 0 for the treated exposure, 1 for the control one, and -1 for neither. */
export function sideOf(experiment: Experiment, arms: number[][], period: number, unit: number) {
  if (!counts(experiment, unit, period)) return -1;
  const within = (value, { gt = -9, gte = -9, lt = 99, lte = 99 } = {}) =>
    value > gt && value >= gte && value < lt && value <= lte;
  const [{ treated, control, arms: [arm, against] = [1, 0] }] = experiment.contrasts;
  const holds = (condition, lag) => {
    const then = arms[period - experiment.carryover + lag];
    const neighbours = neighboursOf(experiment, unit, period - experiment.carryover + lag);
    const meets = (own, count) =>
      (condition.own ?? own) === own &&
      within(count, condition.count) &&
      within(neighbours.length > 0 ? count / neighbours.length : own, condition.share);
    // A unit in a third arm spoils a condition just if its arm could matter to that.
    const isCompared = (each) => then[each] === arm || then[each] === against;
    const owns = isCompared(unit) ? [Number(then[unit] === arm)] : [0, 1];
    const counts = neighbours.every(isCompared)
      ? [neighbours.filter((other) => then[other] === arm).length]
      : [...neighbours.keys(), neighbours.length];
    return owns.every((own) => counts.every((count) => meets(own, count)));
  };
  return [treated, control].findIndex((exposure) => exposure.every(holds));
}
