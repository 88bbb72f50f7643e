import { expect, test } from 'vitest';
import { createRandom } from '../../src/simulation/random.js';
import { refusal } from '../config/support.js';
import {
  coins,
  draft,
  iso,
  jsonLines,
  MINUTE,
  panel,
  range,
  sketch,
  START,
  table,
  ZONES,
} from './support.js';

test('a wide panel: its columns, first period and probability are found', async () => {
  const coin = coins(0.3);
  const rows = range(20 * 30).map((i) => [
    1 + (i % 30),
    100 + Math.floor(i / 30),
    coin(i),
    0.3,
    i % 7,
    30 + Math.floor(i / 30),
  ]);
  const { fields, experiment, units, events } = await draft(
    table('days_enrolled,ID,treatment,prob_A,steps,age', rows),
  );
  expect(fields).toEqual({ unit: 'ID', period: 'days_enrolled' });
  expect(experiment).toMatchObject({
    periods: { first: 1 },
    design: { type: 'bernoulli', probability: [{ value: 0.3 }] },
    metrics: [{ id: 'steps' }],
  });
  expect(units).toHaveLength(20);
  expect(events).toEqual({ accepted: 600, duplicate: 0, rejected: {} });
});

test('a long table gives a metric for each name, and counts those without values', async () => {
  const coin = coins();
  const rows = panel(20, (zone, period) => [
    [zone, period, coin(zone, period) ? 'B' : 'A', 'Revenue (€)', period + 0.5],
    [zone, period, '', 'wait', 3],
    [zone, period, '', 'wait', 4],
    [zone, period, '', 'cancelled', ''],
  ]).flat();
  const { experiment, events } = await draft(table('Region,Slot,Variant,KPI,Amount', rows));
  expect(experiment.arms).toEqual({ treated: ['b'], control: ['a'] });
  expect(experiment.metrics).toMatchObject([
    { id: 'revenue', from: 'Revenue (€)', kind: 'sum', goal: 'increase' },
    { id: 'wait', kind: 'mean', goal: 'decrease' },
    { id: 'cancelled', kind: 'count', goal: 'decrease' },
  ]);
  expect(events.rejected).toEqual({});
});

test('nested JSON orders: the zone that decides the arm, and the length of periods', async () => {
  const [coin, random] = [coins(), createRandom(2)];
  const orders = range(3000).map((id) => {
    const minutes = 15 + random.uniform() * 40 * 45;
    const [from, to] = [0, 1].map(() => ZONES[Math.floor(random.uniform() * 6)]);
    return {
      order: { id: `o${id}`, createdAt: iso(START + minutes * MINUTE), total: id % 50 },
      dropoff_zone: to,
      pickup_zone: from,
      customer_id: id % 700,
      pricing_policy: coin(from, Math.floor((minutes - 15) / 45)) ? 'surge' : 'flat',
    };
  });
  const { fields, experiment, events } = await draft(jsonLines(orders));
  expect(fields).toEqual({
    unit: 'pickup_zone',
    timestamp: 'order.createdAt',
    treatment: 'pricing_policy',
    id: 'order.id',
  });
  expect(experiment).toMatchObject({
    periods: { start: START + 15 * MINUTE, length: 45 * MINUTE },
    arms: { treated: ['surge'], control: ['flat'] },
    metrics: [{ from: 'order.total' }],
  });
  expect(events).toEqual({ accepted: 3000, duplicate: 0, rejected: {} });
});

test('numbered assignments beside timestamped outcomes, for two experiments', async () => {
  const coin = coins();
  const events = panel(48, (unit, period, index) => [
    { experiment: 'one', unit, period, treatment: coin(1, unit, period) },
    { experiment: 'two', unit, period, treatment: coin(2, unit, period) },
    { unit, timestamp: iso(START + (30 * period + 2 + 5 * index) * MINUTE), metric: 'y', value: 1 },
  ]).flat();
  const drafted = await draft(`${jsonLines(events)}\nnot json`);
  expect(drafted.experiments).toMatchObject(
    ['one', 'two'].map((id) => ({ id, periods: { start: START, length: 30 * MINUTE } })),
  );
  expect(drafted.events.rejected).toEqual({ 'bad-json': 1 });
});

test('a spreadsheet: title, UTF-16, semicolons, decimal commas, doubtful dates, a total', async () => {
  const coin = coins();
  const rows = panel(10, (zone, day) => [
    `${day + 1}/3/2025`,
    ` ${zone}`,
    coin(zone, day) ? 'TRUE' : 'false',
    `1${day}34,5`,
  ]);
  const text = `\ufeffMärz;;;\n;;;\n${table(' Datum ;Gebiet;Aktiv;Umsatz', rows, ';')}\n;Total;;9,5`;
  const drafted = await draft(Buffer.from(text.replaceAll('\n', '\r\n'), 'utf16le'));
  expect(drafted.input).toMatchObject({ decimal: ',', dateOrder: 'dmy' });
  expect(drafted.text).toContain('can be read two ways');
  expect(drafted.experiment.periods).toMatchObject({
    start: Date.UTC(2025, 2, 1),
    length: 1440 * MINUTE,
  });
  expect(drafted.units).toEqual(ZONES.toSorted());
  expect(drafted.events.accepted).toBe(60);
});

test('one market without a time column, and with a column that marks the draws', async () => {
  const coin = coins();
  const drawOf = (row: number) => (row < 4 ? 0 : row - (row % 2));
  const rows = range(120).map((row) => [
    drawOf(row) === row ? 'True' : 'False',
    coin(drawOf(row)),
    row / 8,
  ]);
  const { fields, input, experiment, units } = await draft(table('new_draw,d,delivery_time', rows));
  expect([fields, input.rows, units]).toEqual([{ treatment: 'd' }, 'periods', ['market']]);
  expect(experiment.design.draws).toEqual([...new Set(range(120).map(drawOf))]);
});

test.each([
  ['held draws', (coin, index, period) => coin(index, Math.floor(period / 3)), { hold: 3 }],
  ['clusters', (coin, index, period) => coin(index % 3, period), { type: 'cluster', hold: 1 }],
  ['a whole market', (coin, _, period) => coin(period), { type: 'cluster' }],
  [
    'a fixed number treated',
    (coin, index, period) => (index % 2) ^ coin(index >> 1, period),
    { type: 'complete', treated: 3 },
  ],
  ['plain coins', (coin, index, period) => coin(index, period), { type: 'bernoulli', hold: 1 }],
])('the design is recognised: %s', async (_, armOf, design) => {
  const coin = coins();
  const rows = panel(60, (zone, period, index) => [
    zone,
    `d${index % 3}`,
    period,
    armOf(coin, index, period),
    period,
  ]);
  const { experiment, units } = await draft(table('zone,district,period,arm,y', rows));
  expect(experiment.design).toMatchObject(design);
  expect(units).toEqual(ZONES.toSorted());
});

test('an order id that several different rows share is not used to drop repeats', async () => {
  const rows = panel(4, (zone, period) =>
    [1, 2].map((item) => [`${zone}${period}`, zone, period, period % 2, item]),
  ).flat();
  const { fields, events } = await draft(table('order_id,zone,period,arm,revenue', rows));
  expect([fields.id, events.duplicate]).toEqual([undefined, 0]);
});

test('a date and an hour in two columns are not passed off as daily periods', async () => {
  const coin = coins();
  const rows = panel(48, (zone, hour) => [
    `2025-03-0${1 + Math.floor(hour / 24)}`,
    hour % 24,
    zone,
    coin(zone, hour),
    hour,
  ]);
  const { asked } = await sketch(table('date,hour,zone,arm,y', rows));
  expect(asked['fields.unit']).toContain('Units have both arms within one period');
});

test.each([
  ['i,t,w,y\n1,1,0,1.5\n2,1,1,2.5\n1,2,1,3\n2,2,0,5\n', { unit: 'i', period: 't', treatment: 'w' }],
  ['state,year,treatment,y\nA,2001,0,1\nB,2001,1,2\n', { unit: 'state', period: 'year' }],
])('the columns of a textbook panel are found: %j', async (content, fields) => {
  expect((await draft(content)).fields).toEqual(fields);
});

test('thousands of units are read from the file rather than listed', async () => {
  const coin = coins();
  const rows = range(5000).map((row) => [`u${row >> 1}`, row % 2, coin(row), row]);
  const { text, units } = await draft(table('user,period,treatment,y', rows));
  expect(text).toContain('file: events.txt');
  expect(units).toHaveLength(2500);
});

test("the file's text stays text in the draft", async () => {
  const names = [
    '${HOME}',
    '$${X}',
    '007',
    'a: b',
    '# c',
    'true',
    'null',
    '*d',
    'e, f',
    '__proto__',
  ];
  const many = [...names, 'long, '.repeat(30).trim(), ...range(30).map((index) => `unit ${index}`)];
  const events = [0, 1].flatMap((period) =>
    many.map((unit) => ({ unit, period, treatment: period, 'y\nkafka: ${Z}': period })),
  );
  const drafted = await draft(jsonLines(events));
  expect(drafted.units.toSorted()).toEqual(many.toSorted());
  expect(drafted.events.rejected).toEqual({});
});

test.each([
  ['', 'There is no event in'],
  ['date,arm,y\n45717.25,1,2\n45717.5,0,3\n', '"date" holds neither times nor whole numbers'],
  ['zone,period,arm\na,0,1\na,1,0\n', 'The file has no outcome'],
  ['{"unit":"a","y":1}\n', "No field holds a time or a period's number"],
])('a file that cannot serve is refused with the cause: %j', async (content, message) => {
  expect(await refusal(() => draft(content))).toContain(message);
});
