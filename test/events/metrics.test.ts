import { expect, it } from 'vitest';
import { configure, fold } from './setup.js';

const at = (more) => ({ unit: 'north', period: 1, ...more });

/** Each outcome's [sum, count] in the one cell, in the order of the metrics, and the rejections. */
function totals(metrics, events) {
  const config = configure({ metrics });
  const { cells, reasons, events: counts } = fold(config, events.map(at));
  const sums = config.experiments[0].outcomes.map((name) => cells[`1 north ${name}`] ?? null);
  return { sums, reasons, ignored: counts.ignored ?? 0 };
}

it('feeds each metric the events that pass its own where, in either shape', () => {
  const metrics = [
    { id: 'all', from: 'total' },
    { id: 'paid', from: 'total', where: { status: 'paid' } },
  ];
  const wide = [{ total: 1, status: 'paid' }, { total: 2 }];
  const long = wide.map(({ total, status }) => ({ metric: 'total', value: total, status }));
  for (const events of [wide, long]) {
    expect(totals(metrics, events)).toMatchObject({
      sums: [
        [3, 2],
        [1, 1],
      ],
      reasons: [],
    });
  }
});

it('ignores an event that passes no where, whatever else it lacks', () => {
  const events = [
    { total: 'x', status: 'new' },
    { status: 'new', unit: undefined, period: undefined },
  ];
  expect(totals([{ id: 'total', where: { status: 'paid' } }], events)).toEqual({
    sums: [null],
    reasons: [],
    ignored: 2,
  });
});

it('counts the events that pass where without a value, and no bare assignment', () => {
  const metrics = [
    { id: 'kept', kind: 'count', where: { status: { not: 'cancelled' } } },
    { id: 'late', kind: 'count', where: { wait: { gt: 30 } } },
  ];
  const events = [
    { wait: 40 },
    { wait: 10, status: 'cancelled' },
    { treatment: 1 },
    { treatment: 1, status: 'new', wait: 31 },
  ];
  expect(totals(metrics, events)).toMatchObject({
    sums: [
      [0, 2],
      [0, 2],
    ],
    reasons: [],
  });
});

it('gives the default to an absent or empty value, and to an assignment only beside another outcome', () => {
  const metrics = [{ id: 'tip', kind: 'mean', default: 1 }, { id: 'total' }];
  const events = [
    { tip: 10 },
    { tip: '' },
    {},
    { treatment: 1 },
    { treatment: 1, tip: null },
    { treatment: 1, total: 7 },
  ];
  expect(totals(metrics, events).sums).toEqual([
    [13, 4],
    [7, 1],
  ]);
  const long = [{ metric: 'tip' }, { metric: 'total', value: 7 }];
  expect(totals(metrics, long).sums).toEqual([
    [1, 1],
    [7, 1],
  ]);
});

it('scales each value, and then holds it within the cap', () => {
  const metrics = [
    { id: 'size', from: 'cents', scale: 0.5, cap: 10 },
    { id: 'range', from: 'cents', cap: [0, 100] },
  ];
  const events = [{ cents: 8 }, { cents: '999999' }, { cents: -400 }];
  expect(totals(metrics, events).sums).toEqual([
    [4, 3],
    [108, 3],
  ]);
});

it.each([
  [{ id: 'a', scale: 0 }, 'other than 0'],
  [{ id: 'a', cap: -1 }, 'a size above 0'],
  [{ id: 'a', cap: [5, 1] }, 'the lower first'],
  [{ id: 'a', kind: 'ratio', numerator: 'b', denominator: 'c', cap: 1 }, 'a ratio has no cap'],
])('refuses the metric %j', (metric, message) => {
  expect(() => configure({ metrics: [metric, { id: 'b' }, { id: 'c' }] })).toThrow(message);
});

it('names an outcome by its settings, in a form that stores depend on', () => {
  const where = { wait: { lte: 9, gt: 1 }, status: ['a', 2] };
  const metrics = [
    { id: 'a', from: 'x', where, default: 0, scale: 0.01, cap: 5 },
    { id: 'late', kind: 'count', where: { s: { not: 'c' } } },
    { id: 'b', from: 'x', scale: 1 },
  ];
  expect(configure({ metrics }).experiments[0].outcomes).toEqual([
    "x (where status in ['a',2] and wait gt 1 and wait lte 9, default 0, scale 0.01, cap -5 to 5)",
    "late (events where s not ['c'])",
    'x',
  ]);
});
