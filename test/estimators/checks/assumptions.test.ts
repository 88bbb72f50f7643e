import { describe, expect, it } from 'vitest';
import { readDraw } from '../../../src/estimators/checks/draw.js';
import { Checks } from '../../../src/estimators/checks/index.js';
import { coefficientsOf, coinsBeyond, dosesOf } from '../../../src/estimators/checks/probe.js';
import { tossesOf } from '../../../src/estimators/checks/tosses.js';
import { followedOf } from '../../../src/estimators/checks/tracks.js';
import { estimateAll } from '../../../src/estimators/estimator.js';
import { CONTROL, TREATED } from '../../../src/experiment/cells.js';
import { coinsOf } from '../../../src/experiment/coins.js';
import { designOf } from '../../../src/experiment/designs/index.js';
import { createRandom } from '../../../src/simulation/random.js';
import {
  byDemand,
  checked,
  denyingSpillover,
  DESIGNS,
  filedLate,
  NONE,
  planted,
  SOUND_WORLDS,
  withChances,
  withComingsAndGoings,
} from '../../studies/assumption-worlds.js';
import { inCity } from '../../studies/scenarios.js';
import { cityExperiment } from '../../support/city.js';
import { experimentOf, panel, TEXTBOOK, unitNames } from '../panel.js';

const busy = { market: { orders: 200 } };
const sizeIn = ({ message }) => Number(/by about ([\d.]+)/.exec(message)[1]);
const reported = (experiment, cells, id) =>
  estimateAll(experiment, cells).checks.find((check) => check.id === id);

it.each(Object.keys(SOUND_WORLDS))('a sound experiment raises nothing: %s', (name) => {
  const { carryover, spillover, balance } = checked(SOUND_WORLDS[name], 1);
  expect([carryover.status, spillover.status, balance.status]).toEqual(['ok', 'ok', 'ok']);
});

describe.each(Object.entries(DESIGNS))('under %s', (_, design) => {
  const lasting = planted(inCity, { ...NONE, ...design }, { direct: 0.1, carryover: 0.2 }, busy);
  const spilling = denyingSpillover(
    planted(inCity, design, { direct: 0.1, spillover: -0.3 }, busy),
  );

  it('carryover is found, with joins, leaves and exclusions too', () => {
    expect(checked(withComingsAndGoings(lasting), 1).carryover).toMatchObject({
      status: 'warning',
      message: expect.stringMatching(/1 period earlier raises its "y" by about .*`carryover: 1`/),
    });
  });

  it('spillover is found, with joins, leaves and exclusions too', () => {
    expect(checked(withComingsAndGoings(spilling), 1).spillover).toMatchObject({
      status: 'warning',
      message: expect.stringMatching(/lowers its "y" by about .*`interference.type: network`/),
    });
  });
});

describe('a missed effect', () => {
  const ring = (count, step) => unitNames(count).map((id, at) => [id, `u${(at + step) % count}`]);

  /** Adds `size` times the treated share of the cells at these offsets in period and unit. */
  function spreading(experiment, size, lag, offsets, periods = 100) {
    const cells = panel(experiment, ({ treated, noise }) => 50 + 5 * treated + noise, { periods });
    const units = experiment.units.length;
    for (const { period, sums } of cells.slice(lag)) {
      for (let unit = 0; unit < units; unit++) {
        const arms = offsets.map((by) => cells[period - lag].arms[(unit + by + units) % units]);
        sums[unit] += (size * arms.filter((arm) => arm === TREATED).length) / arms.length;
      }
    }
    return cells;
  }

  it.each([{}, TEXTBOOK])('just past the declared carryover is sized, under %j', (analysis) => {
    const experiment = experimentOf({ carryover: 1, analysis });
    const check = reported(experiment, spreading(experiment, 3, 2, [0]), 'carryover');
    expect(check.message).toMatch(/2 periods earlier raises.*`carryover: 2`/);
    expect(sizeIn(check)).toBeCloseTo(3, 0);
  });

  it('is found in one market', () => {
    const experiment = experimentOf({ units: ['city'] });
    expect(reported(experiment, spreading(experiment, -5, 1, [0]), 'carryover').message).toMatch(
      /1 period earlier lowers/,
    );
  });

  it('on listed edges is sized, and those edges change no estimate', () => {
    const experiment = experimentOf({ interference: { type: 'none', edges: ring(20, 1) } });
    const cells = spreading(experiment, -4, 0, [-1, 1]);
    const { checks, results } = estimateAll(experiment, cells);
    expect(sizeIn(checks.find(({ id }) => id === 'spillover'))).toBeCloseTo(4, 0);
    expect(results).toEqual(estimateAll(experimentOf(), cells).results);
  });

  it('one step beyond a network is found, and one within it is not', () => {
    const experiment = experimentOf({ interference: { type: 'network', edges: ring(20, 1) } });
    const [beyond, within] = [2, 1].map((by) =>
      reported(experiment, spreading(experiment, 4, 0, [-by, by]), 'spillover'),
    );
    expect(beyond.message).toMatch(/neighbours of a unit's neighbours raises.*interference\.edges/);
    expect(within.status).toBe('ok');
  });

  it.each([
    [0, 1e6],
    [2, -1e6],
    [10, 1e6],
    [10, 1e200],
  ])('is not hidden by an extreme value in period %i: %d', (period, value) => {
    const experiment = experimentOf();
    const cells = spreading(experiment, 3, 1, [0]);
    cells[period].sums[0] = value;
    expect(sizeIn(reported(experiment, cells, 'carryover'))).toBeCloseTo(3, 0);
  });

  it('is found among more units than are followed', () => {
    const experiment = experimentOf({
      units: unitNames(3000),
      interference: { type: 'none', edges: ring(3000, 1) },
    });
    const checks = new Checks(experiment);
    for (const cells of spreading(experiment, 4, 0, [-1, 1], 6)) checks.advance(cells);
    expect(checks.results().filter(({ status }) => status !== 'ok')).toMatchObject([
      { id: 'spillover' },
    ]);
  });
});

describe('where no coin can be singled out, the check says so', () => {
  const oneCluster = {
    units: ['a', 'b'].map((id) => ({ id, cluster: 'all' })),
    interference: { type: 'none', edges: [['a', 'b']] },
    ...DESIGNS.clusters,
  };
  const twoOfOne = { ...oneCluster, design: { type: 'complete', treated: 1 } };
  const groups = {
    units: ['a', 'b'].map((id) => ({ id, group: 'g' })),
    interference: { type: 'group' },
  };

  it.each([
    ['spillover', {}, /interference\.edges/],
    ['spillover', { units: ['city'] }, /one unit/],
    ['spillover', groups, /groups/],
    ['spillover', oneCluster, /a coin apart/],
    ['spillover', twoOfOne, /singled out/],
    ['carryover', { design: { type: 'bernoulli', probability: 0.5, draws: [0] } }, /finished draw/],
    [
      'balance',
      { design: { type: 'bernoulli', probability: 0.5, draws: [0] } },
      /earlier outcomes/,
    ],
  ])('%s under %j', (id, keys, reason) => {
    const experiment = experimentOf(keys);
    const cells = panel(experiment, ({ treated, noise }) => treated + noise, { periods: 12 });
    const { status, message } = reported(experiment, cells, id);
    expect(status).toBe('ok');
    expect(message).toMatch(/^Not tested/);
    expect(message).toMatch(reason);
  });
});

it.each([
  { type: 'bernoulli', probability: 0.3 },
  { type: 'cluster', probability: 0.3 },
  { type: 'two-stage', probability: 0.3, high: 0.8, low: 0.1 },
  { type: 'complete', treated: 3 },
])(
  'over every $type assignment, the spillover score has mean 0 for any declared effects',
  (law) => {
    const names = unitNames(8);
    const experiment = cityExperiment(8, {
      units: names.map((id, at) => ({ id, cluster: `c${at >> 1}` })),
      interference: { type: 'network', edges: names.slice(1).map((id, at) => [id, names[at]]) },
      design: law,
    });
    const design = designOf(experiment);
    const coins = coinsOf(experiment.design, design);
    const probe = coinsBeyond({ experiment, coins, followed: followedOf(experiment), tracks: [] });
    const { normal } = createRandom(1);
    const outcomes = names.map(() => Array.from({ length: 8 }, normal));
    let [mean, square] = [0, 0];
    for (let bits = 0; bits < 256; bits++) {
      const arms = Uint8Array.from(names, (_, unit) => ((bits >> unit) & 1 ? TREATED : CONTROL));
      const draw = readDraw({ experiment, design }, 0, arms);
      const chance = draw.chances[1].reduce(
        (all, p, at) => all * (arms[at] === TREATED ? p : 1 - p),
        1,
      );
      if (!(chance > 0)) continue;
      const [tosses] = tossesOf(design, coins, 0, draw);
      const scores = Float64Array.from(outcomes, (own, unit) => own[((bits << 1) >> unit) & 7]);
      const score = coefficientsOf(dosesOf(probe, tosses), scores).reduce(
        (sum, coefficient, coin) => sum + coefficient * tosses.excess[coin],
        0,
      );
      mean += chance * score;
      square += chance * score ** 2;
    }
    expect(square).toBeGreaterThan(0.01);
    expect(mean).toBeCloseTo(0, 12);
  },
);

describe('balance fails an experiment with no effect', () => {
  function run(keys, cellOf, { from = 0, periods = 100 } = {}) {
    const experiment = experimentOf(keys);
    const { uniform, normal } = createRandom(1);
    const cells = panel(experiment, () => 0, { from, periods });
    for (const { period, arms, sums } of cells) {
      for (let unit = 0; unit < arms.length; unit++) {
        const { chance, level } = cellOf(unit, period, uniform);
        if (period >= 0) arms[unit] = uniform() < chance ? TREATED : CONTROL;
        sums[unit] = level + 5 * normal();
      }
    }
    const { checks, results } = estimateAll(experiment, cells);
    return { ...results[0], failed: checks.filter(({ status }) => status === 'failed') };
  }
  const balance = (pattern) =>
    expect.arrayContaining([
      { id: 'balance', status: 'failed', message: expect.stringMatching(pattern) },
    ]);

  it.each([{}, TEXTBOOK])(
    'whose coins are tossed only where a unit is eligible: %j',
    (analysis) => {
      // Eligibility comes in spells, in half of all cells, so the overall rate is as declared.
      const eligible = unitNames(20).map((_, unit) => unit % 2 === 0);
      const design = { type: 'bernoulli', probability: 0.25 };
      const found = run({ design, analysis }, (unit, _, uniform) => {
        if (uniform() < 0.2) eligible[unit] = !eligible[unit];
        return eligible[unit] ? { chance: 0.5, level: 70 } : { chance: 0, level: 50 };
      });
      expect(found.average.interval[0]).toBeGreaterThan(0);
      expect(found).toMatchObject({ verdict: 'invalid', failed: balance(/eligib/) });
    },
  );

  it.each([{}, TEXTBOOK])('whose chances differ by unit: %j', (analysis) => {
    const found = run({ analysis }, (unit) => ({
      chance: 0.3 + 0.02 * unit,
      level: 50 + 2 * unit,
    }));
    expect(found).toMatchObject({
      verdict: 'invalid',
      failed: balance(
        /% of \d+ coins treated units whose "y" is usually high.*expects 50%.*by unit/,
      ),
    });
  });

  it('whose one market is treated at its busy hours', () => {
    const keys = { units: ['city'], periods: { length: '1h' } };
    const cellOf = (_, period) =>
      period % 24 < 12 ? { chance: 0.85, level: 90 } : { chance: 0.15, level: 50 };
    expect(run(keys, cellOf, { periods: 200 }).failed).toEqual(balance(/time of day/));
  });

  it('whose only draw treats the units that were small in the history', () => {
    const keys = {
      units: unitNames(100),
      design: { type: 'bernoulli', probability: 0.5, draws: [0] },
    };
    const cellOf = (unit) => ({ chance: unit < 50 ? 0.9 : 0.1, level: 50 + unit });
    expect(run(keys, cellOf, { from: -5, periods: 2 }).failed).toEqual(
      balance(/is usually low, or/),
    );
  });

  it('whose chances follow demand, though its only metric is a mean', () => {
    const { cells } = withChances(inCity, byDemand(0.7, 0.3, 1));
    const { experiment } = inCity([{ ...NONE, metrics: [{ id: 'y', kind: 'mean' }] }, {}]);
    expect(checked({ experiment, cells }, 1).balance.message).toMatch(/denominator of "y"/);
  });
});

it.each(['coins', 'clusters', 'two stages', 'a fixed total'])(
  'balance fails assignments that are filed a period late, under %s',
  (name) => {
    const world = filedLate(planted(inCity, { ...NONE, ...DESIGNS[name] }, { direct: 0.3 }, busy));
    expect(checked(world, 1).balance.message).toMatch(/filed a period late/);
  },
);
