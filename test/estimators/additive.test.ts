import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { estimateAll } from '../../src/estimators/estimator.js';
import { assertEstimable, diagnose } from '../../src/estimators/overlap/diagnosis.js';
import { TREATED } from '../../src/experiment/cells.js';
import { TOTAL } from '../../src/experiment/exposure.js';
import { Model } from '../../src/experiment/model.js';
import { countNeighbours } from '../../src/experiment/neighbourhoods.js';
import { experimentOf, panel, resultOf, TEXTBOOK, unitNames } from './panel.js';
import {
  allAssignments,
  neighboursOf,
  loggedIn,
  threeArmLogged,
  threeArms,
  tinyExperiment,
  tinyLife,
  tinyLogged,
} from './tiny.js';

const sum = (values) => values.reduce((total, value) => total + value, 0);
const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
const contrasts = [{ id: 'total', assume: 'additive' }];

describe('over every assignment', () => {
  const ofCoins = (experiments) =>
    experiments
      .filter(({ design }) => ['bernoulli', 'cluster', 'logged'].includes(design.type))
      .map((experiment) => {
        const [treated, control] = [TOTAL.treated, TOTAL.control].map((each) =>
          Array(experiment.carryover + 1).fill(each),
        );
        const [{ arms }] = experiment.contrasts;
        return {
          ...experiment,
          contrasts: [{ ...contrasts[0], segment: null, treated, control, arms }],
        };
      });
  const table = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 97, maxLength: 97 });

  /** Each arm that a unit depends on has an effect of its own. They add up to its period's. */
  function underAllAssignments(given, analysis, numbers) {
    const experiment = { ...given, analysis: { ...given.analysis, ...analysis } };
    const units = range(0, experiment.units.length);
    const number = (...keys) => numbers[keys.reduce((hash, key) => 31 * hash + key + 9, 0) % 97];
    const [treated, control] = experiment.contrasts[0].arms ?? [1, 0];
    // A third arm has effects too, which the contrast must not take in.
    const doseOf = (arm) => (arm === treated ? 1 : arm === control ? 0 : -2);
    const outcome = (arms, t, unit) => {
      if (t < experiment.carryover) return number(t, unit);
      const parts = range(t - experiment.carryover, t + 1).flatMap((then) =>
        [unit, ...neighboursOf(experiment, unit, then)].map((other) => ({
          arm: doseOf(arms[then][other]),
          effect: number(t, unit, then, other),
        })),
      );
      const rest = number(t) - sum(parts.map(({ effect }) => effect));
      const gained =
        sum(parts.map(({ arm, effect }) => arm * effect)) + rest * doseOf(arms[t][unit]);
      return number(t, unit) + gained;
    };
    const worlds = allAssignments(experiment).map(({ arms, chance }) => {
      const cells = range(-6, arms.length).map((t) => ({
        period: t,
        arms: Uint8Array.from(units, (unit) => (t < 0 ? 0 : 1 << arms[t][unit])),
        sums: Float64Array.from(units, (unit) => outcome(arms, t, unit)),
        counts: new Float64Array(units.length).fill(1),
        ...loggedIn(experiment, t, arms),
      }));
      return { chance, result: estimateAll(experiment, cells).results[0] };
    });
    const { periods } = worlds[0].result;
    fc.pre(periods.length > 0);
    const truth =
      sum(periods.map(({ period, weight = 1 }) => weight * number(period))) /
      sum(periods.map(({ weight = 1 }) => weight));
    const mean = (of) => sum(worlds.map(({ chance, result }) => chance * of(result)));
    periods.forEach(({ period }, at) =>
      expect(mean((result) => result.periods[at].estimate)).toBeCloseTo(number(period), 8),
    );
    expect(mean(({ average }) => average.estimate)).toBeCloseTo(truth, 8);
    return {
      variance: mean(({ average }) => (average.estimate - truth) ** 2),
      estimated: mean(({ average }) => average.variance ?? 0),
    };
  }

  const twoArms = fc.oneof(tinyExperiment, tinyLife);
  const logged = fc.oneof(tinyLogged, threeArmLogged).filter(({ carryover }) => carryover === 0);
  const defaults = { adjustment: 'forecast', variance: 'auto' };
  test.each([
    ['with the forecast and the common shock', twoArms, defaults, 25],
    ['in textbook mode', twoArms, {}, 25],
    ['with three arms', threeArms, defaults, 12],
    ['with logged chances', logged, defaults, 15],
  ])(
    'the estimates are unbiased, and the variance is conservative, %s',
    (_, experiments, analysis, numRuns) => {
      fc.assert(
        fc.property(ofCoins(experiments), table, (experiment, numbers) => {
          const { variance, estimated } = underAllAssignments(experiment, analysis, numbers);
          expect(estimated).toBeGreaterThanOrEqual(variance * (1 - 1e-9) - 1e-9);
        }),
        { seed: 1, numRuns, endOnFailure: true },
      );
    },
  );
});

const ringOf = (size, reach) =>
  unitNames(size).flatMap((id, at, all) =>
    range(1, reach + 1).map((step) => [id, all[(at + step) % size]]),
  );
const inRing = (keys = {}, size = 20, reach = 2) =>
  experimentOf({
    units: unitNames(size),
    interference: { type: 'network', edges: ringOf(size, reach) },
    contrasts,
    ...keys,
  });

/** A gain of 5 from the unit's own arm, and a loss of 10 times `shape` of its neighbours' share. */
function spilling(experiment, shape, options = {}) {
  const { neighbourhoods } = Model.of(experiment);
  const cells = panel(experiment, ({ treated, noise }) => 100 + 5 * treated + noise, options);
  for (const { arms, sums } of cells) {
    const treated = arms.map((arm) => Number(arm === TREATED));
    countNeighbours(neighbourhoods, treated).forEach((count, unit) => {
      sums[unit] -= 10 * shape(count / neighbourhoods.degrees[unit]);
    });
  }
  return cells;
}
const checkOf = ({ checks }, id) => checks.find((check) => check.id === id);

test('in textbook mode it is the first-order formula', () => {
  const experiment = experimentOf({
    units: ['a', 'b', 'c'],
    design: { type: 'bernoulli', probability: 0.25 },
    interference: { type: 'network', edges: [['a', 'b']] },
    contrasts,
    analysis: TEXTBOOK,
  });
  const cells = {
    period: 0,
    arms: Uint8Array.of(2, 1, 1),
    sums: Float64Array.of(3, 6, 9),
    counts: Float64Array.of(1, 1, 1),
  };
  const [result] = estimateAll(experiment, [cells]).results;
  expect(result.average.estimate).toBeCloseTo(((3 + 6) * (4 - 4 / 3) - (9 * 4) / 3) / 3, 12);
  expect(result.assume).toBe('additive');
});

test('with nothing to add up, it is the exact estimate', () => {
  const experiment = experimentOf({ contrasts: [...contrasts, { id: 'exact' }] });
  const cells = panel(experiment, ({ treated, noise }) => 100 + treated + noise);
  const [additive, exact] = estimateAll(experiment, cells).results;
  expect(additive.average.estimate).toBeCloseTo(exact.average.estimate, 9);
  expect(additive.average.variance).toBeCloseTo(exact.average.variance, 9);
  expect(exact).not.toHaveProperty('assume');
});

test('it reaches a verdict where exposures are too rare for the exact one, which names it', () => {
  const experiment = inRing({ contrasts: [...contrasts, { id: 'exact' }] }, 30, 7);
  const report = estimateAll(
    experiment,
    spilling(experiment, (share) => share, { periods: 100 }),
  );
  expect(report.results.map(({ verdict }) => verdict)).toEqual(['harm', 'collecting']);
  expect(report.results[0].periods.at(-1).shrunk.interval).not.toBeNull();
  expect(checkOf(report, 'overlap').message).not.toContain('contrast total');
  const [additive, exact] = diagnose(experiment);
  expect(additive.status).toBe('good');
  expect(exact.advice.join(' ')).toContain('assume: additive');
});

test('its intervals cover where the effects make nearly all of the noise', () => {
  const experiment = inRing();
  const covered = range(1, 61).filter((seed) => {
    const cells = spilling(experiment, (share) => share, { periods: 30, seed });
    const [lower, upper] = estimateAll(experiment, cells).results[0].average.interval;
    return lower <= -5 && -5 <= upper;
  });
  expect(covered.length).toBeGreaterThanOrEqual(54);
});

test('a mean is the difference of its two ratios, though the treatment moves its denominator', () => {
  const experiment = inRing({ metrics: [{ id: 'y', kind: 'mean' }] });
  const cells = spilling(experiment, (share) => share, { periods: 400 });
  for (const { arms, counts } of cells) {
    // Both parts are linear in the arms: 100 / 1 under control, and 95 / 2 under treatment.
    arms.forEach((arm, unit) => (counts[unit] = arm === TREATED ? 2 : 1));
  }
  const { interval, estimate } = estimateAll(experiment, cells).results[0].average;
  expect(Math.abs(estimate - (95 / 2 - 100))).toBeLessThan(interval[1] - interval[0]);
  expect(interval[1]).toBeLessThan(-40);
});

test.each([
  ['in proportion', (share) => share, 'ok', 'agree'],
  ['that saturates', (share) => Number(share > 0), 'warning', 'lay above the exact one'],
  ['with a threshold', (share) => Number(share >= 0.5), 'warning', 'lay below the exact one'],
])('`additivity` judges spillover %s', (_, shape, status, words) => {
  const experiment = inRing();
  const report = estimateAll(experiment, spilling(experiment, shape, { periods: 200 }));
  expect(checkOf(report, 'additivity')).toMatchObject({
    status,
    message: expect.stringContaining(words),
  });
});

test('`additivity` says when it has nothing to compare, and is absent without the assumption', () => {
  const dense = inRing({}, 30, 7);
  const cells = spilling(dense, (share) => share, { periods: 10 });
  expect(checkOf(estimateAll(dense, cells), 'additivity').message).toMatch(/^Not tested/);
  const exact = inRing({ contrasts: [{ id: 'total' }] }, 30, 7);
  expect(checkOf(estimateAll(exact, cells), 'additivity')).toBeUndefined();
});

test('a hub whose pairs are beyond the exact estimator costs no more than its edges', () => {
  const units = unitNames(12_000);
  const edges = units.slice(1).map((id) => [units[0], id]);
  const experiment = experimentOf({ units, interference: { type: 'network', edges }, contrasts });
  assertEstimable(experiment);
  const cells = panel(experiment, ({ noise }) => 100 + noise, { periods: 5 });
  expect(estimateAll(experiment, cells).results[0].average.variance).toBeGreaterThan(0);
});

test('a constant outcome gets no interval from its rounding error', () => {
  expect(resultOf(inRing(), () => 0.1).average.interval).toBeNull();
});

test.each([
  [{ design: { type: 'complete', treated: 10 } }, /contrasts\[0\]\.assume.*independent coins/s],
  [
    { contrasts: [{ ...contrasts[0], treated: { own: 1 }, control: { own: 0 } }] },
    /is for the total effect/,
  ],
])('it is refused with the reason for %j', (keys, reason) => {
  expect(() => inRing(keys)).toThrow(reason);
});
