import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { parseConfig } from '../../src/config/parse.js';
import { outletsOf } from '../../src/schedule/outlets.js';
import { createSchedule } from '../../src/schedule/schedule.js';
import { CLOCK, configure, experiment, fold } from '../events/setup.js';
import { casesIn } from '../support/cases.js';

const seed = 'a seed for these tests';
const ALWAYS = {
  design: {
    type: 'bernoulli',
    probability: [
      { from: 0, value: 1 },
      { from: 9, value: 0.5 },
    ],
  },
};
const USUAL = {
  experiment: 'surge',
  unit: 'north',
  period: 1,
  timestamp: '2026-03-02T00:30:00.000Z',
};
const KAFKA = { brokers: ['localhost:9092'], topics: ['orders', 'flags'] };
const BY_TOPIC = {
  kafka: KAFKA,
  sources: [
    { topics: ['orders'], fields: { unit: 'zone' } },
    { topics: ['flags'], fields: { treatment: 'arm' } },
  ],
};
const TWO_KINDS = { sources: [{ where: { type: 'order' } }, { where: { type: 'flag' } }] };

const eventsOf = (top, overrides = {}, options = {}) =>
  createSchedule(configure({ ...ALWAYS, ...overrides }, top), { seed, ...options }).events(1);

function expectReadBack(config) {
  const schedule = createSchedule(config, { seed });
  const periods = [1, 2, 3, 4].map((later) => config.experiments[0].periods.first + later);
  const { cells, reasons } = fold(config, periods.flatMap(schedule.events));
  const drawn = periods
    .flatMap(schedule.assignments)
    .map(({ unit, period, arm }) => [`${period} ${unit}`, arm.replace('treatment', 'treated')]);
  expect(drawn.length).toBeGreaterThan(0);
  expect({ cells, reasons }).toEqual({ cells: Object.fromEntries(drawn), reasons: [] });
}

describe('scheduled events', () => {
  it.each(casesIn('cases'))('fold into the drawn arms: $name', async ({ configPath }) => {
    expectReadBack(await loadConfig(configPath));
  });

  it.each([
    [
      'arm',
      [1, 0].map((treatment) => ({ where: { event: `to ${treatment}` }, set: { treatment } })),
    ],
    ['unit', ['north', 'south', '7'].map((unit) => ({ where: { site: unit }, set: { unit } }))],
  ])('find their source where each %s has its own', (_, sources) => {
    expectReadBack(configure({}, { sources }));
  });

  it("have the user's names for fields and arms", () => {
    const fields = { unit: 'at.zone', timestamp: 'at.time', period: false, experiment: false };
    expect(eventsOf({ fields }, { arms: { treated: 'new', control: 'old' } })[0]).toEqual({
      at: { zone: 'north', time: USUAL.timestamp },
      treatment: 'new',
    });
  });

  it("carry what a source would read from a Kafka record's parts", () => {
    const fields = { unit: '$key', timestamp: '$timestamp', period: false };
    expectReadBack(configure({}, { sources: [{ where: { '$headers.type': 'flag' }, fields }] }));
  });

  it('pass every kind of test in where', () => {
    const where = {
      treatment: ['off', 'on'],
      kind: ['flag', 'toggle'],
      'kind.version': { gt: 1, lt: 2 },
      sender: { exists: true },
      test: { not: true },
      timestamp: { exists: false },
    };
    expect(eventsOf({ sources: [{ where }] })[0]).toEqual({
      ...USUAL,
      timestamp: undefined,
      treatment: 'on',
      kind: 'flag',
      'kind.version': 1.5,
      sender: 'schedule',
    });
  });

  it('are not dressed as orders, though the source of orders could read an arm', () => {
    const sources = [{ where: { type: 'order' }, fields: { id: 'order' } }, TWO_KINDS.sources[1]];
    expect(eventsOf({ sources })[0].type).toBe('flag');
    const config = configure({}, BY_TOPIC);
    const outlets = outletsOf(config, config.experiments[0], { kafka: true });
    expect(outlets.map(({ topic }) => topic)).toEqual(['flags']);
  });

  it('follow the source or the topic that is chosen', () => {
    expect(eventsOf(TWO_KINDS, {}, { source: 2 })[0].type).toBe('flag');
    expect(eventsOf(BY_TOPIC, {}, { topic: 'flags' })[0]).toEqual({ ...USUAL, arm: 1 });
  });

  it('take the source that is set to their experiment', () => {
    const ids = ['surge', 'other'];
    const config = parseConfig({
      experiments: ids.map((id) => experiment({ id })),
      sources: ids.map((id) => ({ where: { flag: `${id}-flag` }, set: { experiment: id } })),
    });
    const [event] = createSchedule(config, { seed, experiment: 'other' }).events(0);
    expect(event.flag).toBe('other-flag');
  });

  it.each([
    [/Name one in fields.treatment/, { fields: { treatment: false } }],
    [/fields.unit, which is turned off/, { fields: { unit: false } }],
    [/Name one in fields.period/, { fields: { period: false } }, { periods: {} }],
    [/add a source without envelope/, { sources: [{ envelope: 'debezium' }] }],
    [/sources 1 and 2 .* --source/, TWO_KINDS],
    [/no source 3: the configuration has 2/, TWO_KINDS, {}, { source: 3 }],
    [/Source 1 takes it before source 2: .* --topic/, BY_TOPIC],
    [/not read "flag". Add it to kafka.topics/, BY_TOPIC, {}, { topic: 'flag' }],
    [/"south" in period 1. .* tests "unit"/, { sources: [{ where: { unit: 'north' } }] }],
    [/another unit, period or arm/, { sources: [{ set: { period: 5 } }] }],
    [/also count as an outcome/, { sources: [{ where: { revenue: { gt: 0 } } }] }],
    [/90 days ahead.* Set periods.count/, {}, { periods: { ...CLOCK, start: '2200-01-01' } }],
  ])('are refused where the monitor would not read them: %s', (message, top, ...rest) => {
    expect(() => eventsOf(top, ...rest)).toThrow(message);
  });
});
