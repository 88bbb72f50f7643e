import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { parseConfig } from '../../src/config/parse.js';
import { designOf } from '../../src/experiment/designs/index.js';
import { analyzeEvents } from '../../src/monitor/analyze.js';
import { Assigner } from '../../src/schedule/assigner.js';
import { createSchedule } from '../../src/schedule/schedule.js';
import { citySettings } from '../../src/simulation/city.js';
import { createRandom } from '../../src/simulation/random.js';
import { CLOCK, configure, experiment } from '../events/setup.js';

const SEED = 'correct horse battery staplé';
const UNITS = ['north', 'south', '7', 'Köln', '東京', 'x y'].map((id, index) => ({
  id,
  cluster: 'aabbcc'[index],
}));
const COINS = { type: 'bernoulli', probability: 0.4 };
const CLUSTERS = { type: 'cluster', probability: 0.4 };
const TWO_STAGE = { type: 'two-stage', probability: 0.4, high: 0.8, low: 0.2 };
const BLOCKS = { type: 'blocks', size: 4 };
const COMPLETE = { type: 'complete', treated: 2 };

const scheduleOf = (overrides, seed = SEED) =>
  createSchedule(configure({ units: UNITS, ...overrides }), { seed });
const range = (from, until) => Array.from({ length: until - from }, (_, index) => from + index);

/** For each period, a sign for each unit: 1, 0, or - for no arm. */
function rows(schedule, periods, units = UNITS) {
  const sign = (arm) => (arm === null ? '-' : Number(arm === 'treatment'));
  return periods.map((period) => units.map(({ id }) => sign(schedule.armIn(id, period))).join(''));
}

describe('a draw', () => {
  // Computed with Python's hmac, as docs/schedule.md describes. Never change these.
  it.each([
    [COINS, '101010 000010 100110 100000 000010 010000 000000 100100'],
    [{ ...COINS, hold: 3 }, '101010 101010 101010 100000 100000 100000 000000 000000'],
    [CLUSTERS, '110000 111111 000000 110011 000011 111100 001111 000000'],
    [TWO_STAGE, '101010 111110 000100 110001 000011 111000 001011 000000'],
    [COMPLETE, '001010 100010 000110 100001 001010 110000 000011 100100'],
    [BLOCKS, '101010 010110 100101 011001 000010 111000 000101 111111'],
    [
      { ...BLOCKS, size: 2, by: 'cluster', hold: 2 },
      '111111 111111 000000 000000 000011 000011 111100 111100',
    ],
  ])('is the documented one for ever, in any order of units and periods: %o', (design, golden) => {
    const periods = { first: -2 };
    expect(rows(scheduleOf({ design, periods }), range(-2, 6)).join(' ')).toBe(golden);
    const reversed = scheduleOf({ design, periods, units: UNITS.toReversed() });
    expect(rows(reversed, range(-2, 6).reverse()).reverse().join(' ')).toBe(golden);
  });

  const byArm = (a, b) => ({ a, b });
  it.each([
    [{ ...COINS, probability: byArm(0.2, 0.4) }, '202120 200002 002010 222000 000022 222202'],
    [{ ...CLUSTERS, probability: byArm(0.2, 0.4) }, '000000 222211 000022 111100 222222 222222'],
    [
      { ...TWO_STAGE, high: byArm(0.3, 0.5), low: byArm(0.1, 0.2) },
      '000220 120002 000012 212000 002022 000000',
    ],
    [{ ...COMPLETE, treated: byArm(1, 2) }, '200120 102002 202010 212000 002012 220100'],
    [{ ...BLOCKS, size: 3 }, '202110 120001 011222 212000 000222 121111'],
  ])('is the documented one for ever, with three arms: %o', (design, golden) => {
    const schedule = scheduleOf({ design, arms: { control: 'c', a: 'a', b: 'b' } });
    const row = (period) =>
      UNITS.map(({ id }) => ['control', 'a', 'b'].indexOf(schedule.armIn(id, period))).join('');
    expect(range(0, 6).map(row).join(' ')).toBe(golden);
  });

  const coins = (rate, row) => [...row].reduce((all, arm) => all * (+arm ? rate : 1 - rate), 1);
  const mixed = (high, low) => (row) =>
    [row.slice(0, 2), row.slice(2)].reduce(
      (all, cluster) => all * (0.4 * coins(high, cluster) + 0.6 * coins(low, cluster)),
      1,
    );
  it.each([
    [COINS, (row) => coins(0.4, row)],
    [CLUSTERS, mixed(1, 0)],
    [TWO_STAGE, mixed(0.8, 0.2)],
    [COMPLETE, (row) => (row.replaceAll('0', '').length === 2 ? 1 / 6 : 0)],
  ])('follows the law of %o', (design, law) => {
    // Units named like their clusters must not share the clusters' coins.
    const units = [...'acbd'].map((id, index) => ({ id, cluster: 'aabb'[index] }));
    const drawn = rows(scheduleOf({ design, units }), range(0, 5000), units);
    for (const row of range(0, 16).map((pattern) => pattern.toString(2).padStart(4, '0'))) {
      const share = drawn.filter((other) => other === row).length / drawn.length;
      expect(Math.abs(share - law(row))).toBeLessThanOrEqual(4 * Math.sqrt(law(row) / 5000));
    }
  });

  it('gives each balanced order of a block the same chance', () => {
    const signs = rows(scheduleOf({ design: BLOCKS }), range(0, 4 * 1500), UNITS.slice(0, 1));
    const orders = signs.join('').match(/.{4}/g);
    const balanced = ['0011', '0101', '0110', '1001', '1010', '1100'];
    expect(new Set(orders)).toEqual(new Set(balanced));
    for (const order of balanced) {
      const count = orders.filter((other) => other === order).length;
      expect(Math.abs(count - 250)).toBeLessThanOrEqual(4 * Math.sqrt(250));
    }
  });

  it.each([COINS, CLUSTERS, TWO_STAGE, BLOCKS])(
    'keeps every arm when a unit is added: %o',
    (design) => {
      const more = scheduleOf({ design, units: [{ id: 'new', cluster: 'd' }, ...UNITS] });
      expect(rows(more, range(0, 20))).toEqual(rows(scheduleOf({ design }), range(0, 20)));
    },
  );

  it('differs between seeds, and between experiments', () => {
    const all = [scheduleOf({}), scheduleOf({ id: 'other' }), scheduleOf({}, 'other')];
    expect(new Set(all.map((each) => rows(each, range(0, 9)).join())).size).toBe(3);
  });

  it('is made in the listed periods, with the chance that the ramp has then', () => {
    const probability = [0, 1, 0].map((value, step) => ({ from: 2 * step, value }));
    const schedule = scheduleOf({ design: { ...COINS, probability, draws: [3, 6] } });
    expect(rows(schedule, range(0, 7), UNITS.slice(0, 1)).join('')).toBe('0001110');
  });

  it('keeps a fixed total among the units that were there when it was made', () => {
    const spans = [{ until: 1 }, { from: 1 }];
    const units = UNITS.map((unit, index) => ({ ...unit, ...spans[index] }));
    for (const seed of range(0, 20)) {
      const schedule = scheduleOf({ units, design: { ...COMPLETE, hold: 2 } }, `seed ${seed}`);
      const [drawn, held, next] = rows(schedule, range(0, 3));
      expect([drawn[1], held, next[0]]).toEqual(['-', `--${drawn.slice(2)}`, '-']);
      expect([drawn, next].map((row) => row.replace(/[^1]/g, ''))).toEqual(['11', '11']);
    }
  });

  it.each([COINS, CLUSTERS])("costs one hash for one unit's arm: %o", (design) => {
    const asked = [];
    const dice = (...what) => asked.push(what) / 10;
    const [settings] = configure({ units: UNITS, design }).experiments;
    expect(new Assigner(settings, dice).armOf(3, 5)).toBe('treatment');
    expect(asked).toHaveLength(1);
  });

  it('gives a tie for a place in a fixed total to the lower id', () => {
    const [settings] = configure({ units: UNITS, design: COMPLETE }).experiments;
    const isTreated = designOf(settings).keyedDraw(0, () => 0.5);
    expect(UNITS.filter((_, unit) => isTreated(unit)).map(({ id }) => id)).toEqual(['7', 'Köln']);
  });
});

describe("a service's schedule", () => {
  it('has no arm before the start, from the end, or outside a unit’s span', () => {
    const units = [
      { id: 'a' },
      { id: 'b', from: 2 },
      { id: 'c', until: 2 },
      { id: 'd', until: '2026-03-02T01:10:00Z' },
    ];
    const periods = { ...CLOCK, end: 4, exclude: [{ from: 1, until: 2 }] };
    const drawn = rows(scheduleOf({ units, periods }), range(-1, 5), units);
    expect(drawn.join(' ').replace(/\d/g, 'x')).toBe('---- x-xx x-xx xx-x xx-- ----');
  });

  it('switches at the same time of day under a local clock', () => {
    const local = { timezone: 'Europe/Berlin', clock: 'local' };
    const periods = { start: '2026-03-28T00:00:00', length: '24h', ...local };
    const probability = [0, 1].map((value) => ({ from: 2 * value, value }));
    const schedule = scheduleOf({ periods, design: { ...COINS, probability } });
    const midnight = new Date('2026-03-30T00:00:00+02:00');
    expect(schedule.armAt(7, midnight.getTime() - 1)).toBe('control');
    expect(schedule.armAt(7, midnight)).toBe('treatment');
  });

  it('knows its units, and does not show its seed', () => {
    const schedule = scheduleOf({});
    expect([schedule.has(7), schedule.has('North')]).toEqual([true, false]);
    expect(inspect(schedule, { depth: null, showHidden: true })).not.toContain('horse');
  });

  const two = parseConfig({ experiments: [experiment(), experiment({ id: 'other' })] });
  it.each([
    ['the seed is empty', () => scheduleOf({}, ' ')],
    ['the seed is empty', () => createSchedule(configure(), { seed: undefined })],
    ['ends with a space or a line end', () => scheduleOf({}, 'secret\n')],
    ['name an experiment', () => createSchedule(two, { seed: SEED })],
    ['no experiment "x"', () => createSchedule(two, { seed: SEED, experiment: 'x' })],
    ['unknown unit "North"', () => scheduleOf({}).armIn('North', 0)],
    ['not a whole number', () => scheduleOf({}).armIn('north', Date.now())],
    ['expected a Date', () => scheduleOf({}).armAt('north', new Date('never'))],
    ['needs periods.start', () => scheduleOf({ periods: {} }).armAt('north')],
  ])('refuses a mistake: %s', (message, call) => {
    expect(call).toThrow(message);
  });
});

it.each([
  { ...COINS, probability: [0.2, 0.5].map((value, step) => ({ from: 30 * step, value })) },
  { ...CLUSTERS, hold: 3 },
  { ...TWO_STAGE, draws: range(1, 40).map((draw) => 3 * draw - (draw % 2)) },
  { type: 'complete', treated: 7, hold: 2 },
  { type: 'stratified', treated: 1 },
  { ...BLOCKS, hold: 2 },
])("scheduled events pass the monitor's checks: $type", (design) => {
  const city = citySettings(16, {
    design,
    periods: {
      start: '2025-03-29T00:00:00',
      length: '1h',
      timezone: 'Europe/Berlin',
      clock: 'local',
    },
    interference: { type: 'none' },
    metrics: [{ id: 'revenue' }],
  });
  city.units.forEach((unit, at) => Object.assign(unit, { stratum: `s${at % 4}` }));
  Object.assign(city.units[0], { from: 11 });
  Object.assign(city.units[5], { until: 71 });
  const config = parseConfig({ experiments: [city] });
  const [schedule, random] = [createSchedule(config, { seed: SEED }), createRandom(1)];
  const assignments = range(0, 120).flatMap((period) => schedule.events(period));
  const outcomes = assignments.map(({ unit, period }) => ({
    unit,
    period,
    revenue: 10 + random.uniform(),
  }));
  const { events, experiments } = analyzeEvents(config, [...assignments, ...outcomes]);

  expect(events.accepted).toBe(2 * assignments.length);
  expect(experiments[0].checks.map(({ id }) => id)).toContain('assignment-rate');
  expect(experiments[0].checks.filter(({ status }) => status !== 'ok')).toEqual([]);
});
