import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { assignmentsOf } from '../../src/estimators/terms/exposed.js';
import { loggedProbabilities } from '../../src/estimators/terms/logged-probabilities.js';
import { Model } from '../../src/experiment/model.js';
import {
  allAssignments,
  armCountOf,
  beginsRun,
  counts,
  isDrawn,
  loggedIn,
  neighboursOf,
  sideOf,
  threeArmBlocks,
  threeArmLogged,
  threeArms,
  threeArmStrata,
  tinyBlocks,
  tinyExperiment,
  tinyLife,
  tinyLogged,
  tinyStrata,
} from './tiny.js';

const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const values = (min) => fc.array(fc.integer({ min, max: 9 }), { minLength: 97, maxLength: 97 });
const check = (property, numRuns) => fc.assert(property, { seed: 1, numRuns, endOnFailure: true });

/** A unit whose neighbours change within a block of its window; or, but for the total effect, a held draw. */
function maySitOut(experiment, t, unit) {
  const [{ treated, control }] = experiment.contrasts;
  const isTotal =
    treated.every((each) => isDeepStrictEqual(each, { own: 1, share: { gte: 1 } })) &&
    control.every((each) => isDeepStrictEqual(each, { own: 0, share: { lte: 0 } }));
  const changes = (s) =>
    !isDeepStrictEqual(neighboursOf(experiment, unit, s - 1), neighboursOf(experiment, unit, s));
  const window = range(t - experiment.carryover + 1, t + 1);
  const spansDraws = window.some((s) => isDrawn(experiment, s) && !beginsRun(experiment, s));
  const isExempt = isTotal && !spansDraws && experiment.design.type !== 'logged';
  return !isExempt && window.some((s) => !beginsRun(experiment, s) && changes(s));
}

const chancesIn = (experiment, t) =>
  experiment.design.chances && {
    chances: range(0, armCountOf(experiment)).map((arm) =>
      Float64Array.from(experiment.design.chances[t], (byArm) => byArm[arm]),
    ),
  };

/** The product's own, which under logged chances follow from the period's window. */
function probabilitiesAt(experiment, t) {
  const model = Model.of(experiment);
  const arms = new Uint8Array(experiment.units.length).fill(1);
  const window = range(t - experiment.carryover, t + 1).map((s) => ({
    ...assignmentsOf(model, s, arms),
    ...chancesIn(experiment, s),
  }));
  const [contrast] = model.probabilities;
  return loggedProbabilities(model, contrast, window) ?? contrast.at(t);
}

const tossesCoin = ({ design }, t, unit) => !design.chances?.[t][unit].includes(1);

function enumerate(experiment) {
  const units = range(0, experiment.units.length);
  const periods = range(experiment.carryover, experiment.periods.count);
  const worlds = allAssignments(experiment).map(({ arms, chance }) => ({
    arms,
    chance,
    sides: Object.fromEntries(
      periods.map((t) => [t, units.map((unit) => sideOf(experiment, arms, t, unit))]),
    ),
  }));
  const expected = (of) => sum(worlds.map((world, at) => world.chance * of(world, at)));
  const probability = (t, unit, side) => expected(({ sides }) => Number(sides[t][unit] === side));
  const population = (t) =>
    units.filter(
      (unit) =>
        tossesCoin(experiment, t, unit) &&
        [0, 1].every((side) => probability(t, unit, side) > 0) &&
        !(maySitOut(experiment, t, unit) && !probabilitiesAt(experiment, t).eligible[unit]),
    );
  return { units, periods, worlds, expected, probability, population };
}

/** The mean of the periods' effects, under the weights that the design gives them. */
function averageLike({ periods }, effects) {
  const weights = periods.map(({ weight = 1 }) => weight);
  return sum(effects.map((effect, at) => effect * weights[at])) / sum(weights);
}

/** The estimator under one assignment, with `outcome(period, unit, side)` as potential outcomes. */
function estimatorOf(experiment, analysis, outcome, history = 0) {
  const units = range(0, experiment.units.length);
  const configured = { ...experiment, analysis: { ...experiment.analysis, ...analysis } };
  return ({ arms, sides }) => {
    const cells = range(-history, arms.length).map((t) => ({
      period: t,
      arms: Uint8Array.from(units, (unit) => (t < 0 ? 0 : 1 << arms[t][unit])),
      sums: Float64Array.from(units, (unit) => outcome(t, unit, sides[t]?.[unit] ?? -1)),
      counts: new Float64Array(units.length).fill(1),
      ...loggedIn(experiment, t, arms),
    }));
    return estimateAll(configured, cells).results[0];
  };
}

function underAllAssignments(experiment, analysis, outcome, history = 0) {
  const { periods, worlds, expected, population } = enumerate(experiment);
  const estimable = periods.filter((t) => population(t).length > 0);
  fc.pre(estimable.length > 0);
  const results = worlds.map(estimatorOf(experiment, analysis, outcome, history));
  const effects = estimable.map((t) => {
    const members = population(t);
    return sum(members.map((unit) => outcome(t, unit, 0) - outcome(t, unit, 1))) / members.length;
  });
  const mean = (of) => expected((_, at) => of(results[at]));
  const truth = averageLike(results[0], effects);
  const variance = mean(({ average }) => (average.estimate - truth) ** 2);
  return { estimable, results, effects, truth, variance, mean };
}

const lookUp = (table) => (t, unit, side) =>
  table[(21 * (t + 9) + 3 * unit + side + 1) % table.length];

describe.each([
  ['with fixed units', tinyExperiment, 150],
  ['with joins, leaves and exclusions', tinyLife, 100],
  ['in blocks', tinyBlocks, 40],
  ['in strata', tinyStrata, 40],
  ['with logged chances', tinyLogged, 40],
  ['with three arms', threeArms, 40],
  ['with three arms in blocks', threeArmBlocks, 20],
  ['with three arms in strata', threeArmStrata, 15],
  ['with three arms and logged chances', threeArmLogged, 15],
])('%s', (_, experiments, runs) => {
  test('exposure probabilities equal the enumeration of every assignment', () => {
    check(
      fc.property(experiments, (experiment) => {
        const { units, periods, probability } = enumerate(experiment);
        for (const t of periods) {
          const { logs, eligible } = probabilitiesAt(experiment, t);
          for (const unit of units) {
            if (!counts(experiment, unit, t) || (maySitOut(experiment, t, unit) && !eligible[unit]))
              continue;
            const isPossible = [0, 1].every((side) => probability(t, unit, side) > 0);
            if (experiment.design.type === 'logged' && !eligible[unit]) {
              expect(isPossible && tossesCoin(experiment, t, unit)).toBe(false);
              continue;
            }
            for (const side of [0, 1]) {
              const exact = probability(t, unit, side);
              expect(Math.exp(logs[side][unit])).toBeCloseTo(exact, 12);
              expect(logs[side][unit] === -Infinity).toBe(exact === 0);
            }
          }
        }
      }),
      runs + 50,
    );
  });

  test('the variance is the pair form with joint probabilities from the enumeration', () => {
    const variance = fc.constantFrom('upper', 'lower');
    check(
      fc.property(experiments, values(-9), variance, (experiment, table, variance) => {
        const { periods, worlds, expected, probability, population } = enumerate(experiment);
        const outcome = lookUp(table);
        const estimable = periods.filter((t) => population(t).length > 0);
        fc.pre(estimable.length > 0);
        const resultIn = estimatorOf(experiment, { variance }, outcome);
        const terms = periods.flatMap((t) =>
          population(t).flatMap((unit, _, { length }) =>
            [0, 1].map((side) => ({
              side,
              units: length,
              p: probability(t, unit, side),
              y: outcome(t, unit, side) / length / estimable.length,
              occurs: ({ sides }) => Number(sides[t][unit] === side),
            })),
          ),
        );
        const pairs = terms.flatMap((a) =>
          terms.map((b) => [a, b, expected((world) => a.occurs(world) * b.occurs(world))]),
        );
        worlds.forEach((world, at) => {
          if (at % Math.ceil(worlds.length / 16) !== 0) return;
          const exact = sum(
            pairs.map(([a, b, joint]) => {
              const [za, zb] = [a, b].map((term) => (term.occurs(world) * term.y) / term.p);
              const same = a.side === b.side;
              if (joint > 0) return (same ? 1 : -1) * (1 - (a.p * b.p) / joint) * za * zb;
              // Each pair is divided by the product of its two periods' populations.
              const bound = (za * a.y * a.units) / b.units + (zb * b.y * b.units) / a.units;
              return ((variance === 'upper' ? 1 : -Number(same)) * bound) / 2;
            }),
          );
          const reported = resultIn(world).average.variance ?? 0;
          expect(Math.abs(reported - Math.max(0, exact))).toBeLessThan(
            1e-8 * (1 + Math.abs(exact)),
          );
        });
      }),
      runs,
    );
  });

  test('the TEC and the ATEC are unbiased, and the mean of `upper` is at least the true variance', () => {
    check(
      fc.property(experiments, values(-9), (experiment, table) => {
        const { estimable, results, effects, truth, variance, mean } = underAllAssignments(
          experiment,
          {},
          lookUp(table),
        );
        expect(results[0].periods.map(({ period }) => period)).toEqual(estimable);
        expect(mean(({ average }) => average.estimate)).toBeCloseTo(truth, 8);
        expect(mean(({ average }) => average.variance ?? 0)).toBeGreaterThanOrEqual(
          variance * (1 - 1e-9) - 1e-9,
        );
        effects.forEach((effect, at) => {
          expect(mean(({ periods }) => periods[at].estimate)).toBeCloseTo(effect, 8);
          const spread = mean(({ periods }) => (periods[at].estimate - effect) ** 2);
          expect(mean(({ periods }) => periods[at].variance ?? 0)).toBeGreaterThanOrEqual(
            spread * (1 - 1e-9) - 1e-9,
          );
        });
      }),
      runs,
    );
  });
});

test('taking off the forecast and the common shock leaves the estimates exactly unbiased', () => {
  check(
    fc.property(
      tinyExperiment,
      values(-9),
      fc.constantFrom('auto', 'upper'),
      (experiment, table, variance) => {
        const analysis = { adjustment: 'forecast', variance };
        const { effects, truth, mean } = underAllAssignments(
          experiment,
          analysis,
          lookUp(table),
          8,
        );
        expect(mean(({ average }) => average.estimate)).toBeCloseTo(truth, 8);
        effects.forEach((effect, at) =>
          expect(mean(({ periods }) => periods[at].estimate)).toBeCloseTo(effect, 8),
        );
      },
    ),
    50,
  );
});

test('the mean of the default variance is at least the true variance, for effects of one sign', () => {
  check(
    fc.property(tinyExperiment, values(-9), values(0), (experiment, levels, lifts) => {
      const outcome = (t, unit, side) =>
        lookUp(levels)(t, unit, 0) + (side === 0 ? lookUp(lifts)(t, unit, 0) : 0);
      const { variance, mean } = underAllAssignments(
        experiment,
        { adjustment: 'forecast', variance: 'auto' },
        outcome,
        8,
      );
      expect(mean(({ average }) => average.variance ?? 0)).toBeGreaterThanOrEqual(
        variance * (1 - 1e-9) - 1e-9,
      );
    }),
    50,
  );
});

test.each([
  ['with joins, leaves and exclusions', tinyLife, 60],
  ['in blocks', tinyBlocks, 30],
  ['in strata', tinyStrata, 30],
  ['with logged chances', tinyLogged, 30],
  ['with three arms', threeArms, 20],
  ['with three arms in blocks', threeArmBlocks, 10],
  ['with three arms in strata', threeArmStrata, 10],
  ['with three arms and logged chances', threeArmLogged, 10],
])('%s, the defaults are unbiased and their variance is conservative', (_, experiments, runs) => {
  const variances = fc.constantFrom('auto', 'auto', 'upper');
  check(
    fc.property(
      experiments,
      values(-9),
      values(0),
      variances,
      (experiment, levels, lifts, variance) => {
        // Units have one effect in a period, so the truth does not depend on who is still warming up.
        const effectIn = (t) => lookUp(lifts)(t, 0, 0);
        const outcome = (t, unit, side) =>
          lookUp(levels)(t, unit, Math.min(side, 0)) + (side === 0 ? effectIn(t) : 0);
        const analysis = { adjustment: 'forecast', variance };
        const { results, mean } = underAllAssignments(experiment, analysis, outcome, 8);
        const estimated = results[0].periods.map(({ period }) => period);
        fc.pre(estimated.length > 0);
        estimated.forEach((t, at) =>
          expect(mean(({ periods }) => periods[at].estimate)).toBeCloseTo(effectIn(t), 8),
        );
        const truth = averageLike(results[0], estimated.map(effectIn));
        expect(mean(({ average }) => average.variance ?? 0)).toBeGreaterThanOrEqual(
          mean(({ average }) => (average.estimate - truth) ** 2) * (1 - 1e-9) - 1e-9,
        );
      },
    ),
    runs,
  );
});

test('the default variance is conservative under a fixed total with an arm of one or two', () => {
  const tinyArms = fc
    .tuple(tinyExperiment, fc.integer({ min: 1, max: 2 }), fc.boolean(), fc.boolean())
    .map(([experiment, arm, isTreated, isAlone]) => ({
      ...experiment,
      interference: isAlone ? { type: 'none' } : experiment.interference,
      design: {
        ...experiment.design,
        type: 'complete',
        treated: isTreated ? arm : experiment.units.length - arm,
      },
    }))
    .filter(({ design, units }) => design.treated > 0 && design.treated < units.length);
  check(
    fc.property(tinyArms, values(-9), (experiment, levels) => {
      const outcome = (t, unit) => lookUp(levels)(t, unit, 0);
      const { variance, mean } = underAllAssignments(experiment, { variance: 'auto' }, outcome);
      expect(mean(({ average }) => average.variance ?? 0)).toBeGreaterThanOrEqual(
        variance * (1 - 1e-9) - 1e-9,
      );
    }),
    40,
  );
});
