import { describe, expect, it } from 'vitest';
import { Checks } from '../../../src/estimators/checks/index.js';
import {
  CONFLICT,
  CONTROL,
  emptyCells,
  TREATED,
  UNASSIGNED,
} from '../../../src/experiment/cells.js';
import { createRandom } from '../../../src/simulation/random.js';
import { assignerOf, FAULTS, SOUND_DESIGNS } from '../../studies/check-scenarios.js';
import { cityExperiment } from '../../support/city.js';

const coin = (probability, more = {}) => ({ type: 'bernoulli', probability, ...more });
const arm = (treated) => (treated ? TREATED : CONTROL);
const firstTreated = (units, treated) =>
  Array.from({ length: units }, (_, at) => arm(at < treated));

function check(experiment, periods, armsAt, checks = new Checks(experiment)) {
  for (let period = 0; period < periods; period++) {
    checks.advance({ ...emptyCells(experiment, period), arms: Uint8Array.from(armsAt(period)) });
  }
  return Object.fromEntries(checks.results().map((result) => [result.id, result]));
}

const alarms = (results) =>
  Object.values<{ id; status }>(results)
    .filter(({ status }) => status !== 'ok')
    .map(({ id, status }) => `${id} ${status}`);

describe('the assignment rate', () => {
  it('accepts 950 against 50 under a 95/5 design', () => {
    const experiment = cityExperiment(1000, { design: coin(0.95) });
    expect(alarms(check(experiment, 1, () => firstTreated(1000, 950)))).toEqual([]);
  });

  it('accepts 2 against 0 in the first period', () => {
    expect(alarms(check(cityExperiment(2), 1, () => firstTreated(2, 2)))).toEqual([]);
  });

  it.each([
    coin(0.5),
    { type: 'cluster', probability: 0.5 },
    { type: 'two-stage', probability: 0.5, high: 0.6, low: 0.4 },
    { type: 'complete', treated: 250 },
  ])('fails 0 against 500 under a 50/50 $type design', (design) => {
    const result = check(cityExperiment(500, { design }), 1, () => firstTreated(500, 0));
    expect(result['assignment-rate']).toMatchObject({ status: 'failed' });
    expect(result['assignment-rate'].message).toMatch(/Too few.* 0%.*expects 50%.*design\./);
  });

  it('counts a cluster as one coin, and a held draw as one draw', () => {
    const units = Array.from({ length: 500 }, (_, id) => ({ id, cluster: `c${id % 2}` }));
    const design = { type: 'cluster', probability: 0.5, hold: 100 };
    const experiment = cityExperiment(1, { units, design });
    const result = check(experiment, 200, () => firstTreated(500, 0));
    expect(alarms(result)).toEqual([]);
    expect(result['assignment-rate'].message).toContain('4 assignments');
  });
});

describe('a schedule that is not random', () => {
  it.each([1, 40])('is named when %i units strictly alternate', (units) => {
    const result = check(cityExperiment(units), 20, (period) =>
      Array.from({ length: units }, (_, unit) => arm((unit + period) % 2)),
    );
    expect(result['assignment-rate'].status).toBe('ok');
    expect(result['switch-rate'].status).toBe('failed');
    expect(result['switch-rate'].message).toMatch(/not random: too many switches/);
  });

  it('is named with its cycle when the rates are just right', () => {
    const result = check(cityExperiment(1), 48, (period) => [arm(period % 4 < 2)]);
    expect(alarms(result)).toEqual(['repeated-draws failed']);
    expect(result['repeated-draws'].message).toContain('4 draws before');
  });

  it('names a unit that is pinned to one arm', () => {
    const experiment = cityExperiment(40);
    const assign = assignerOf(experiment, 1);
    const result = check(experiment, 48, (period) => assign(period).fill(CONTROL, 6, 7));
    expect(alarms(result)).toEqual(['stuck-units failed']);
    expect(result['stuck-units'].message).toMatch(/"zone-07".*control/);
  });
});

describe('a failed check gives the figures that failed it', () => {
  const experiment = cityExperiment(40);
  const assign = assignerOf(experiment, 1);
  const from300 = (fault) =>
    check(experiment, 336, (period) => (period < 300 ? assign(period) : fault(period)));

  it('for a share that went wrong late', () => {
    const { message } = from300((period) => assign(period).fill(TREATED, 0, 20))['assignment-rate'];
    const [since, share] = /Since period (\d+), the treated share is ([\d.]+)%/
      .exec(message)
      .slice(1);
    expect(Math.abs(Number(since) - 300)).toBeLessThan(3);
    expect(Number(share)).toBeGreaterThan(65);
  });

  it('for arms that froze late', () => {
    const result = from300(() => assign(299));
    expect(result['switch-rate'].message).toMatch(/Since period 300, arms switched at 0 of \d+ /);
    expect(result['repeated-draws'].message).toMatch(/for 1 draw in a row.* 1 in 10\^12\./);
  });

  it('for a unit that was pinned late', () => {
    const other = assign(299)[6] === TREATED ? CONTROL : TREATED;
    const result = from300((period) => assign(period).fill(other, 6, 7));
    expect(result['stuck-units'].message).toMatch(/since period 300, which has a chance of under/);
  });

  it('and names `blocks` where each pair of periods has one of each arm', () => {
    const mirrored = (period) => assign(period - 1).map((own) => arm(own === CONTROL));
    const result = check(experiment, 20, (period) => (period % 2 ? mirrored : assign)(period));
    expect(result['switch-rate']).toMatchObject({
      status: 'failed',
      message: expect.stringContaining('`design.type: blocks`'),
    });
  });
});

describe('assignments that the design cannot produce', () => {
  const [T, C, U] = [TREATED, CONTROL, UNASSIGNED];
  const cluster = { type: 'cluster', probability: 0.5 };
  const complete = { type: 'complete', treated: 1 };
  const launch = coin([
    { from: 0, value: 0 },
    { from: 1, value: 0.5 },
  ]);

  // prettier-ignore
  it.each([
    ['a split cluster', cluster, [[T, T, U, C]], /cluster "district-1" is split: unit "zone-4"/],
    ['a split that shows over a held draw', { ...cluster, hold: 2 }, [[T, U, U, U], [U, C, U, U]], /period 1.* is split/],
    ['a split under rates of 1 and 0', { ...cluster, type: 'two-stage', high: 1, low: 0 }, [[C, T, C, C]], /is split/],
    ['a change within a held draw', coin(0.5, { hold: 3 }), [[T, C, T, C], [T, U, T, C], [T, T, T, C]], /"zone-2" changed arm in period 2.*design\.hold/],
    ['a change between listed draws', coin(0.5, { draws: [0, 1] }), [[T, C, T, C], [C, C, T, C], [T, C, T, C]], /held from period 1.*design\.draws/],
    ['too many treated', complete, [[T, U, T, U]], /2 of 2.*exactly 1 of 4/],
    ['too few treated', complete, [[C, C, C, C]], /0 of 4.*exactly 1 of 4/],
    ['treatment before the launch', launch, [[C, T, C, C]], /"zone-2" is treated, but its chance of treatment is 0/],
  ])('include %s', (_, design, rows, message) => {
    const result = check(cityExperiment(4, { design }), rows.length, (period) => rows[period]);
    expect(result['impossible-assignments'].status).toBe('failed');
    expect(result['impossible-assignments'].message).toMatch(message);
  });

  it('do not include a count that an unknown assignment could make up', () => {
    const result = check(cityExperiment(4, { design: complete }), 1, () => [C, C, CONFLICT, C]);
    expect(alarms(result)).toEqual(['conflicts warning']);
  });
});

describe('gaps in the data', () => {
  it('are warnings that give the count and the first place', () => {
    const experiment = cityExperiment(2);
    const rows = [[TREATED, CONTROL], [CONFLICT, TREATED], [], [CONTROL, UNASSIGNED]];
    const result = check(experiment, 4, (period) => rows[period]);
    expect(alarms(result)).toEqual(['conflicts warning', 'missing-assignments warning']);
    expect(result.conflicts.message).toMatch(/1 of 6 cells.*"zone-1" in period 1/);
    expect(result['missing-assignments'].message).toMatch(/3 of 8 cells.*period 2/);
  });

  function outcomes(eventsAt, settings = {}) {
    const experiment = cityExperiment(1, { metrics: [{ id: 'sales' }], ...settings });
    const [assign, checks] = [assignerOf(experiment, 1), new Checks(experiment)];
    for (let period = 0; period < 200; period++) {
      const counts = Float64Array.of(eventsAt(period));
      checks.advance({ period, arms: assign(period), counts, sums: counts });
    }
    return checks.results().find(({ id }) => id === 'missing-outcomes');
  }

  it('include an outage of the outcomes, which would pass for zeros', () => {
    const { status, message } = outcomes((period) => (period >= 50 && period < 53 ? 0 : 30));
    expect(status).toBe('warning');
    expect(message).toMatch(/"sales" has no event in 3 periods, first in period 50.*at least 30/);
  });

  it('do not include rare outcomes or closing hours', () => {
    const { poisson } = createRandom(1);
    const periods = { start: '2020-01-01T00:00:00Z', length: '15m' };
    expect(outcomes(() => poisson(4)).status).toBe('ok');
    expect(outcomes((period) => (period % 24 < 16 ? 500 : 0)).status).toBe('ok');
    expect(outcomes((period) => (period % 96 < 80 ? 500 : 0), { periods }).status).toBe('ok');
  });

  function readings(design, ifTreated, ifControl) {
    const experiment = cityExperiment(40, { design, metrics: [{ id: 'heat', kind: 'reading' }] });
    const [assign, { uniform }] = [assignerOf(experiment, 2), createRandom(2, 'gaps')];
    const checks = new Checks(experiment);
    for (let period = 0; period < 200; period++) {
      const arms = assign(period);
      const counts = Float64Array.from(arms, (own) =>
        Number(uniform() >= (own === TREATED ? ifTreated : ifControl)),
      );
      checks.advance({ period, arms, counts, sums: counts });
    }
    return checks.results().filter(({ status }) => status !== 'ok');
  }

  it.each([coin(0.5), { type: 'cluster', probability: 0.5 }, { type: 'complete', treated: 10 }])(
    'tell readings that one arm lacks from those lost by chance, under a $type design',
    (design) => {
      const gaps = { id: 'missing-readings', status: 'warning' };
      const imbalance = (side) => ({
        id: 'missing-balance',
        status: 'warning',
        message: expect.stringContaining(`more often in the ${side} arm`),
      });
      expect(readings(design, 0.2, 0.2)).toMatchObject([gaps]);
      expect(readings(design, 0.3, 0.1)).toMatchObject([gaps, imbalance('treated')]);
      expect(readings(design, 0.85, 0.97)).toMatchObject([gaps, imbalance('control')]);
    },
  );
});

describe('over whole experiments', () => {
  function failedRuns(experiment, assigner, runs) {
    return Array.from({ length: runs }, (_, seed) => {
      const checks = new Checks(experiment);
      check(experiment, 336, assigner(seed), checks);
      return checks.failed();
    }).filter(Boolean).length;
  }

  it.each(SOUND_DESIGNS)('$name raises no alarm', ({ experiment, assigner }) => {
    expect(failedRuns(experiment, assigner, 8)).toBe(0);
  });

  it.each(FAULTS)('$name is caught', ({ experiment, assigner }) => {
    expect(failedRuns(experiment, assigner, 2)).toBe(2);
  });

  it('a fork goes its own way, whatever happens to the cells that it was given', () => {
    const experiment = cityExperiment(40, { design: coin(0.5, { hold: 2 }) });
    const cells = { ...emptyCells(experiment, 0), arms: assignerOf(experiment, 3)(0) };
    const sound = { ...cells, period: 1, arms: cells.arms.slice() };
    const checks = new Checks(experiment);
    checks.advance(cells);
    const fork = checks.fork();
    checks.advance({ ...cells, period: 1, arms: cells.arms.fill(TREATED) });
    fork.advance(sound);
    expect([checks.failed(), fork.failed()]).toEqual([true, false]);
  });
});
