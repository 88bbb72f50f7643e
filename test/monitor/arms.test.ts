/** More than two arms, from the configuration to the report. */
import { describe, expect, it } from 'vitest';
import { assertEstimable } from '../../src/estimators/overlap/diagnosis.js';
import { armIndex } from '../../src/events/values/names.js';
import { createSchedule } from '../../src/schedule/schedule.js';
import { createRandom } from '../../src/simulation/random.js';
import { draft, sketch, table } from '../draft/support.js';
import { onBothDatabases } from '../store/databases.js';
import { analyzed, configOf, correct, experiment, started } from './harness.js';

const ARMS = { control: ['flat'], small: ['x1.2'], large: ['x1.5'] };
const QUARTERS = { small: 0.25, large: 0.25 };
const COINS = { type: 'bernoulli', probability: QUARTERS };
const GIVEN = { type: 'logged', of: 'given' };
const EFFECTS = { flat: 0, 'x1.2': 4, 'x1.5': -8 };
const VALUES = Object.keys(EFFECTS);
const range = (length) => [...Array(length).keys()];
const UNITS = range(12).map((at) => ({
  id: `u${at}`,
  cluster: `c${at % 6}`,
  stratum: `s${at % 3}`,
}));

const pricing = (keys = {}) => ({
  experiments: [experiment({ units: UNITS, arms: ARMS, design: COINS, analysis: {}, ...keys })],
});
const troubles = ({ checks }) => checks.filter(({ status }) => status !== 'ok');
const checkOf = ({ checks }, id) => checks.find((check) => check.id === id);

function withRevenue(assignments) {
  const { normal } = createRandom(1, 'revenue');
  return assignments.map((each) => ({ ...each, revenue: 50 + EFFECTS[each.treatment] + normal() }));
}

function scheduled(keys = {}, periods = 90) {
  const schedule = createSchedule(configOf(pricing(keys)), { seed: 'an example seed for arms' });
  return withRevenue(range(periods).flatMap((period) => schedule.events(period)));
}

/** Each cell's arm is drawn by `chancesOf`, and its `probability` is what `logged` makes of that arm's. */
function tossed(chancesOf, periods = 150, logged = (chance) => chance) {
  const { uniform } = createRandom(1, 'arms');
  const assignments = range(periods).flatMap((period) =>
    UNITS.map(({ id: unit }, at) => {
      const chances = chancesOf(at, period);
      let roll = uniform();
      const arm = chances.findIndex((chance) => (roll -= chance) < 0);
      return { unit, period, treatment: VALUES[arm], probability: logged(chances[arm]) };
    }),
  );
  return withRevenue(assignments);
}
const uneven = (unit) => (unit < 6 ? [0.6, 0.3, 0.1] : [0.2, 0.2, 0.6]);

function expectEffects({ results }, effects = { small: 4, large: -8 }) {
  expect(results.map(({ contrast }) => contrast)).toEqual(Object.keys(effects));
  for (const { contrast, average, verdict } of results) {
    expect(Math.abs(average.estimate - effects[contrast])).toBeLessThan(
      3 * average.variance ** 0.5,
    );
    expect(verdict).toBe(effects[contrast] > 0 ? 'benefit' : 'harm');
  }
}

const DESIGNS = [
  COINS,
  {
    type: 'bernoulli',
    probability: [
      { from: 0, value: { small: 0.1, large: 0 } },
      { from: 20, value: QUARTERS },
    ],
  },
  { type: 'cluster', probability: { ...QUARTERS, control: 0.5 }, hold: 2 },
  {
    type: 'two-stage',
    probability: 0.5,
    high: { small: 0.4, large: 0.5 },
    low: { small: 0.1, large: 0 },
  },
  { type: 'complete', treated: { small: 3, large: 4 } },
  { type: 'stratified', treated: 1 },
  { type: 'blocks', size: 3 },
  { type: 'blocks', size: 6, by: 'cluster' },
];

it.each(DESIGNS)(
  'the schedule of %j passes every check, and each arm gets its effect',
  (design) => {
    const report = analyzed(pricing({ design }), scheduled({ design }));
    expect(troubles(report)).toEqual([]);
    expectEffects(report);
  },
);

it('a contrast sets any arm against any other, also for the additive estimator', () => {
  const contrasts = [
    { id: 'step', arm: 'large', against: 'small' },
    { id: 'small', assume: 'additive' },
  ];
  const report = analyzed(pricing({ contrasts, carryover: 1 }), scheduled());
  expect(report.results).toMatchObject([
    { arm: 'large', against: 'small' },
    { arm: 'small', against: 'control' },
  ]);
  expectEffects(report, { step: -12, small: 4 });
});

it('an arm that a ramp drops keeps its stop, while the other goes on', () => {
  const probability = [
    { from: 0, value: QUARTERS },
    { from: 30, value: { small: 0.5, large: 0 } },
  ];
  const keys = { design: { ...COINS, probability } };
  const report = analyzed(pricing(keys), scheduled(keys));
  expect(troubles(report)).toEqual([]);
  expect(report.arms.map(({ decision }) => decision)).toEqual(['ship', 'stop']);
  expect(report.results.map(({ periods }) => periods.at(-1).period)).toEqual([89, 29]);
});

it('an arm that is a factor is known however a program writes it', () => {
  const arms = armIndex(
    configOf(pricing({ arms: { control: 1, small: 1.2, large: 1.5 } })).experiments[0].arms,
  );
  expect(['1,0', '1.20', '1,2', '1.500E+00', '1.500'].map((each) => arms.find(each))).toEqual([
    1,
    2,
    2,
    4,
    undefined,
  ]);
});

it('bonferroni counts every arm', () => {
  const intervalOf = (analysis) =>
    analyzed(pricing({ analysis }), scheduled({}, 20)).results[0].average.interval;
  const halved = intervalOf({ confidence: 0.975 });
  intervalOf({ correction: 'bonferroni' }).forEach((end, at) =>
    expect(end).toBeCloseTo(halved[at], 9),
  );
});

describe('the checks', () => {
  it('see two arms whose rates are wrong, though their sum is right', () => {
    const report = analyzed(
      pricing(),
      tossed(() => [0.5, 0.35, 0.15]),
    );
    expect(checkOf(report, 'assignment-rate')).toMatchObject({
      status: 'failed',
      message: expect.stringMatching(
        /many units were in the "small" arm|few units were in the "large" arm/,
      ),
    });
  });

  it('name the arm that a fixed total has too many of', () => {
    const design = (small, large) => ({ design: { type: 'complete', treated: { small, large } } });
    const report = analyzed(pricing(design(4, 3)), scheduled(design(3, 4), 3));
    expect(checkOf(report, 'impossible-assignments').message).toContain(
      '4 of 12 assigned units were in the "large" arm, but the design gives it exactly 3',
    );
  });

  it('take two arms for one cell as a conflict, and an unnamed one as a rejection', () => {
    const events = scheduled({}, 5);
    const at = events.findIndex(({ treatment }) => treatment === 'x1.2');
    const others = ['x1.5', 1].map((treatment) => ({
      ...events[at],
      treatment,
      revenue: undefined,
    }));
    const { message } = checkOf(analyzed(pricing(), [...events, ...others]), 'conflicts');
    expect(message).toContain('Several arms were reported in 1 of 60 cells');
  });

  it('find the carryover of one arm, though the other has the opposite', () => {
    const events = scheduled({}, 150).map((event, at, all) => {
      const lasting = { 'x1.2': 5, 'x1.5': -5 }[all[at - UNITS.length]?.treatment] ?? 0;
      return { ...event, revenue: event.revenue + lasting };
    });
    const { message } = checkOf(analyzed(pricing(), events), 'carryover');
    expect(message).toMatch(/raises .*\(in the "small" arm, .*lowers .*\(in the "large" arm, /);
  });

  it('name the arm that was shipped to all', () => {
    const shipped = tossed(() => [0, 0, 1], 40).slice(30 * UNITS.length);
    const report = analyzed(pricing({ periods: { count: 30 } }), [
      ...scheduled({}, 30),
      ...shipped,
    ]);
    expect(checkOf(report, 'end').message).toContain('has been in the "large" arm since period 30');
  });
});

describe('with logged chances', () => {
  const logged = pricing({ design: GIVEN });

  it('each arm gets its effect from the chance of the given arm alone', () => {
    const report = analyzed(logged, tossed(uneven));
    expect(troubles(report)).toEqual([]);
    expectEffects(report);
  });

  it('chances that are logged too low fail the check of the rates', () => {
    const report = analyzed(
      logged,
      tossed(uneven, 150, (chance) => chance / 2),
    );
    expect(checkOf(report, 'assignment-rate').status).toBe('failed');
  });

  it('an arm without a chance in many cells is named, as its estimate lacks them', () => {
    const events = tossed((unit) => (unit < 6 ? [0.5, 0.5, 0] : [0.3, 0.3, 0.4]));
    expect(checkOf(analyzed(logged, events), 'assignment-rate')).toMatchObject({
      status: 'warning',
      message: expect.stringMatching(
        /^Since period \d+, the "large" arm was given [\d.]+% as often[^"]*$/,
      ),
    });
  });

  it('an exposure that needs the chances of other arms is refused', () => {
    const half = {
      id: 'half',
      arm: 'small',
      treated: { share: { gte: 0.5 } },
      control: { share: { lte: 0 } },
    };
    const units = UNITS.map(({ id }) => ({ id, group: 'all' }));
    const keys = { design: GIVEN, units, interference: { type: 'group' }, contrasts: [half] };
    expect(() => assertEstimable(configOf(pricing(keys)).experiments[0])).toThrow(
      'needs the chances of arms that were not given',
    );
  });
});

it.each([
  [{ design: { ...COINS, probability: 0.5 } }, 'as in { small: 0.3333, large: 0.3333 }'],
  [{ design: { ...COINS, probability: { small: 0.25 } } }, 'the arm "large" is missing'],
  [{ design: { ...COINS, probability: { smal: 0.2, large: 0.2 } } }, 'did you mean "small"?'],
  [{ design: { ...COINS, probability: { small: 0.7, large: 0.6 } } }, 'add up to 1.3'],
  [{ design: { ...COINS, probability: { small: 0.7, large: 0.3 } } }, 'leave none for control'],
  [{ design: { ...COINS, probability: { ...QUARTERS, control: 0.25 } } }, 'control takes the rest'],
  [{ design: { type: 'complete', treated: 6 } }, 'over all the arms (6 + 6)'],
  [{ design: { type: 'stratified', treated: 2 } }, 'but "s0" has 4'],
  [{ design: { type: 'blocks', size: 4 } }, 'a multiple of the 3 arms'],
  [{ design: { type: 'logged' } }, 'set of: given'],
  [{ contrasts: [{ id: 'total' }] }, 'say which arm'],
  [{ contrasts: [{ id: 'small', against: 'small' }] }, 'set against itself'],
  [{ arms: { ...ARMS, large: ['X1.2'] } }, 'names both small and large'],
  [{ arms: { control: 'flat' } }, 'an arm beside control'],
  [{ arms: { ...ARMS, 'a,b': 'x2' } }, 'expected a name'],
  [{ arms: { control: 0, ...range(8).map((at) => at + 1) } }, 'at most 8 arms'],
])('%j is refused with its reason', (keys, reason) => {
  expect(() => configOf(pricing(keys))).toThrow(reason);
});

it('blocks are refused for a carryover that they cannot hold an arm for', () => {
  const [tooLong] = configOf(
    pricing({ design: { type: 'blocks', size: 3 }, carryover: 2 }),
  ).experiments;
  expect(() => assertEstimable(tooLong)).toThrow('blocks of 3 keep it for at most 2');
});

describe('init', () => {
  const fileOf = (events, columns = ['unit', 'period', 'treatment', 'revenue']) =>
    table(
      columns.join(),
      events.map((event) => columns.map((key) => event[key])),
    );

  it.each([
    [
      { ...COINS, probability: { small: 1 / 3, large: 1 / 3 } },
      { probability: [{ byArm: [1 / 3, 1 / 3] }] },
    ],
    [
      { type: 'complete', treated: { small: 3, large: 4 } },
      { type: 'complete', byArm: [3, 4] },
    ],
    [
      { type: 'blocks', size: 3 },
      { type: 'blocks', size: 3 },
    ],
  ])('drafts the arms and the design of %j', async (design, drafted) => {
    const { experiment, events } = await draft(fileOf(scheduled({ design })));
    expect(experiment.design).toMatchObject(drafted);
    expect(experiment.contrasts.map(({ id }) => id)).toEqual(['x1.2', 'x1.5']);
    expect(events.rejected).toEqual({});
  });

  it('drafts a logged design from the chance of the given arm', async () => {
    const content = fileOf(tossed(uneven), [
      'unit',
      'period',
      'treatment',
      'probability',
      'revenue',
    ]);
    expect((await draft(content)).experiment.design).toMatchObject(GIVEN);
  });

  it('asks which of three numbered arms is control, and then drafts the others', async () => {
    const numbered = scheduled({ design: { type: 'blocks', size: 3 } }).map((event) => ({
      ...event,
      treatment: 1 + VALUES.indexOf(event.treatment),
    }));
    expect(Object.keys((await sketch(fileOf(numbered))).asked)).toContain('arms.control');
    const { experiment } = await draft(fileOf(numbered), { 'arms.control': '1' });
    expect(experiment.contrasts.map(({ id }) => id)).toEqual(['2', '3']);
  });
});

onBothDatabases((create) => {
  it('a third arm that was rejected gets its history once it is named, and arms can be reordered', async () => {
    const { store } = await create();
    const events = scheduled({}, 20);
    const twoArms = {
      arms: { control: ARMS.control, treated: ARMS.small },
      design: { type: 'bernoulli', probability: 1 / 3 },
    };
    const monitor = await started({ store, ...pricing(twoArms) });
    await monitor.ingest(events);
    for (const arms of [ARMS, { large: ARMS.large, control: ARMS.control, small: ARMS.small }]) {
      await correct(monitor, { store, ...pricing({ arms }) });
      const { results } = analyzed(pricing({ arms }), events);
      expect(results[1].average.interval).not.toBeNull();
      expect((await monitor.report('e')).results).toEqual(results);
    }
  });
});
