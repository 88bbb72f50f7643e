/** A draft that loads gives the right number. */
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { assignments } from '../integration/debezium/experiment.js';
import { readRecording } from '../integration/debezium/recording.js';
import { casesIn } from '../support/cases.js';
import { cloudEvents, debezium, flags, marketplace, segment } from './streams.js';
import { draft, iso, jsonLines, MINUTE, sketch, ZONES } from './support.js';

const market = marketplace(1);
const stands = ({ isCancelled }: { isCancelled: boolean }) => !isCancelled;

function caseOf(name: string) {
  const { eventsPath, expected } = casesIn('cases').find((each) => each.name === name)!;
  const [{ average }] = (
    expected as { experiments: { results: { average: { estimate: number } }[] }[] }
  ).experiments[0].results;
  return { content: readFileSync(eventsPath), estimate: average.estimate };
}

test.each<[string, Record<string, string>]>([
  ['early-assignments', {}],
  ['event-types', {}],
  ['local-days', {}],
  ['order-updates', {}],
  ['parquet', {}],
  ['python-nan', {}],
  ['r-table', {}],
  ['refunds', {}],
  ['capped', { 'metrics.revenue.cap': '30' }],
  ['debezium', { 'periods.timezone': 'UTC' }],
  // In these two, a quarter of the 24 draws or fewer have one of the arms.
  ['unrelated-fields', { design: '0.5' }],
  ['two-schemas', { design: '0.5' }],
  ['ended', { 'periods.end': '2026-03-02T05:00:00Z' }],
  ['excluded', { 'periods.exclude': '{ from: 3, until: 5 }' }],
  ['omitted-zeros', { 'metrics.amount.kind': 'mean', 'metrics.amount.default': '0' }],
])('the case %s asks just for %j, and then gives its result', async (name, answers) => {
  const { content, estimate } = caseOf(name);
  expect(Object.keys((await sketch(content)).asked)).toEqual(Object.keys(answers));
  expect(Object.values((await draft(content, answers)).effects)[0]).toBeCloseTo(estimate, 6);
});

test('a unit that may have joined late is named, and takes its period as an answer', async () => {
  const { content, estimate } = caseOf('joined');
  expect((await sketch(content)).said).toContain('"east" is first treated in period 4');
  const { effects } = await draft(content, { 'units.east.from': '4' });
  expect(effects.revenue).toBeCloseTo(estimate, 6);
});

test("Segment's calls: orders count once, and carts and pages not at all", async () => {
  const { written, effects, events, said } = await draft(jsonLines(segment(market)));
  expect(written.sources).toMatchObject([
    { where: { event: 'Experiment Viewed' } },
    { where: { event: 'Order Completed' } },
  ]);
  expect(effects).toEqual({ total: expect.closeTo(market.effectOf(), 6) });
  expect(events.rejected).toEqual({});
  expect(said).toMatch(/No source reads .*"Cart Viewed"/);
});

test('a call that has lost its event name lets no cart in, and is not the first metric', async () => {
  const stray = {
    type: 'track',
    timestamp: iso(market.orders[0].time),
    properties: { zone: 'north', total: 0 },
  };
  const { effects } = await draft(jsonLines([stray, ...segment(market)]));
  const effect = expect.closeTo(market.effectOf(), 6);
  expect(Object.entries(effects)).toEqual([
    ['order_completed_total', effect],
    ['track_total', 0],
  ]);
});

test('events of a type without an order all count, beside orders and refunds that repeat', async () => {
  const typed = (type, { zone, time }, rest = {}) => ({ type, zone, time: iso(time), ...rest });
  const events = market.orders.flatMap((order, index) => {
    const sale = typed('sale', order, { order_id: `o${index}`, amount: 10 });
    const refund = { ...sale, type: 'refund' };
    return [sale, sale, ...(index % 5 ? [] : [refund]), typed('complaint', order)];
  });
  const { events: counts } = await draft(jsonLines([...flags(market), ...events]));
  expect(counts).toMatchObject({ duplicate: market.orders.length, rejected: {} });
});

test('CloudEvents are told apart by their type', async () => {
  const { effects, events } = await draft(jsonLines(cloudEvents(market)));
  expect(effects).toEqual({ amount: expect.closeTo(market.effectOf(), 6) });
  expect(events).toMatchObject({ ignored: market.orders.length, rejected: {} });
});

test("Debezium's changes give the table as it ends", async () => {
  const changes = debezium(market).map(({ value }) => value);
  const { effects, events } = await draft(jsonLines([...changes.reverse(), ...flags(market)]));
  expect(effects).toEqual({ total: expect.closeTo(market.effectOf(stands), 6) });
  expect(events.rejected).toEqual({});
});

test('the zone of a column that has none is asked for', async () => {
  const inBerlin = (time: number) => 1000 * (time + 60 * MINUTE);
  const changes = debezium(market, inBerlin).map(({ value }) => value);
  const content = jsonLines([...flags(market), ...changes]);
  expect(Object.keys((await sketch(content)).asked)).toEqual(['periods.timezone']);
  const { effects } = await draft(content, { 'periods.timezone': 'Europe/Berlin' });
  expect(effects.total).toBeCloseTo(market.effectOf(stands), 6);
});

describe('what a real connector wrote', () => {
  const { records, tableCsv } = readRecording();
  const linesOf = (connector: keyof typeof records) =>
    [...assignments(), ...records[connector].map(({ value }) => value ?? 'null')].join('\n');

  test.each(['defaults', 'strings'] as const)('with %s, gives the final table', async (name) => {
    const { effects, events } = await draft(linesOf(name), {
      'periods.start': '2026-03-02T00:00:00Z',
      'periods.length': '1h',
    });
    expect(effects.total).toBeCloseTo(effectOnTable(tableCsv), 6);
    expect(events.rejected).toEqual({});
  });

  test('with no schemas, the decimals that cannot be read are named', async () => {
    expect((await sketch(linesOf('bare'))).said).toMatch(
      /"total" cannot be read.*decimal\.handling/,
    );
  });
});

/** The Horvitz-Thompson estimate, from the table's rows that are not cancelled. */
function effectOnTable(csv: string): number {
  const [header, ...rows] = csv
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const cells = assignments().map((line) => JSON.parse(line));
  const terms = rows.map((row) => {
    const { zone, total, status, placed_at } = Object.fromEntries(
      header.map((name, at) => [name, row[at]]),
    );
    const hour = new Date(placed_at).getUTCHours();
    const { treatment } = cells.find(({ unit, period }) => unit === zone && period === hour);
    return status === 'cancelled' ? 0 : (treatment ? 2 : -2) * Number(total);
  });
  return terms.reduce((a, b) => a + b) / cells.length;
}

describe('orders beside assignments', () => {
  const withOrders = (order: (each: (typeof market.orders)[number]) => object | object[]) =>
    jsonLines([
      ...flags(market),
      ...market.orders.flatMap((each) =>
        [order(each)].flat().map((own) => ({ order_id: each.id, total: each.total, ...own })),
      ),
    ]);

  test.each<[string, Parameters<typeof withOrders>[0]]>([
    [
      'quotes under any field',
      ({ zone, time, id }) => [
        { zone, at: iso(time), msg: 'sale' },
        { zone, at: iso(time), msg: 'quote', order_id: -id },
      ],
    ],
    [
      'test orders',
      ({ zone, time, id }) => [
        { zone, at: iso(time), is_test: false },
        { zone, at: iso(time), is_test: true, order_id: -id },
      ],
    ],
    [
      'a time of delivery',
      ({ zone, time }) => ({
        zone,
        dropoff_time: iso(time + 20 * MINUTE),
        request_time: iso(time),
      }),
    ],
  ])('%s do not count', async (_, order) => {
    expect((await draft(withOrders(order))).effects.total).toBeCloseTo(market.effectOf(), 6);
  });

  test.each<[string, Parameters<typeof withOrders>[0]]>([
    [
      'fields.unit',
      ({ zone, time, id }) => ({ origin: zone, to_region: ZONES[id % 6], at: iso(time) }),
    ],
    [
      'fields.timestamp',
      ({ zone, time }) => ({ zone, pickup: iso(time + 9 * MINUTE), request: iso(time) }),
    ],
    [
      'fields.version',
      ({ zone, time }) => ['placed', 'paid'].map((status) => ({ zone, at: iso(time), status })),
    ],
    [
      'metrics.total.where',
      ({ zone, time, id }) => ({ zone, at: iso(time), currency: id % 3 ? 'EUR' : 'JPY' }),
    ],
  ])('where they could be read two ways, %s is asked for', async (key, order) => {
    expect(Object.keys((await sketch(withOrders(order))).asked)).toEqual([key]);
  });
});
