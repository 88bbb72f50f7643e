import { readFileSync } from 'node:fs';
import { DateTime } from 'luxon';
import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../../src/config/parse.js';
import { clockWarning } from '../../../src/estimators/checks/clock-change.js';
import { analyzeEvents } from '../../../src/monitor/analyze.js';
import { createRandom } from '../../../src/simulation/random.js';
import { experimentOf, unitNames } from '../panel.js';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
const BERLIN = 'Europe/Berlin';
const [WINTER, SPRING, AUTUMN] = ['2026-01-05T00:00', '2026-03-24T00:00', '2026-10-20T00:00'];
const now = () => Date.UTC(2027, 0, 1);

function clockCheck(settings, events) {
  const [{ checks }] = analyzeEvents(parseConfig(settings), events, { now }).experiments;
  return checks.find(({ id }) => id === 'clock');
}

/** A producer that draws every `minutes` in Berlin. `log` gives the events of one unit in one draw. */
function checkOf({
  log,
  start = WINTER,
  minutes = 60,
  local = false,
  draws = 60,
  units = 3,
  seed = 1,
  ...keys
}) {
  const random = createRandom(seed, 'clock');
  const origin = DateTime.fromISO(start, { zone: BERLIN });
  const wall = origin.setZone('UTC', { keepLocalTime: true });
  const drawnAt = (draw) =>
    local
      ? wall
          .plus({ minutes: draw * minutes })
          .setZone(BERLIN, { keepLocalTime: true })
          .toMillis()
      : origin.toMillis() + draw * minutes * MINUTE;
  const events = Array.from({ length: draws }, (_, period) => {
    const [from, until] = [drawnAt(period), drawnAt(period + 1)];
    const sometime = () => Math.floor(from + random.uniform() * (until - from));
    return unitNames(units).flatMap((unit) => {
      const treatment = Number(random.uniform() < 0.5);
      const assign = (timestamp) => ({ timestamp, treatment });
      const given = log({ period, from, until, sometime, assign, random });
      const order = given.some((event) => 'y' in event) ? [] : [{ timestamp: sometime(), y: 1 }];
      return [...given, ...order].map((event) => ({ unit, ...event }));
    });
  }).flat();
  const periods = {
    start: origin.toISO(),
    length: `${minutes}m`,
    timezone: BERLIN,
    ...keys.periods,
  };
  const design = { type: 'bernoulli', probability: 0.5, hold: keys.hold };
  const experiment = { id: 'e', units: unitNames(units), periods, design, metrics: [{ id: 'y' }] };
  return clockCheck({ experiments: [{ ...experiment, analysis: { adjustment: 'none' } }] }, events);
}

const many = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const onTime = ({ from, assign }) => [assign(from)];
const exposures = ({ sometime, assign }) => many(10, () => assign(sometime()));
const early =
  (lead) =>
  ({ from, assign }) => [assign(from - lead)];
const warningOf = (setting) => ({ status: 'warning', message: expect.stringContaining(setting) });

test.each([
  ['unrelated-fields', (settings) => delete settings.fields, '`fields.period: false`'],
  [
    'early-assignments',
    ({ experiments }) => delete experiments[0].periods.assignmentLead,
    '`periods.assignmentLead: 5s`',
  ],
  [
    'local-days',
    ({ experiments }) => delete experiments[0].periods.clock,
    '`periods.clock: local`',
  ],
])('the case %s warns only without its setting, and names it', (name, forget, setting) => {
  const read = (file) => readFileSync(`test/fixtures/cases/${name}/${file}`, 'utf8');
  const [settings, events] = [
    JSON.parse(read('config.json')),
    read('events.jsonl').trim().split('\n'),
  ];
  expect(clockCheck(settings, events).status).toBe('ok');
  forget(settings);
  expect(clockCheck(settings, events)).toMatchObject(warningOf(setting));
});

const SOUND = {
  'a scheduler on time': onTime,
  'a scheduler with a varying delay': ({ from, assign, random }) => [
    assign(from + random.uniform() * 8 * MINUTE),
  ],
  'one exposure at any time': ({ sometime, assign }) => [assign(sometime())],
  'the first of several exposures': ({ sometime, assign }) => [
    assign(Math.min(...many(4, sometime))),
  ],
  'every exposure': exposures,
  'a heartbeat that ends each minute': ({ from, until, assign }) =>
    many(10, (at) => assign(until - SECOND - at * Math.floor((until - from) / 10))),
  'a note at both ends of the period': ({ from, until, assign }) => [
    assign(from),
    assign(until - 1),
  ],
  'a schedule sent ahead with numbers': ({ period, from, assign }) => [
    { ...assign(from - 2 * SECOND), period },
  ],
  'the odd assignment across a border': ({ period, from, assign, random }) => [
    assign(period % 40 === 9 && random.uniform() < 0.5 ? from - 100 : from),
  ],
  'the odd order across a border': ({ period, from, until, assign, sometime }) => [
    assign(from),
    ...many(4, (at) => ({ period, timestamp: at === 0 ? until + SECOND : sometime(), y: 1 })),
  ],
  'numbered orders with a bare date': ({ period, from, assign }) => [
    assign(from),
    { period, timestamp: DateTime.fromMillis(from, { zone: BERLIN }).toISODate(), y: 1 },
  ],
  'rows with arm and outcome, stamped at the end': ({ until, assign }) => [
    { ...assign(until - 1), y: 1 },
  ],
};

test.each(Object.entries(SOUND))('a sound stream passes: %s', (_, log) => {
  for (const world of [
    { minutes: 30, units: 1 },
    { minutes: 120, start: SPRING, draws: 80, units: 1 },
    { minutes: 1440, start: SPRING, draws: 20, local: true, periods: { clock: 'local' } },
    { minutes: 240, start: AUTUMN },
  ]) {
    expect({ world, ...checkOf({ log, ...world }) }).toMatchObject({ world, status: 'ok' });
  }
});

describe('early assignments', () => {
  test.each([
    ['by 2 s, in one market', { log: early(2 * SECOND), units: 1, draws: 5 }, '5s'],
    ['by 5 of 30 minutes', { log: early(5 * MINUTE), minutes: 30, draws: 10 }, '5m'],
    ['by an hour of a day', { log: early(HOUR), minutes: 1440, draws: 7 }, '1h'],
    [
      'half of the time',
      { log: ({ from, assign, random }) => [assign(from + (random.uniform() - 0.5) * SECOND)] },
      '1s',
    ],
    [
      'beside logged exposures',
      { log: (cell) => [...early(2 * SECOND)(cell), ...exposures(cell)] },
      '5s',
    ],
    [
      'by more than the lead',
      { log: early(20 * SECOND), periods: { assignmentLead: '10s' } },
      '30s',
    ],
  ])('are named with a lead that mends them: %s', (_, world, lead) => {
    expect(checkOf(world)).toMatchObject(warningOf(`assignmentLead: ${lead}`));
    expect(checkOf({ ...world, periods: { assignmentLead: lead } }).status).toBe('ok');
  });
});

describe.each([SPRING, AUTUMN])('draws by the local clock from %s', (start) => {
  const days = { start, local: true, minutes: 1440, draws: 12, log: onTime };
  test.each([
    ['each day', {}],
    ['every 4 hours', { minutes: 240, draws: 40 }],
    ['by a slow scheduler', { log: early(-10 * MINUTE) }],
    ['in a zone that the configuration does not name', { periods: { timezone: 'UTC' } }],
    ['that only exposures show', { minutes: 240, draws: 40, log: exposures }],
  ])('are named: %s', (_, keys) => {
    expect(checkOf({ ...days, ...keys })).toMatchObject(warningOf('`periods.clock: local`'));
    expect(checkOf({ ...days, ...keys, periods: { clock: 'local' } }).status).toBe('ok');
  });

  test('are named when each is held for a day of hourly periods', () => {
    const log = ({ from, until, assign }) =>
      many((until - from) / HOUR, (at) => assign(from + at * HOUR));
    const held = { ...days, log, hold: 24, units: 6 };
    expect(checkOf({ ...held, periods: { length: '1h' } })).toMatchObject(
      warningOf('clock: local'),
    );
    expect(checkOf({ ...held, periods: { length: '1h', clock: 'local' } }).status).toBe('ok');
  });

  test('are missed where the configuration expects them', () => {
    const check = checkOf({ ...days, local: false, periods: { clock: 'local' } });
    expect(check).toMatchObject(warningOf('`periods.clock: elapsed`'));
  });
});

test('orders that count their periods from 1 are named', () => {
  const log = ({ period, from, assign, sometime }) => [
    assign(from),
    { period: period + 1, timestamp: sometime(), y: 1 },
  ];
  expect(checkOf({ log })).toMatchObject(warningOf('periods.first'));
});

test('local times that are read as UTC are named, but a shop that opens late is not', () => {
  const orders =
    (shift, isOpen) =>
    ({ period, from, assign, sometime }) => [
      assign(from),
      ...many(4, () => ({ timestamp: sometime() + shift, y: isOpen(period) ? 1 : null })),
    ];
  expect(checkOf({ log: orders(HOUR, () => true) })).toMatchObject(
    warningOf('`input.epochTimes: local`'),
  );
  expect(checkOf({ log: orders(0, (period) => period % 24 > 0) }).status).toBe('ok');
});

test('an experiment without a clock has no such check', () => {
  const settings = {
    experiments: [
      {
        id: 'e',
        units: ['a'],
        design: { type: 'bernoulli', probability: 0.5 },
        metrics: [{ id: 'y' }],
      },
    ],
  };
  expect(clockCheck(settings, [{ period: 0, treatment: 1, y: 1 }])).toBeUndefined();
});

describe('before launch', () => {
  const warning = (periods, hold = 1) =>
    clockWarning(
      experimentOf({
        periods: { start: SPRING, length: '1d', timezone: BERLIN, ...periods },
        design: { type: 'bernoulli', probability: 0.5, hold },
      }),
      Date.UTC(2026, 2, 1),
    );

  test('a change of the clocks that moves the draws is named with its period', () => {
    expect(warning({})).toMatch(
      /change in period 5 \(Sun 29 Mar 2026, 00:00\),.*`periods.clock: local`/,
    );
    expect(warning({ length: '1h' }, 4)).toContain('periods.clock');
  });

  test.each([
    { clock: 'local' },
    { clock: 'elapsed' },
    { count: 5 },
    { length: '30m' },
    { timezone: 'Asia/Tokyo' },
  ])('nothing is said with %j', (periods) => expect(warning(periods)).toBeNull());
});
