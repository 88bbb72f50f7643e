/** Chances that come with the assignments, from events to the report. */
import { describe, expect, it } from 'vitest';
import { createSchedule } from '../../src/index.js';
import { createRandom } from '../../src/simulation/random.js';
import { onBothDatabases } from '../store/databases.js';
import { analyzed, configOf, correct, experiment, started } from './harness.js';

const UNITS = Array.from({ length: 12 }, (_, at) => `u${at}`);
const city = (keys = {}) => experiment({ units: UNITS, analysis: {}, ...keys });
const logged = (design = {}, keys = {}) => ({
  experiments: [city({ design: { type: 'logged', ...design }, ...keys })],
});
const troubles = ({ checks }) => checks.filter(({ status }) => status !== 'ok');

/** Treatment adds 2. Busy cells, which nothing foretells, are treated more often and earn 10 more. */
function decisions(periods: number, describeCell: (cell) => object) {
  const random = createRandom(1);
  return Array.from({ length: periods }, (_, period) =>
    UNITS.map((unit) => {
      const isBusy = random.uniform() < 0.5;
      const [roll, noise] = [random.uniform(), random.normal()];
      const cell = { treatment: 0, ...describeCell({ isBusy, roll }) };
      return { unit, period, revenue: 50 + 10 * +isBusy + 2 * cell.treatment + noise, ...cell };
    }),
  ).flat();
}
const byDemand = ({ isBusy, roll }) => {
  const probability = isBusy ? 0.8 : 0.3;
  return { probability, treatment: Number(roll < probability) };
};
const whenBusy = ({ isBusy, roll }) => ({ open: isBusy, treatment: Number(isBusy && roll < 0.5) });

function expectTrueEffect(report) {
  const [lower, upper] = report.results[0].average.interval;
  expect(troubles(report)).toEqual([]);
  expect([lower > 0, lower < 2, upper > 2, upper < 4]).not.toContain(false);
}

it('chances that follow demand give the true effect, where a constant one gives a false one', () => {
  const events = decisions(200, byDemand);
  expectTrueEffect(analyzed(logged(), events));
  const design = { type: 'bernoulli', probability: 0.55 };
  const [naive] = analyzed(logged(design), events).results;
  expect(naive.average.interval[0]).toBeGreaterThan(5);
});

it('the chance of the given arm gives the same report, and fails a check if it is not declared', () => {
  const events = decisions(60, byDemand);
  const given = events.map(({ probability, ...event }) => ({
    ...event,
    p: `${event.treatment ? probability : 1 - probability}`,
  }));
  const fields = { probability: 'p' };
  expect(
    analyzed({ fields, ...logged({ of: 'given' }) }, given).results[0].average.estimate,
  ).toBeCloseTo(analyzed(logged(), events).results[0].average.estimate, 9);
  expect(troubles(analyzed({ fields, ...logged() }, given))).toContainEqual({
    id: 'assignment-rate',
    status: 'failed',
    message: expect.stringContaining('design.of'),
  });
});

describe('fields.eligible', () => {
  const settings = { fields: { eligible: 'open' }, experiments: [city()] };
  const events = decisions(200, whenBusy);

  it('keeps the cells without a coin out of the population', () => {
    expectTrueEffect(analyzed(settings, events));
  });

  it.each([undefined, 1, 'n/a'])('makes them untreated, though their arm be %s', (treatment) => {
    const changed = events.slice(0, 240).map((each) => (each.open ? each : { ...each, treatment }));
    expect(analyzed(settings, changed)).toEqual(analyzed(settings, events.slice(0, 240)));
  });

  it('is not read unasked under bernoulli', () => {
    const plain = { experiments: settings.experiments };
    const marked = events.slice(0, 60).map((each) => ({ ...each, eligible: false }));
    expect(analyzed(plain, marked)).toEqual(analyzed(plain, events.slice(0, 60)));
  });

  it.each([
    [{ design: { type: 'complete', treated: 1 } }, 'needs a bernoulli or logged design'],
    [
      { contrasts: [{ id: 'a', assume: 'additive' }], carryover: 1 },
      'may change the later chances',
    ],
  ])('is refused with %j', (keys, reason) => {
    expect(() => configOf({ ...settings, experiments: [experiment(keys)] })).toThrow(reason);
  });
});

it.each([
  [[{ probability: undefined }], 'The chance is missing'],
  [[{ probability: 60 }], 'The chance is impossible'],
  [[{ probability: 0, treatment: 1 }], 'The chance is impossible'],
  [[{ eligible: 'perhaps' }], 'The chance is impossible'],
  [[{ probability: 0.3 }, { probability: 0.4, revenue: undefined }], 'Events disagree'],
])('%j makes the assignment unknown, with its reason', (changes, reason) => {
  const events = decisions(5, byDemand);
  const last = events.pop();
  const report = analyzed(logged(), [...events, ...changes.map((each) => ({ ...last, ...each }))]);
  expect(report.results[0].periods.at(-1).dropped.unknownAssignment).toBe(1);
  expect(troubles(report)).toMatchObject([
    { id: 'logged-chances', message: expect.stringMatching(`${reason}.*"u11" in period 4`) },
  ]);
});

it('a logged design has no schedule', () => {
  const schedule = createSchedule(configOf(logged()), { seed: 'secret' });
  expect(() => schedule.armIn('u0', 0)).toThrow('a logged design cannot be drawn');
});

onBothDatabases((create) => {
  it('a stored chance joins its arm in any order, and a corrected design reads the events anew', async () => {
    const { store } = await create();
    const events = decisions(12, byDemand);
    const arms = events.map((event) => ({ ...event, probability: undefined }));
    const chances = events.map((event) => ({ ...event, revenue: undefined }));
    const periods = { grace: 0 };
    const monitor = await started({ store, experiments: [city({ periods })] });
    await monitor.ingest(chances.slice(0, 50));
    await correct(monitor, { store, ...logged({}, { periods }) });
    for (const batch of [arms, chances.slice(50)]) await monitor.ingest(batch);
    await monitor.refresh();
    const { results } = analyzed(logged({}, { periods }), events);
    expect(results[0].average.interval).not.toBeNull();
    expect((await monitor.report('e')).results).toEqual(results);
  });
});
