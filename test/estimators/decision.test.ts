import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { budgetOf } from '../../src/estimators/decision/budget.js';
import { withDecision } from '../../src/estimators/decision/decide.js';
import { CAN_CHANGE_SIGN } from '../../src/estimators/decision/warnings.js';
import { Estimator, estimateAll } from '../../src/estimators/estimator.js';
import { isAlarmingForGood } from '../../src/estimators/harm/recent-harm.js';
import { intervalRuleOf } from '../../src/estimators/inference/intervals.js';
import { CONTROL, emptyCells, TREATED } from '../../src/experiment/cells.js';
import { rolesOf } from '../../src/experiment/roles.js';
import { createAssigner } from '../../src/simulation/assignment.js';
import { createRandom } from '../../src/simulation/random.js';
import { experimentOf, panel, resultOf, unitNames } from './panel.js';

const HOUR = 3_600_000;
const units = unitNames(12);
const withGuardrail = (guardrail = {}, keys = {}) =>
  experimentOf({ units, metrics: [{ id: 'y' }, { id: 'g', ...guardrail }], ...keys });

/** Each outcome is 100 and a noise of 1, plus its effect: a number, or a function of the cell. */
function cellsOf(experiment, effects, periods = 40, allIn = { from: Infinity, arm: CONTROL }) {
  const assign = createAssigner(experiment, createRandom(1, 'arms'));
  const random = createRandom(1, 'noise');
  return Array.from({ length: periods }, (_, period) => {
    const cells = emptyCells(experiment, period);
    cells.arms.set(assign(period));
    if (period >= allIn.from) cells.arms.fill(allIn.arm);
    experiment.metrics.forEach(({ id }, at) => {
      cells.arms.forEach((bits, unit) => {
        const { [id]: effect = 0 } = effects;
        const size = typeof effect === 'number' ? effect : effect({ period, unit, bits });
        cells.sums[at * units.length + unit] =
          100 + random.normal() + (bits === CONTROL ? 0 : size);
        cells.counts[at * units.length + unit] = 1;
      });
    });
    return cells;
  });
}

const reportOf = (experiment, ...rest) => estimateAll(experiment, cellsOf(experiment, ...rest));

/** The decisions in turn, without repeats. */
function courseOf(experiment, cells) {
  const estimator = new Estimator(experiment);
  const decisions = cells.map((each) => (estimator.advance(each), estimator.summary().decision));
  return decisions.filter((decision, at) => decision !== decisions[at - 1]);
}

test.each([
  [[undefined, undefined, undefined], 'primary guardrail guardrail'],
  [['secondary', undefined, undefined], 'secondary primary guardrail'],
  [[undefined, 'primary', undefined], 'secondary primary secondary'],
  [[undefined, undefined, 'guardrail'], 'primary secondary guardrail'],
  [['guardrail', 'guardrail'], 'guardrail guardrail'],
] as const)('the roles %j are read as %s', (given, roles) => {
  expect(rolesOf(given.map((role) => ({ role }))).join(' ')).toBe(roles);
});

test("a stop's reason has the date, by the experiment's own clock", () => {
  const periods = { start: '2026-03-28 20:00', length: '1h', timezone: 'Europe/Berlin' };
  const effects = { g: ({ period }) => (period >= 20 ? -50 : 0) };
  const { reason, results } = reportOf(withGuardrail({}, { periods }), effects);
  const { since, sinceTime } = results[1].finding;
  // Period 20 begins at 17:00, as the clocks went forward in the night.
  expect(sinceTime).toBe(`2026-03-29T${since - 3}:00:00+02:00`);
  expect(reason).toContain(`in period ${since} (Sun 29 Mar 2026, ${since - 3}:00).`);
});

test.each([
  ['ship', { margin: '2%' }, { y: 2, g: -0.5 }, /y shows a benefit.*g is within the margin/],
  ['ship', { margin: 2 }, { y: 2, g: -0.5 }, /g is within the margin/],
  ['ship', {}, { y: 2 }, /No harm to g is shown, but without a margin/],
  ['ship', { role: 'secondary' }, { y: 2, g: -5 }, /^The primary metric y shows a benefit\.$/],
  ['continue', { margin: 1 }, { y: 2, g: -1 }, /g is not shown to be within its margin/],
  ['continue', {}, { g: 2 }, /y shows no benefit/],
  ['stop', {}, { y: -2, g: 2 }, /primary metric y showed/],
  [
    'stop',
    { margin: '1%', goal: 'decrease' },
    { y: 2, g: 3 },
    /guardrail g showed.*beyond its margin/,
  ],
])('it is %s with the guardrail %j and the effects %j', (decision, guardrail, effects, reason) => {
  expect(reportOf(withGuardrail(guardrail), effects)).toMatchObject({
    decision,
    reason: expect.stringMatching(reason),
  });
});

describe('no-gain', () => {
  test.each([{ count: 40 }, { end: 40 }])('comes with the last period of %j', (periods) => {
    const experiment = withGuardrail({}, { periods });
    expect(reportOf(experiment, {}, 39)).toMatchObject({ decision: 'continue', ended: false });
    expect(reportOf(experiment, {}, 40)).toMatchObject({ decision: 'no-gain', ended: true });
  });

  test('comes by the clock if the last events never do, and waits for maturing periods', () => {
    const periods = { start: '1970-01-01T00:00:00Z', length: '1h', count: 40, grace: 0 };
    const experiment = withGuardrail({ maturity: '12h' }, { periods });
    const at = (hour) => estimateAll(experiment, cellsOf(experiment, {}, 35), hour * HOUR);
    expect(at(39)).toMatchObject({ decision: 'continue', ended: false });
    expect(at(41)).toMatchObject({
      decision: 'continue',
      reason: expect.stringContaining('maturing'),
    });
    expect(at(47).decision).toBe('no-gain');
  });
});

describe('ship', () => {
  test('waits until a guardrail has matured through the periods that showed the benefit', () => {
    const periods = { start: '1970-01-01T00:00:00Z', length: '1h' };
    const experiment = withGuardrail({ maturity: '25h' }, { periods });
    const cells = cellsOf(experiment, { y: ({ period }) => (period < 20 ? 0 : 4) });
    expect(estimateAll(experiment, cells, 40 * HOUR)).toMatchObject({
      decision: 'continue',
      reason: expect.stringMatching(/: g is still maturing\.$/),
    });
    expect(estimateAll(experiment, cells, 60 * HOUR).decision).toBe('ship');
  });

  test('waits for a guardrail that has no events, and says how not to', () => {
    const experiment = withGuardrail();
    const cells = cellsOf(experiment, { y: 2 });
    for (const { sums, counts } of cells)
      for (const each of [sums, counts]) each.fill(0, units.length);
    expect(estimateAll(experiment, cells)).toMatchObject({
      decision: 'continue',
      reason: expect.stringContaining('role: secondary'),
    });
  });

  test.each([{ verdict: 'harm' }, { recentHarm: { period: 30 } }])(
    'is held back by a guardrail with %j that is short of a stop',
    (doubt) => {
      const report = reportOf(withGuardrail(), { y: 2 });
      const results = [report.results[0], { ...report.results[1], ...doubt }];
      expect(withDecision({ ...report, results }).decision).toBe('continue');
    },
  );

  test('is not said on the estimates of an earlier configuration, though stop is', () => {
    const rebuilding = (y) =>
      withDecision({ ...reportOf(withGuardrail(), { y }), rebuilding: true });
    expect([2, -2].map((y) => rebuilding(y).decision)).toEqual(['continue', 'stop']);
  });
});

describe('stop', () => {
  test('comes of recent harm under an average that is a benefit, and outlasts that harm', () => {
    const experiment = withGuardrail();
    const cells = cellsOf(
      experiment,
      { y: ({ period }) => (period >= 40 && period < 48 ? -3 : 3) },
      80,
    );
    expect(courseOf(experiment, cells).slice(-2)).toEqual([
      expect.not.stringMatching('stop'),
      'stop',
    ]);
    const { reason, results } = estimateAll(experiment, cells);
    expect(results[0]).toMatchObject({ verdict: 'benefit', recentHarm: null });
    expect(reason).toMatch(/recent harm in period 4\d.*periods\.exclude/);
    const mended = withGuardrail({}, { periods: { exclude: [{ from: 40, until: 48 }] } });
    expect(estimateAll(mended, cells).decision).toBe('ship');
  });

  test.each([{}, { count: 20 }])(
    'is not taken back by obeying it, with the periods %j',
    (periods) => {
      const experiment = withGuardrail({}, { periods });
      const effects = { g: ({ period }) => (period < 20 ? 0 : -4) };
      const course = courseOf(
        experiment,
        cellsOf(experiment, effects, 60, { from: 40, arm: CONTROL }),
      );
      expect(course.slice(course.indexOf('stop'))).toEqual(['stop']);
    },
  );

  test('stands in one market, whose switch-off takes many periods to show', () => {
    const experiment = experimentOf({ units: ['market'] });
    const outcome = ({ treated, noise }) => 100 - 10 * treated + noise;
    const since = resultOf(experiment, outcome).finding.since;
    const cells = panel(experiment, outcome, { periods: since + 1 }).concat(
      panel(experiment, ({ noise }) => 100 + noise, { periods: since + 40 })
        .slice(since + 1)
        .map((each) => ({ ...each, arms: Uint8Array.of(CONTROL) })),
    );
    const course = courseOf(experiment, cells);
    expect(course.slice(course.indexOf('stop'))).toEqual(['stop']);
    expect(estimateAll(experiment, cells).switchedOff).toBeDefined();
  });

  test('does not outlast a failed check if only the broken draws made it', () => {
    const experiment = experimentOf({ units: ['market'], analysis: { adjustment: 'none' } });
    const cells = panel(experiment, ({ treated, noise }) => 100 - 45 * treated + noise, {
      periods: 140,
    });
    // Without a forecast, periods that are all in control pass for harm, and tip a weak one over.
    for (const { arms, sums } of cells.slice(100)) [arms[0], sums[0]] = [CONTROL, 100];
    const { decision, results } = estimateAll(experiment, cells);
    expect([decision, results[0].finding]).toEqual([
      'investigate',
      { status: expect.stringContaining('harm'), since: expect.any(Number) },
    ]);
  });

  test('gives way to investigate when a check fails for another cause', () => {
    const report = reportOf(withGuardrail(), { g: -4 }, 60, { from: 40, arm: TREATED });
    expect(report).toMatchObject({
      decision: 'investigate',
      reason: expect.stringMatching(/assignment-rate.*it was a stop/),
    });
  });

  test('shares one error rate among all the metrics and both tests', () => {
    const guardrails = Array.from({ length: 10 }, (_, at) => ({ id: `g${at}` }));
    const experiment = experimentOf({ metrics: [{ id: 'y' }, ...guardrails] });
    const rule = intervalRuleOf(experiment);
    const spent = experiment.metrics
      .map((metric) => budgetOf(experiment, metric, experiment.contrasts[0], rule))
      .reduce((sum, { harm, recentHarm }) => sum + harm / (2 - harm) + recentHarm, 0);
    expect(spent).toBeCloseTo(0.05, 12);
  });

  test('needs more than the verdict does, once there are guardrails', () => {
    const metrics = Array.from({ length: 6 }, (_, at) => ({ id: `m${at}` }));
    const [result] = reportOf(experimentOf({ units, metrics }), { m0: -0.4 }, 90).results;
    const first = result.periods.find(
      ({ running, recentHarm }) => running.sequence?.[1] < 0 || recentHarm,
    );
    expect(result.finding.status).toMatch(/harm/);
    expect(result.finding.since).toBeGreaterThan(first.period);
  });

  test("the alarm's bar rises past the plan, so that the chances of all onsets add up to alpha", () => {
    const barAt = (lengths) => {
      let [low, high] = [0, 40];
      while (high - low > 1e-6) {
        const middle = (low + high) / 2;
        const detector = { bets: [1], onsets: [{ logEvidence: [middle] }] };
        [low, high] = isAlarmingForGood(detector, lengths, 0.05) ? [low, middle] : [middle, high];
      }
      return Math.exp(high);
    };
    let chance = 0;
    for (let onset = 1; onset <= 2000; onset++) chance += 1 / (10 * barAt(onset / 10));
    expect(chance).toBeGreaterThan(0.045);
    expect(chance).toBeLessThanOrEqual(0.05);
  });
});

describe('the total effect', () => {
  const outskirts = { id: 'outskirts', segment: { column: 'id', values: units.slice(0, 3) } };
  const direct = { id: 'direct', treated: { own: 1 }, control: { own: 0 } };
  const pairs = { type: 'network', edges: [units.slice(0, 2)] };
  const deciding = (keys) =>
    reportOf(experimentOf({ units, ...keys }), {}, 5).results.flatMap((each) =>
      each.finding ? each.contrast : [],
    );

  test('decides, whatever a segment shows', () => {
    const experiment = withGuardrail({}, { contrasts: [outskirts, { id: 'total' }] });
    const report = reportOf(experiment, { y: ({ unit }) => (unit < 3 ? -3 : 4) });
    expect(report.results[0]).toMatchObject({ verdict: 'harm', finding: null });
    expect(report.decision).toBe('ship');
  });

  test('is the first that is listed, and may be the direct one where there is no spillover', () => {
    const both = [{ id: 'additive', assume: 'additive' }, { id: 'exact' }];
    expect(deciding({ contrasts: both, interference: pairs })).toEqual(['additive']);
    expect(deciding({ contrasts: both.toReversed(), interference: pairs })).toEqual(['exact']);
    expect(deciding({ contrasts: [direct] })).toEqual(['direct']);
    expect(
      deciding({ contrasts: [{ ...direct, treated: { own: 0 }, control: { own: 1 } }] }),
    ).toEqual([]);
  });

  test.each([
    [{ contrasts: [outskirts, direct], interference: pairs }, 'Add { id: total } to contrasts'],
    [{ metrics: [{ id: 'y', role: 'secondary' }] }, 'role: primary'],
  ])('without one to judge, the reason names the setting: %j', (keys, cure) => {
    expect(reportOf(experimentOf({ units, ...keys }), { y: -3 })).toMatchObject({
      decision: 'investigate',
      reason: expect.stringContaining(cure),
    });
  });
});

describe('several treatments', () => {
  const arms = { control: 'flat', small: 'small', large: 'large' };
  const design = { type: 'bernoulli', probability: { small: 0.33, large: 0.33 } };
  const experiment = withGuardrail({}, { arms, design });
  const byArm =
    (small, large) =>
    ({ bits }) =>
      bits === TREATED ? small : large;

  test.each([
    [byArm(2, 4), byArm(0, -4), 'stop', 'large', ['ship', 'stop']],
    [byArm(2, 4), 0, 'ship', 'large', ['ship', 'ship']],
    [byArm(2, 0), 0, 'ship', 'small', ['ship', 'continue']],
    [0, 0, 'continue', undefined, ['continue', 'continue']],
  ])('are each decided, and one is named (%#)', (y, g, decision, arm, each) => {
    const report = reportOf(experiment, { y, g });
    expect([report.decision, report.arm]).toEqual([decision, arm]);
    expect(report.arms).toMatchObject([
      { arm: 'small', decision: each[0] },
      { arm: 'large', decision: each[1] },
    ]);
    expect(report.reason).toMatch(arm ? `Arm ${arm}: ` : 'too soon');
  });

  test('share the chance of a false ship, and are set against control alone', () => {
    const contrasts = [
      { id: 'between', arm: 'large', against: 'small' },
      { id: 'a', arm: 'small' },
      { id: 'b', arm: 'large' },
    ];
    const listed = withGuardrail({}, { arms, design, contrasts });
    const budgets = listed.contrasts.map((each) =>
      budgetOf(listed, listed.metrics[0], each, intervalRuleOf(listed)),
    );
    expect(budgets.map((budget) => budget?.ship.toFixed(3))).toEqual([undefined, '0.025', '0.025']);
  });
});

describe('a warning', () => {
  const warned = (y, id) => {
    const report = reportOf(withGuardrail(), { y }, 25);
    return withDecision({ ...report, checks: [{ id, status: 'warning', message: '' }] });
  };

  test.each([
    ['carryover', 2, 'investigate'],
    ['setting-history', 0, 'investigate'],
    ['history', 2, 'ship'],
    ['carryover', -2, 'stop'],
    ['outliers', 2, 'ship'],
    // These two are then about another contrast.
    ['additivity', 2, 'ship'],
    ['overlap', 2, 'ship'],
  ])('of %s, with an effect of %i, gives %s, and is named', (id, y, decision) => {
    expect(warned(y, id)).toMatchObject({ decision, reason: expect.stringContaining(id) });
  });

  test('of overlap gives investigate when it is about the total effect', () => {
    const edges = units.flatMap((a, at) => units.slice(0, at).map((b) => [a, b]));
    const experiment = withGuardrail({}, { interference: { type: 'network', edges } });
    expect(reportOf(experiment, { y: 2 })).toMatchObject({
      decision: 'investigate',
      reason: expect.stringContaining('overlap'),
    });
  });

  test('of every documented check has its entry, and results.md lists those that count', () => {
    const [, table] = readFileSync('docs/checks.md', 'utf8').split(/^## Checks that warn$/m);
    const ids = [...table.split(/^## /m)[0].matchAll(/^\| `([\w-]+)`/gm)].map(([, id]) => id);
    expect(Object.keys(CAN_CHANGE_SIGN).sort()).toEqual(ids.sort());
    const [, section] = readFileSync('docs/results.md', 'utf8').split(
      '### Warnings and the decision',
    );
    const listed = ids.filter((id) => section.split(/^##/m)[0].includes(`\`${id}\``));
    expect(listed).toEqual(ids.filter((id) => CAN_CHANGE_SIGN[id] !== false));
  });
});

describe('a margin that is a share', () => {
  test.each([
    ['sum', 'increase', 100, -1],
    ['sum', 'decrease', -100, 1],
    ['mean', 'decrease', 100, 1],
    ['mean', 'increase', -100, -1],
  ])('holds for a %s that is to %s from %i, in verdict and alarm', (kind, goal, level, worse) => {
    // The level swings, so a margin in units would be passed in every busy hour.
    const outcome = ({ period, treated, noise }) =>
      (1 + 0.5 * Math.sin(period / 4)) * (level + 20 * worse * treated) + noise;
    const judged = (margin) => {
      const experiment = experimentOf({ units, metrics: [{ id: 'y', kind, goal, margin }] });
      const { verdict, periods, finding } = resultOf(experiment, outcome);
      return [verdict, periods.some(({ recentHarm }) => recentHarm), finding.status];
    };
    expect(judged('10%')).toEqual(['harm', true, expect.stringContaining('harm')]);
    expect(judged('20%')).toEqual(['inconclusive', false, 'inconclusive']);
    expect(judged('30%')).toEqual(['inconclusive', false, 'within-margin']);
  });

  test('allows for the error of the baseline', () => {
    // Only control is noisy, and a level that is too high shrinks the harm and swells the margin.
    const metrics = (margin) => [{ id: 'y', goal: 'decrease', margin }];
    const cells = panel(experimentOf(), ({ treated, noise }) => (treated ? 160 : 100 + 30 * noise));
    const judged = (margin) =>
      estimateAll(experimentOf({ metrics: metrics(margin) }), cells).results[0];
    const {
      periods,
      average: { baseline },
    } = judged(0);
    const margin =
      Math.min(...periods.map(({ running }) => running.sequence?.[1] ?? Infinity)) + 0.01;
    expect(judged(margin).finding.status).toBe('within-margin');
    expect(judged(`${(100 * margin) / baseline}%`).finding.status).toBe('inconclusive');
  });
});
