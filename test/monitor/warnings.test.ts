/** Without the setting that an input needs, a check says so, in `analyze` and live alike. */
import { readFileSync } from 'node:fs';
import { pino } from 'pino';
import { expect, it } from 'vitest';
import { createRandom } from '../../src/simulation/random.js';
import {
  analyzed,
  assignments,
  checkOf,
  correct,
  experiment,
  periods,
  started,
} from './harness.js';

function caseOf(name: string) {
  const read = (file) =>
    readFileSync(new URL(`../fixtures/cases/${name}/${file}`, import.meta.url), 'utf8');
  return {
    config: JSON.parse(read('config.json')),
    events: read('events.jsonl').trim().split('\n'),
  };
}

/** The check as `analyze` has it, once the live report and the summary are seen to agree. */
async function check(id: string, settings, events: unknown[]) {
  const expected = analyzed(settings, events).checks.find((each) => each.id === id);
  let now = Date.parse('2026-04-01T00:00:00Z');
  const monitor = await started(settings, { clock: () => now });
  await monitor.ingest(events.toReversed());
  now += 3_600_000;
  await monitor.refresh();
  expect(await checkOf(monitor, id, settings.experiments[0].id)).toEqual(expected);
  expect(monitor.experiments()[0].publication.summary.checks).toContainEqual(expected);
  return expected;
}

const warning = (words: string) => ({ status: 'warning', message: expect.stringContaining(words) });
const assignmentsOrRows = { unit: 'after.zone', timestamp: 'after.created' };

it.each([
  ['order-updates', { fields: { id: 'order' } }, 'changed-values', 'fields.version'],
  [
    'order-updates',
    { fields: { id: 'order', version: 'revision' } },
    'changed-values',
    'fields.version',
  ],
  ['refunds', { fields: { id: 'order' } }, 'changed-values', 'make fields.id a list'],
  ['unrelated-fields', { fields: { period: false } }, 'changed-values', 'fields.id: false'],
  [
    'debezium',
    { fields: { ...assignmentsOrRows, id: 'after.id' }, from: 'after.revenue' },
    'changed-values',
    'envelope: debezium',
  ],
  [
    'debezium',
    { fields: assignmentsOrRows, from: 'after.revenue' },
    'changed-values',
    'envelope: debezium',
  ],
  [
    'two-schemas',
    { fields: { unit: 'region', timestamp: 'valid_from', treatment: 'arm' } },
    'rejected-events',
    'sources',
  ],
])('reads the case %s with %j, and %s names %s', async (name, { fields, from }, id, cure) => {
  const { config, events } = caseOf(name);
  const [given] = config.experiments;
  const metrics = from ? [{ id: 'revenue', from }] : given.metrics;
  expect(await check(id, { fields, experiments: [{ ...given, metrics }] }, events)).toMatchObject(
    warning(cure),
  );
  expect(await check(id, config, events)).toMatchObject({ status: 'ok' });
});

it('warns of an order that stops passing where, though its value stays', async () => {
  const experiments = [
    experiment({ metrics: [{ id: 'revenue', where: { status: { not: 'cancelled' } } }] }),
  ];
  const order = { unit: 'a', period: 1, revenue: 4, id: 'x' };
  const events = [...periods(0, 3), order, order];
  expect(await check('changed-values', { experiments }, events)).toMatchObject({ status: 'ok' });
  expect(
    await check('changed-values', { experiments }, [...events, { ...order, status: 'cancelled' }]),
  ).toMatchObject(warning('1 id came'));
});

it('warns of equal versions that differ, until a higher one settles it', async () => {
  const settings = { fields: { version: 'rev' }, experiments: [experiment()] };
  const order = (rev, revenue) => ({ unit: 'a', period: 1, revenue, id: 'x', rev });
  const events = [...periods(0, 3), order(1, 4), order(1, 3)];
  expect(await check('changed-values', settings, events)).toMatchObject(warning('highest version'));
  expect(await check('changed-values', settings, [...events, order(2, 1)])).toMatchObject({
    status: 'ok',
  });
});

/** Twenty orders a cell. `shape` is given the arm, and a random number. */
function orders(seed: number, shape: (treated: boolean, chance: number) => object) {
  const random = createRandom(seed);
  return Array.from({ length: 60 }, (_, cell) => {
    const place = { unit: ['a', 'b'][cell % 2], period: cell >> 1 };
    const treated = random.uniform() < 0.5;
    const some = Array.from({ length: 20 }, () => ({
      ...place,
      ...shape(treated, random.uniform()),
    }));
    return [{ ...place, treatment: treated }, ...some];
  }).flat();
}

const tips = (more = {}) => ({
  experiments: [experiment({ metrics: [{ id: 'tip', kind: 'mean', ...more }, { id: 'total' }] })],
});

it.each([{}, { total: 20 }])(
  'warns when one arm omits more zeros, from orders that also have %j',
  async (rest) => {
    const events = orders(1, (treated, chance) => ({
      ...rest,
      tip: chance < (treated ? 0.5 : 0.3) ? undefined : 3,
    }));
    expect(await check('absent-values', tips(), events)).toMatchObject(warning('default: 0'));
    expect(analyzed(tips({ default: 0 }), events).checks.map(({ id }) => id)).not.toContain(
      'absent-values',
    );
  },
);

it('does not warn of values that both arms omit alike, or that another kind of event never has', () => {
  const statusOf = (events) =>
    analyzed(tips(), events).checks.find(({ id }) => id === 'absent-values').status;
  for (let seed = 0; seed < 30; seed++) {
    expect(
      statusOf(orders(seed, (_, chance) => ({ total: 20, tip: chance < 0.4 ? undefined : 3 }))),
    ).toBe('ok');
  }
  expect(
    statusOf(
      orders(1, (treated, chance) => (chance < (treated ? 0.7 : 0.3) ? { total: 20 } : { tip: 3 })),
    ),
  ).toBe('ok');
});

it('warns when outcomes without a unit count for two cities', async () => {
  const city = (id, unit) => experiment({ id, units: [unit] });
  const events = [0, 1, 2].flatMap((period) => [
    ...['e', 'f'].map((id) => ({ experiment: id, period, treatment: period % 2 })),
    { period, revenue: 5 },
  ]);
  expect(
    await check('shared-events', { experiments: [city('e', 'rome'), city('f', 'oslo')] }, events),
  ).toMatchObject(warning('$key'));
  expect(
    await check('shared-events', { experiments: [city('e', 'rome'), city('f', 'rome')] }, events),
  ).toMatchObject({ status: 'ok' });
});

it('warns at a reload that leaves assignments without an experiment, and set mends it', async () => {
  const lines: string[] = [];
  const logger = pino({ level: 'warn' }, { write: (line) => lines.push(line) });
  const monitor = await started({}, { logger });
  const events = periods(0, 9).map((event) => ({ ...event, experiment: undefined }));
  await monitor.ingest(events);
  await monitor.refresh();
  const before = await monitor.report('e');

  const experiments = [experiment(), experiment({ id: 'new' })];
  await correct(monitor, { experiments });
  expect(lines.join()).toContain('set: { experiment: ID }');
  expect(await checkOf(monitor, 'rejected-events')).toMatchObject(
    warning('set: { experiment: ID }'),
  );

  const sources = [
    {
      where: { treatment: { exists: true }, experiment: { exists: false } },
      set: { experiment: 'e' },
    },
    {},
  ];
  await correct(monitor, { experiments, sources });
  expect(await monitor.report('e')).toEqual(before);
});

it('raises no history warning for events that a new source or where is meant to leave out', async () => {
  const monitor = await started({});
  await monitor.ingest(periods(0, 9));
  await monitor.refresh();
  const metrics = [{ id: 'revenue', where: { value: { gt: 6 } } }];
  for (const settings of [
    { sources: [{ where: { treatment: { exists: true } } }, { where: { unit: 'a' } }] },
    { experiments: [experiment({ metrics })] },
  ]) {
    await correct(monitor, settings);
    expect(await monitor.report('e')).toEqual(analyzed(settings, periods(0, 9)));
  }
});

it('names the cell of the case capped, until `cap` is set and the stored events are read again', async () => {
  const { config, events } = caseOf('capped');
  const uncapped = { experiments: [{ ...config.experiments[0], metrics: [{ id: 'revenue' }] }] };
  expect((await check('outliers', uncapped, events)).message).toMatch(
    /^Unit "\w+" in period \d \(Mon 2 Mar 2026, 0\d:00\), with a value of \d{6,7}(\.\d)?, makes 100% .*`cap`/,
  );
  let now = Date.parse('2026-04-01T00:00:00Z');
  const monitor = await started(uncapped, { clock: () => now });
  await monitor.ingest(events);
  now += 3_600_000;
  for (const cap of [30, 20, undefined]) {
    const settings = {
      experiments: [{ ...config.experiments[0], metrics: [{ id: 'revenue', cap }] }],
    };
    await correct(monitor, settings);
    const [{ average }] = (await monitor.report('x')).results;
    expect(average).toEqual(analyzed(settings, events).results[0].average);
    expect(await checkOf(monitor, 'outliers', 'x')).toMatchObject({
      status: cap ? 'ok' : 'warning',
    });
  }
});

it('tests spillover on edges that a reload adds, and stops warning once it is declared', async () => {
  const { uniform, normal } = createRandom(1);
  const events = Array.from({ length: 80 }, (_, period) => {
    const arms = [0, 1].map(() => Number(uniform() < 0.5));
    return ['a', 'b'].map((unit, at) => {
      return { unit, period, treatment: arms[at], revenue: 50 - 9 * arms[1 - at] + normal() };
    });
  }).flat();
  const monitor = await started({});
  await monitor.ingest(events);
  for (const [type, expected] of [
    ['none', warning('`interference.type: network`')],
    ['network', { status: 'ok' }],
  ] as const) {
    const interference = { type, edges: [['a', 'b']] };
    await correct(monitor, { experiments: [experiment({ interference })] });
    expect(await checkOf(monitor, 'spillover')).toMatchObject(expected);
  }
});

/** Ten periods, in which each unit has five orders. */
function withOrders(shape: (order: { id: string; period: number }, index: number) => unknown) {
  return Array.from({ length: 10 }, (_, period) => [
    ...assignments(period),
    ...['a', 'b'].flatMap((unit) =>
      [0, 1, 2, 3, 4].flatMap((index) => {
        const order = { type: 'order', unit, period, id: `${period}.${index}${unit}` };
        return shape({ ...order, revenue: 5 + index, status: 'paid', wait: 40 }, index);
      }),
    ),
  ]).flat();
}

const reading = (metric, top = {}) => ({
  ...top,
  experiments: [experiment({ metrics: [{ id: 'revenue', ...metric }] })],
});
const FLAGS = { where: { treatment: { exists: true } } };
const KINDS = { sources: [{ where: { type: 'rating' } }, {}] };
const ordersAndRatings = withOrders((order, index) => [
  {
    ...order,
    ...(index === 0 && { status: 'Cancelled', wait: '40 s' }),
    channel: { string: 'app' },
  },
  { type: 'rating', unit: 'a', period: order.period, stars: 4 },
]);

it.each([
  ['"state"', reading({ where: { state: { not: 'Cancelled' } } })],
  ['other letter case', reading({ where: { status: { not: 'cancelled' } } })],
  ['other letter case', reading({ where: { status: ['paid', 'cancelled'] } })],
  [
    'other letter case',
    reading({}, { sources: [FLAGS, { where: { status: ['paid', 'cancelled'] } }] }),
  ],
  ['other letter case', reading({}, { sources: [{ where: { status: { not: 'cancelled' } } }] })],
  ['an object there', reading({ where: { channel: { not: 'app' } } })],
  ['with a number', reading({ where: { wait: { gt: 30 } } })],
  ['every value is the default', reading({ from: 'total', default: 0 })],
  ['check fields.id', reading({}, { fields: { id: 'order_id' } })],
  ['check fields.version', reading({}, { fields: { version: 'rev' } })],
  ['source 1 count', reading({ kind: 'mean', default: 0 }, KINDS)],
  ['source 1 count', reading({ kind: 'count', where: { status: { not: 'Cancelled' } } }, KINDS)],
])('warns of settings that do not fit the events: %s', async (words, settings) => {
  expect(await check('fields', settings, ordersAndRatings)).toMatchObject(warning(words));
});

it.each([
  reading({ where: { status: { not: ['Cancelled', 'cancelled'] } } }, { fields: { id: 'id' } }),
  reading({ where: { staff: { not: true }, refunded_at: { exists: false } } }),
  reading({ kind: 'mean', default: 0, where: { type: 'order' } }, KINDS),
  reading({ kind: 'count', where: { status: 'paid' } }, KINDS),
  reading({}, { sources: [FLAGS, { where: { status: ['paid', 'cancelled'], wait: 40 } }] }),
])('does not warn of settings that fit them: %#', (settings) => {
  expect(analyzed(settings, ordersAndRatings).checks.map(({ id }) => id)).not.toContain('fields');
});

it.each([
  [
    'their last change dates them',
    (order) => [order, { ...order, rev: 1, period: order.period ^ 1 }],
  ],
  ['each unit numbers its own', (order) => ({ ...order, id: order.id.slice(0, -1), rev: 1 })],
])('warns when most orders move, as %s', async (_, shape) => {
  const settings = reading({}, { fields: { version: 'rev' } });
  expect(await check('moved-ids', settings, withOrders(shape))).toMatchObject(warning('100%'));
  const few = withOrders((order, index) => (index === 0 ? shape(order) : order));
  expect(analyzed(settings, few).checks.map(({ id }) => id)).not.toContain('moved-ids');
});

it('warns of ids that lack a part, and not of events that lack it all', () => {
  const settings = reading({}, { fields: { id: ['type', 'id'] } });
  const findings = (shape) =>
    analyzed(
      settings,
      withOrders((order, index) => (index % 2 ? shape(order) : { ...order, type: 'sale' })),
    ).checks.filter(({ id }) => id === 'fields');
  expect(findings((order) => ({ ...order, type: 'sale', id: null }))).toMatchObject([
    warning('Some events lack "id"'),
  ]);
  expect(findings((order) => ({ ...order, type: null, id: null }))).toEqual([]);
});

it('takes the events of a removed experiment for no loss, and a misspelt id for one', async () => {
  const both = { experiments: [experiment(), experiment({ id: 'old' })] };
  const monitor = await started(both);
  const eventsOf = (id: string) => periods(0, 9).map((event) => ({ ...event, experiment: id }));
  await monitor.ingest([...eventsOf('e'), ...eventsOf('old')]);
  await correct(monitor, {});
  expect(await checkOf(monitor, 'rejected-events')).toMatchObject({
    status: 'ok',
    message: expect.stringContaining(`apart from ${eventsOf('old').length} that name`),
  });

  await correct(monitor, both);
  await monitor.ingest(eventsOf('odl'));
  await monitor.refresh();
  expect(await checkOf(monitor, 'rejected-events')).toMatchObject(warning("experiment's id"));
});
